"""A visitor's table and what they say about it."""
