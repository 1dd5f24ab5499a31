"""The Congested Clique, simulated to count rounds: a node a vertex, a message a pair a round."""
