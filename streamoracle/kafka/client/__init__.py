"""Reaching a cluster: addresses, credentials, topics, and reading and writing by offset."""
