"""From patients to results: the run, its quality, and closer looks."""
