"""A smooth hazard, and its blend with trees. Neither needs censoring weights."""
