"""Reading and checking a user's table, and the analysis of it. All of it stays in memory."""
