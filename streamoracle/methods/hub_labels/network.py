"""The edges that were labelled, which an exact oracle keeps for routes and for updates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import (
    Counts,
    Distances,
    Edges,
    Vertices,
    lower_end_first,
    narrowest,
    pairs_of,
)
from streamoracle.errors import InputError

if TYPE_CHECKING:
    from streamoracle.edges.bundle import Arrays


@dataclass(frozen=True, eq=False)
class Network:
    """Each pair once, in sorted order, with no loops. Undirected edges start at the lower number.

    A closed edge stays, with an infinite weight, so that it can be reopened cheaply.
    """

    vertices: int
    edges: Edges
    directed: bool

    @classmethod
    def from_arrays(cls, arrays: Arrays, vertices: int, directed: bool) -> Network:
        counts, targets = (
            arrays[name].astype(np.uint32) for name in ("edge_counts", "edge_targets")
        )
        weights = arrays["edge_weights"].astype(np.float64)
        if not (
            (len(counts), counts.sum()) == (vertices, len(targets))
            and len(weights) in (1, len(targets))
            and targets.max(initial=0) < vertices
            and (weights >= 0).all()
        ):
            raise InputError("the oracle is damaged: its edges are not those of its graph")
        sources = np.arange(vertices, dtype=np.uint32).repeat(counts)
        weights = np.broadcast_to(weights, len(targets)).copy()
        return cls(vertices, Edges(sources, targets, weights), directed)

    def to_arrays(self) -> Arrays:
        """In the narrowest types, and with a single weight if all are the same."""
        sources, targets, weights = self.edges
        return {
            "edge_counts": narrowest(np.bincount(sources, minlength=self.vertices), "BHI"),
            "edge_targets": narrowest(targets, "BH"),
            "edge_weights": narrowest(
                weights[:1] if (weights == weights[:1]).all() else weights, "BHIf"
            ),
        }

    @property
    def sides(self) -> int:
        """How many labels a vertex needs."""
        return 1 + self.directed

    @cached_property
    def pairs(self) -> NDArray[np.uint64]:
        return pairs_of(self.edges)

    def locate(self, edges: Edges) -> tuple[Counts, NDArray[np.bool_]]:
        """The place that each pair has or would have among these edges, and whether it is there."""
        places = np.searchsorted(self.pairs, wanted := pairs_of(edges))
        if not len(self.pairs):
            return places, np.zeros(len(places), np.bool_)
        return places, self.pairs.take(places, mode="clip") == wanted

    def weights_of(self, sources: Vertices, targets: Vertices) -> Distances:
        """See `index.index.Updatable`."""
        asked = Edges(sources, targets, np.full(len(sources), np.inf))
        places, is_there = self.locate(asked if self.directed else lower_end_first(asked))
        asked.weights[is_there] = self.edges.weights[places[is_there]]
        return asked.weights

    def with_weights(self, weights: Distances) -> Network:
        network = Network(self.vertices, self.edges._replace(weights=weights), self.directed)
        vars(network)["pairs"] = self.pairs
        return network

    def without_closed(self) -> Network:
        return Network(self.vertices, self.edges.take(self.edges.weights < np.inf), self.directed)
