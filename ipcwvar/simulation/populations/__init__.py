"""Populations whose true survival is known."""
