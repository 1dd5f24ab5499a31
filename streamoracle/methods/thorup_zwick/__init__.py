"""The Thorup-Zwick oracle: a bounded size on every graph, for a stretch of 2k − 1."""
