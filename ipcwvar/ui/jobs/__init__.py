"""The job queue, and how a page waits for it."""
