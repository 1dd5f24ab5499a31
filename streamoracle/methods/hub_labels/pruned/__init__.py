"""Pruned labels, in which v has hub s only if no earlier vertex lies between them.

The order decides their size. `contraction` takes away the unimportant vertices, and `core_order`
orders the core that remains. `pruned_search` labels the core, and `top_down` the rest from it.
Inside this package a vertex or hub is numbered by its *rank*, its place in that order.
"""
