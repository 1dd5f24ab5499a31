"""Whole jobs, each from a surveyed source to a result."""
