"""Tree labels: hub labels whose order ignores the weights, so that new weights need no new order.

Dibbelt, Strasser and Wagner, "Customizable Contraction Hierarchies" (2016); Blum and Storandt,
"Customizable Hub Labeling" (2022); Farhan, Koehler and Wang, "Dual-Hierarchy Labelling" (2025).

1. `dissection` orders the vertices, and `shaping` makes a `tree` in which each edge joins a vertex
   to one of its ancestors. So every path from u to v passes an ancestor that they share.
2. `shortcuts` joins each vertex to the ancestors that it reaches from below, and weighs those.
3. `labelling` gives each vertex a row with its distance to each ancestor, within that ancestor's
   subtree. A directed graph has a second row, with the distances from them.
4. `layout` and `queries` answer with the least sum over the ancestors that u and v share.

Inside this package a vertex is numbered by its *position* in the tree's preorder.
"""
