"""The example tables."""
