"""What the hopset and the spanner have in common: both gather table entries as a set of edges."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from streamoracle.edges.batch import Edges
from streamoracle.edges.entries import Entries
from streamoracle.edges.graph import Graph


class Shortcuts(NamedTuple):
    edges: Edges  # each pair once, the lower number first; no loops
    finished: bool  # False if the budget of passes ran out first


def united(vertices: int, edges: Edges, found: Iterable[Entries], directed: bool = False) -> Edges:
    """`edges` and an edge for each entry. Of parallel ones the lightest stays."""
    joined = Edges.join([edges, *(Edges(*entries) for entries in found)])
    return Graph.from_edges(vertices, joined, directed).to_edges(directed)
