"""What the two simulations share: records, the trace and the tables."""
