"""The Kafka client, and the formats of what is kept in topics. It is no engine."""
