"""CSV, xlsx and HTML output, and the sentences that say what a result shows."""
