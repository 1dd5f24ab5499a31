"""The edge topic: filling it, its first pass, and every later one."""
