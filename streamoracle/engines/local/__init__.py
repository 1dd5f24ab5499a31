"""The local stream simulator: edges spooled to disk, shards in this process."""
