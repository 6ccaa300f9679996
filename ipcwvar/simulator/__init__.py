"""`simulate`, which the command shares, with its result; and `population_like`."""
