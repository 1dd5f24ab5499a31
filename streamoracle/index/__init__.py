"""What answers for an oracle, by vertex number. One query loads nothing heavier than NumPy."""
