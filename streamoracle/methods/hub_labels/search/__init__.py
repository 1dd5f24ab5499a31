"""The search layout: the graph itself, with no labels. `streamoracle.index.search` answers."""
