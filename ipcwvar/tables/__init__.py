"""From a file's bytes to a table of text. It knows nothing of survival."""
