"""Certified approximate distance oracles for graphs that arrive as a stream of edges."""

__version__ = "0.1.0"
