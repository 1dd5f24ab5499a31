"""The engine whose shards live in Faust workers and whose edges come from a Kafka topic."""
