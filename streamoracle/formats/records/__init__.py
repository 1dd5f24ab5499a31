"""Edges that come a record at a time, from Kafka or from JSON Lines."""
