"""Hub labels: exact answers, with no bound on their size.

They have two layouts, `tree` and `pruned`, and `choice` picks one for each graph.
"""
