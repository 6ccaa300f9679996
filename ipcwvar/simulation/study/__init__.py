"""A grid of simulations, its file, and the thesis's figures to set beside it."""
