"""MPC and the Congested Clique, simulated to count rounds."""
