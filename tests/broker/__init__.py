"""The Kafka broker that tests, benchmarks and `make broker` share."""
