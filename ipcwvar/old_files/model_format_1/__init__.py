"""Saved models of format 1, which keep giving exactly their numbers. No new fit is made here."""
