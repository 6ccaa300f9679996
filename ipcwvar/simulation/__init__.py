"""Populations with a known truth, the replicate runner, performance measures and the atlas."""
