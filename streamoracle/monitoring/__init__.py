"""/health and /metrics of followers and workers."""
