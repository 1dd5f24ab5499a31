"""Tree labels as an oracle asks and updates them. Stored ones answer single pairs without Numba."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import (
    Distances,
    Edges,
    Vertices,
)
from streamoracle.edges.runs import offsets_of
from streamoracle.index.index import Derivable, Index, MatrixRows, SingleQuery, Sketching
from streamoracle.index.routing import Routing
from streamoracle.index.sketch_query import Guarantee
from streamoracle.methods.hub_labels.network import Network
from streamoracle.methods.hub_labels.tree.rows import LabelRows, Side, may_be_narrow
from streamoracle.methods.hub_labels.tree.tree import SECTIONS, Tree, require_tree
from streamoracle.store.description import Description
from streamoracle.store.file import require_sound
from streamoracle.store.sketches import NARROW, WIDE, Sketches, entry_type

if TYPE_CHECKING:
    from streamoracle.edges.bundle import Arrays
    from streamoracle.methods.hub_labels.tree.queries import Ancestry, TreeQuery
    from streamoracle.methods.hub_labels.tree.shortcuts import Shortcuts

_LABEL_SECTIONS = ("labels_out", "labels_in")


class Topology:
    """All that depends on the pairs and not on their weights, each part made when it is needed."""

    def __init__(self, tree: Tree, fresh_entries: float | None = None) -> None:
        """`fresh_entries` is how many a vertex had after the last dissection; by default as now."""
        self.tree = tree
        self.fresh_entries = fresh_entries or tree.entries / len(tree.depth)
        self._shortcuts: Shortcuts | None = None
        self._lock = threading.Lock()

    @property
    def drift(self) -> float:
        return self.tree.entries / len(self.tree.depth) / self.fresh_entries

    @cached_property
    def ancestry(self) -> Ancestry:
        from streamoracle.methods.hub_labels.tree.queries import Ancestry

        return Ancestry.of(self.tree)

    def shortcuts(self, network: Network) -> Shortcuts:
        from streamoracle.methods.hub_labels.tree.shortcuts import Shortcuts

        with self._lock:
            self._shortcuts = self._shortcuts or Shortcuts(network, self.tree)
        return self._shortcuts


class TreeLabels(Sketching, Routing, Derivable):
    """Unless they are `stored`, the labels are made when they are first asked for."""

    def __init__(
        self,
        guarantee: Guarantee,
        network: Callable[[], Network],
        topology: Topology,
        threads: int | None = None,
        stored: list[NDArray[Any]] | None = None,
    ) -> None:
        self.guarantee, self.network, self.topology = guarantee, network, topology
        self._tree, self._threads, self._stored = topology.tree, threads, stored
        self.vertices = len(topology.tree.depth)
        self._made: list[Side] | None = None
        self._lock = threading.Lock()

    @classmethod
    def from_arrays(
        cls, description: Description, arrays: Arrays, network: Callable[[], Network]
    ) -> TreeLabels:
        tree = Tree.from_arrays(arrays)
        stored = [arrays[name] for name in _LABEL_SECTIONS if name in arrays]
        shapes = {(arrays[name].dtype, len(arrays[name])) for name in SECTIONS}
        widths = {each.dtype for each in stored}
        has_labels = len(stored) == 1 + description.directed and widths in ({NARROW}, {WIDE})
        require_sound(
            {"tree": shapes == {(NARROW, description.vertices)}, "labels": has_labels or not stored}
        )
        topology = Topology(tree, description.fresh_entries)
        return cls(Guarantee.of(description), network, topology, stored=stored)

    @property
    def drift(self) -> float:
        return self.topology.drift

    @property
    def is_labelled(self) -> bool:
        return bool(self._made or self._stored)

    def with_weights(self, guarantee: Guarantee, network: Network, threads: int) -> TreeLabels:
        """For the same pairs. If these labels have been made, so are the new ones, from them."""
        new = TreeLabels(guarantee, lambda: network, self.topology, threads)
        if self.is_labelled:
            from streamoracle.methods.hub_labels.tree.labelling import relabel

            weights = self.network().edges.weights, network.edges.weights
            new._made = relabel(self.topology.shortcuts(network), self.sides(), *weights, threads)
        return new

    def sides(self) -> list[Side]:
        """The labels outwards and, if directed, inwards."""
        with self._lock:
            self._made = self._made or self._label()
        return self._made

    def has_order_of(self, earlier: Index) -> bool:
        return isinstance(earlier, TreeLabels) and self.topology is earlier.topology

    def source_sections(self) -> Arrays:
        return self.network().to_arrays() | self._tree.to_arrays()

    def derived_sections(self) -> Iterator[tuple[str, NDArray[Any]]]:
        from streamoracle.methods.hub_labels.tree.labelling import end_to_end

        return zip(_LABEL_SECTIONS, (end_to_end(side.rows) for side in self.sides()), strict=False)

    def stored_bytes(self) -> int:
        sources = sum(each.nbytes for each in self.source_sections().values())
        if self.is_labelled:
            return sources + sum(side.rows.base.nbytes for side in self.sides())
        return sources + label_bytes(self.network(), self._tree)

    def answer(self, source: int, target: int, with_lower: bool) -> tuple[float, float]:
        (outward, inward), position, depth = self._rows, self._tree.position, self._tree.depth
        u, v = int(position[source]), int(position[target])
        if u == v:
            return 0.0, 0.0
        shared = int(depth[min(u, v) + 1 : max(u, v) + 1].min())
        from_u, to_v = self._whole_row(outward, u), self._whole_row(inward, v)
        shared = min(shared, len(from_u), len(to_v))
        upper = float(np.fmin.reduce(from_u[:shared] + to_v[:shared], initial=np.inf))
        return upper / self.guarantee.divisor, upper

    def compiled(self) -> SingleQuery:
        from streamoracle.index.compiled import bound_query
        from streamoracle.methods.hub_labels.tree.queries import answer_pair

        return bound_query(answer_pair, *self.for_kernels(), self.guarantee.divisor)

    def fill(
        self, sources: Vertices, targets: Vertices, lower: Distances, upper: Distances
    ) -> None:
        from streamoracle.methods.hub_labels.tree.queries import answer_pairs

        answer_pairs(*self.for_kernels(), sources, targets, upper)
        np.divide(upper, self.guarantee.divisor, out=lower)

    def matrix_to(self, targets: Vertices) -> MatrixRows:
        from streamoracle.compute.threads import in_parallel, split
        from streamoracle.methods.hub_labels.tree.queries import answer_matrix

        def rows(sources: Vertices, threads: int) -> Distances:
            fixed, matrix = self.for_kernels(), np.empty((len(sources), len(targets)))
            parts = split(len(sources), threads, at_least=16)
            in_parallel(
                lambda part: answer_matrix(*fixed, sources[part], targets, matrix[part]),
                parts,
                threads,
            )
            return matrix

        return rows

    def sketch(self, vertex: int) -> Sketches:
        """With the positions of its ancestors as hubs, it is one like any other."""
        sides, position = self.sides(), int(self._tree.position[vertex])
        hubs, width = self._tree.ancestors(position), sides[0].rows.base.dtype
        distances = np.array([self._whole_row(side.rows, position) for side in sides])
        require_tree(distances.shape[1] == len(hubs))
        is_reached = distances < np.inf
        entries = np.empty(is_reached.sum(), entry_type(width))
        entries["hub"], entries["distance"] = hubs[is_reached.nonzero()[1]], distances[is_reached]
        return Sketches(np.empty((1, 0), width), offsets_of(is_reached.sum(axis=1)), entries)

    def for_kernels(self) -> TreeQuery:
        from streamoracle.methods.hub_labels.tree.queries import TreeQuery

        outward, inward = self._rows  # first, since it checks the tree
        return TreeQuery(self.topology.ancestry, outward, inward)

    def weights_of(self, sources: Vertices, targets: Vertices) -> Distances:
        return self.network().weights_of(sources, targets)

    def edges(self) -> Edges:
        return self.network().without_closed().edges

    @property
    def _rows(self) -> tuple[LabelRows, LabelRows]:
        sides = self._made or self.sides()
        return sides[0].rows, sides[-1].rows

    def _whole_row(self, rows: LabelRows, position: int) -> Distances:
        own, anchor = rows.distances(position), int(self._tree.anchor[position])
        if anchor == position:
            return own
        return np.concatenate([own[0] + rows.distances(anchor)[:-1], own])

    def _label(self) -> list[Side]:
        if self._stored:
            return [Side(LabelRows.end_to_end(self._tree, base)) for base in self._stored]
        from streamoracle.compute.threads import available_threads
        from streamoracle.methods.hub_labels.tree.labelling import label

        network, threads = self.network(), self._threads or available_threads()
        return label(self.topology.shortcuts(network), network.edges.weights, threads)


def label_bytes(network: Network, tree: Tree) -> int:
    """Before they are made. Whole distances that pass 2^30 would double it."""
    width = NARROW if may_be_narrow(network.edges.weights) else WIDE
    return tree.entries * network.sides * width.itemsize
