"""One version of a graph that can be searched and changed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from streamoracle.compute.threads import available_threads
from streamoracle.edges.batch import Counts, Distances, Edges, Vertices
from streamoracle.index.search.arcs import Arcs
from streamoracle.index.search.building import build_arcs, turned_round
from streamoracle.index.search.versions import History, weights_of

Work = TypeVar("Work")

CHANGED_SHARE = 1 / 8  # of the base's edges or vertices, that may change before they are merged
_FEW_CHANGES = 1024  # that any base may take


def search_bytes(vertices: int, edges: int, directed: bool, has_equal_weights: bool) -> int:
    """The size of the sections, in which each edge is an arc at both of its ends."""
    return 8 * (1 + directed) * (vertices + 1) + 2 * edges * (4 if has_equal_weights else 12)


class Base:
    """What all versions on one base share."""

    def __init__(self, forward: Arcs, directed: bool, backward: Arcs | None = None) -> None:
        """The arcs `backward` of a directed graph are made when they are needed, if not given."""
        self.forward, self.directed, self._backward = forward, directed, backward
        vertices, edges = len(forward.offsets) - 1, len(forward.targets) // (2 - directed)
        self.most_vertices = vertices + max(_FEW_CHANGES, int(CHANGED_SHARE * vertices))
        self.most_changes = max(_FEW_CHANGES, int(CHANGED_SHARE * edges))
        self.idle: dict[Any, list[Any]] = defaultdict(list)  # working arrays, by what makes them
        self.search_work: dict[bool, float] = {}  # as sampled, by whether weights are equal

    @cached_property
    def backward(self) -> Arcs:
        if not self.directed:
            return self.forward
        return self._backward or turned_round(self.forward, available_threads())


@dataclass(frozen=True, eq=False)
class SearchGraph:
    base: Base
    vertices: int
    step: float | None  # the weight of every arc, if all have the same
    changes: int = 0  # since the base
    _history: History | None = None
    _sides: list[Arcs] = field(default_factory=list)  # unless this is the base

    @classmethod
    def on(cls, base: Base) -> SearchGraph:
        step = None if len(base.forward.weights) else base.forward.unit
        return cls(base, len(base.forward.offsets) - 1, step)

    @classmethod
    def from_stream(
        cls, degrees: Counts, batches: Iterable[Edges], directed: bool, threads: int
    ) -> SearchGraph:
        """`degrees` is, for each vertex, at least how many arcs start there."""
        return cls.on(Base(build_arcs(degrees, batches, 2 - directed, threads), directed))

    @classmethod
    def from_edges(cls, vertices: int, edges: Edges, directed: bool, threads: int) -> SearchGraph:
        ends = edges[: 2 - directed]
        degrees = np.sum([np.bincount(each, minlength=vertices) for each in ends], axis=0)
        return cls.from_stream(degrees, [edges], directed, threads)

    @property
    def directed(self) -> bool:
        return self.base.directed

    @property
    def forward(self) -> Arcs:
        return self._sides[0] if self._sides else self.base.forward

    @property
    def backward(self) -> Arcs:
        return self._sides[-1] if self._sides else self.base.backward

    def edges(self) -> Edges:
        return self.forward.to_edges(self.vertices, self.directed)

    def weights_of(self, sources: Vertices, targets: Vertices) -> Distances:
        """The weight of the edge from each source to its target; infinite if there is none."""
        weights, known = np.full(len(sources), np.inf), np.maximum(sources, targets) < self.vertices
        weights[known] = weights_of(self.forward, self.backward, sources[known], targets[known])
        return weights

    def has_room_for(self, changes: int, vertices: int) -> bool:
        base = self.base
        return self.changes + changes <= base.most_changes and vertices <= base.most_vertices

    def changed(self, rows: Edges, vertices: int) -> SearchGraph:
        """Make the next version, at the cost of its rows. There must be room for open ones."""
        base, is_open = self.base, rows.weights < np.inf
        bases = [base.forward, base.backward][: 1 + self.directed]
        history = self._history or History(bases, base.most_vertices, base.most_changes)
        history, sides = history.changed(self.forward.version, rows)
        step = self.step if (rows.weights[is_open] == self.step).all() else None
        return SearchGraph(base, vertices, step, self.changes + max(rows.size, 1), history, sides)

    def merged(self, rows: Edges, numbers: Vertices, threads: int) -> SearchGraph:
        """Make a new base of this version and some rows, in which vertex v has `numbers[v]`."""
        closing = rows.take(self.weights_of(rows.sources, rows.targets) < np.inf)
        rest = self
        if closing.size:
            rest = self.changed(closing._replace(weights=closing.weights + np.inf), self.vertices)
        sources, targets, weights = Edges.join([rest.edges(), rows.take(rows.weights < np.inf)])
        edges = Edges(numbers[sources], numbers[targets], weights)
        return SearchGraph.from_edges(len(numbers), edges, self.directed, threads)

    @contextmanager
    def borrowing(self, make: Callable[[Base], Work]) -> Iterator[Work]:
        """Lend working arrays, which cost more to make than a search does to use."""
        idle = self.base.idle[make]
        try:
            work = idle.pop()
        except IndexError:
            work = make(self.base)
        yield work
        idle.append(work)
