"""Classifiers that take sample weights, boosting among them."""
