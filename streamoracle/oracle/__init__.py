"""The stored oracle, its queries and its verifier. One query loads nothing heavier than NumPy."""
