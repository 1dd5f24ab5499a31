"""The worker's side of a run: the Faust agent, its shards and their checkpoints."""
