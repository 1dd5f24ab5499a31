"""Bellman-Ford tables and the edge cache: all the state of a build, and no I/O."""
