"""What the simulated MPC and Congested Clique share: records, the trace and the tables."""
