"""Hopsets and spanners as a job uses them: built first, or read from a file."""
