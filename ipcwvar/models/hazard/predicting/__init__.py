"""A fitted smooth hazard or blend: its estimates, intervals and curves."""
