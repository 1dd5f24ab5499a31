"""Massively Parallel Computation, simulated to count rounds: machines of c·n^γ words each."""
