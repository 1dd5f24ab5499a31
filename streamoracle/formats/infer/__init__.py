"""Which column is what, judged from names and from the first rows."""
