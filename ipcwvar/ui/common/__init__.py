"""Widgets and messages that several pages use."""
