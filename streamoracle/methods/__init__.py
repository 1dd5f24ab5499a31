"""The ways to build an oracle, a package each. `methods.method` is what they have in common."""
