"""Edges that come a record at a time, from Kafka or from JSON Lines.

`parser` turns a batch of records into `changes`. Flat JSON and delimited lines are parsed in bulk.
Any other record is decoded to Python objects (`json_values`, `wire_format`), in which `events`
finds what it says. `changelog` works out which edges a series of changes leaves.
"""
