"""Random faults on three nodes, for longer than CI has. See docs/kafka-testing.md."""
