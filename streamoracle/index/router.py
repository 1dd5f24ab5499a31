"""Routes among the edges that an index keeps: walked by its labels, or else searched for."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from streamoracle.compute.threads import available_threads
from streamoracle.edges.batch import Edges
from streamoracle.edges.graph import Graph
from streamoracle.errors import InputError
from streamoracle.index.search.arcs import Arcs
from streamoracle.index.search.graph import Base, SearchGraph
from streamoracle.index.search.spreading import Reached, route_by_spreading
from streamoracle.index.searcher import Searcher
from streamoracle.index.sketch_query import Guarantee
from streamoracle.index.walking import walk


class Router:
    def __init__(self, vertices: int, edges: Edges, guarantee: Guarantee) -> None:
        highest = max(edges.sources.max(initial=0), edges.targets.max(initial=0))
        if highest >= vertices or not (edges.weights >= 0).all():
            raise InputError("the oracle is damaged: its routes are not edges of its graph")
        self._guarantee, self.rounds = guarantee, guarantee.rounding > 0
        self.lists = Graph.from_edges(vertices, edges, guarantee.directed)
        # The lists are not sorted by weight, which only a search from both ends needs.
        self.graph = SearchGraph.on(Base(Arcs.of_base(*self.lists), guarantee.directed))

    @cached_property
    def searcher(self) -> Searcher:
        vertices, directed = self.graph.vertices, self.graph.directed
        graph = SearchGraph.from_edges(vertices, self.graph.edges(), directed, available_threads())
        return Searcher(vertices, lambda: graph, self._guarantee)

    def route(self, labels: Any, source: int, target: int, longest: float) -> Reached:
        """`labels` is the index's `for_kernels()`. A walk that is too long has been misled."""
        if labels is not None:
            vertices, distances = walk(labels, self.lists, source, target, self.rounds)
            if len(vertices) and distances[-1] <= longest:
                return Reached(vertices, distances)
        return route_by_spreading(self.graph, source, target)
