"""Users' files, tables and records to batches of edges.

`reader` reads edges, `lists` pairs and vertices, and `records` Kafka's. `options` and `display`
need only the standard library, so nothing is imported here.
"""
