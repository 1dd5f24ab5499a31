"""Exact answers: by hub labels, which have no bound on their size, or by a search with none.

There are three layouts, `tree`, `pruned` and `search`, and `choice` picks one for each graph.
"""
