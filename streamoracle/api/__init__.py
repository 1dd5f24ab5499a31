"""Whole jobs, from what a user names to a result. The CLI and the package's exports call these."""
