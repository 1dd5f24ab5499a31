"""Users' files, tables and records to edge batches, and results back to CSV.

`reader` reads edges, `lists` pairs and vertices, and `records` Kafka's; `writing` writes CSV.
`options` and `display` need only the standard library, so nothing is imported here.
"""
