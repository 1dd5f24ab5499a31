"""A second value of each edge, such as its length beside its time."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import (
    MISSING,
    Counts,
    Distances,
    Edges,
    LabelColumn,
    LabelledEdges,
    Vertices,
    lower_end_first,
    narrowest,
    pairs_of,
)
from streamoracle.edges.names import VertexNames
from streamoracle.errors import InputError
from streamoracle.store.file import require_sound

if TYPE_CHECKING:
    from streamoracle.edges.bundle import Arrays

_SECTIONS = ("carried_counts", "carried_targets", "carried_values")
DAMAGED_VALUES = "the oracle is damaged: its carried values are not those of its edges"


class CarriedValues:
    """By the two ends of an edge. One that is closed keeps its value, for when it is reopened."""

    def __init__(self, name: str, names: VertexNames, arrays: Arrays, directed: bool) -> None:
        self.name, self._names, self._directed = name, names, directed
        self._arrays = {key: arrays[key] for key in _SECTIONS}
        counts, targets, values = map(len, self._arrays.values())
        require_sound({"carried values": (counts, targets) == (len(names), values)})

    @classmethod
    def of(cls, name: str, names: VertexNames, values: Edges, directed: bool) -> CarriedValues:
        """`values` has each pair once, in order, with its value for a weight."""
        columns = (
            narrowest(np.bincount(values.sources, minlength=len(names)), "BHI"),
            narrowest(values.targets, "BH"),
            narrowest(values.weights, "BHIf"),
        )
        return cls(name, names, dict(zip(_SECTIONS, columns, strict=True)), directed)

    @classmethod
    def from_arrays(cls, name: str, arrays: Arrays, directed: bool) -> CarriedValues:
        return cls(name, VertexNames.from_arrays(arrays, "carried_label"), arrays, directed)

    def to_arrays(self) -> Arrays:
        return self._names.to_arrays("carried_label") | self._arrays

    def of_arcs(self, names: VertexNames, sources: Vertices, targets: Vertices) -> Distances:
        if len(sources) < len(names):
            ends = [self._names.find_known(names.take(each)) for each in (sources, targets)]
        else:
            numbers = self._names.find_known(names.column())
            ends = [numbers[sources], numbers[targets]]
        places, is_known = self._locate(Edges(ends[0], ends[1], np.empty(len(sources))))
        if not is_known.all():
            raise InputError(DAMAGED_VALUES)
        return self._values.weights[places]

    def updated(self, changes: list[LabelledEdges]) -> CarriedValues:
        """A pair gets the last value that its rows give. An edge that is new must get one."""
        new = self
        if given := [(*each[:2], each.carried) for each in changes if each.carried is not None]:
            new = self._with_values(given)
        for sources, targets, weights, *_ in changes:
            rows = Edges(new._names.find_known(sources), new._names.find_known(targets), weights)
            for row in np.flatnonzero(~new._locate(rows)[1] & (weights < np.inf)):
                if (source := str(sources[row])) != (target := str(targets[row])):
                    raise InputError(
                        f"the edge from {source!r} to {target!r} is new, and the oracle carries "
                        f"{self.name!r}: give it a value in that column, or name another by --carry"
                    )
        return new

    def _with_values(
        self, changes: list[tuple[LabelColumn, LabelColumn, Distances]]
    ) -> CarriedValues:
        names, old = self._names, self._values
        ends = [end for each in changes for end in each[:2]]
        unknown = [end.take(np.flatnonzero(names.find_known(end) == MISSING)) for end in ends]
        if any(map(len, unknown)):
            names, numbers = names.including(unknown)
            old = Edges(numbers[old.sources], numbers[old.targets], old.weights)
        rows = Edges.join(
            [Edges(names.find_all(u), names.find_all(v), values) for u, v, values in changes]
        )
        rows = rows.take(~np.isnan(rows.weights))
        both = Edges.join([old, rows if self._directed else lower_end_first(rows)])
        order = np.argsort(pairs := pairs_of(both), kind="stable")  # quick, as most are in order
        lasts = order[np.diff(pairs[order].view(np.int64), append=-1) != 0]
        return CarriedValues.of(self.name, names, both.take(lasts), self._directed)

    def _locate(self, edges: Edges) -> tuple[Counts, NDArray[np.bool_]]:
        return _places_among(self._pairs, edges, self._directed)

    @cached_property
    def _pairs(self) -> NDArray[np.uint64]:
        return pairs_of(self._values)

    @cached_property
    def _values(self) -> Edges:
        counts, targets, values = self._arrays.values()
        if counts.sum() != len(targets) or targets.max(initial=0) >= len(counts):
            raise InputError(DAMAGED_VALUES)
        sources = np.arange(len(counts), dtype=np.uint32).repeat(counts.astype(np.uint32))
        return Edges(sources, targets.astype(np.uint32), values.astype(np.float64))


def values_of(kept: Edges, rows: Iterable[tuple[Edges, Distances]], directed: bool) -> Edges:
    """For each kept edge, the least value among the rows that have its ends and its weight."""
    pairs, values = pairs_of(kept), np.full(kept.size, np.inf)
    for edges, carried in rows:
        places, has_won = _places_among(pairs, edges, directed)
        has_won[has_won] = kept.weights[places[has_won]] == edges.weights[has_won]
        np.minimum.at(values, places[has_won], carried[has_won])
    return kept._replace(weights=values + 0.0)


def _places_among(
    pairs: NDArray[np.uint64], edges: Edges, directed: bool
) -> tuple[Counts, NDArray[np.bool_]]:
    places = np.searchsorted(
        pairs, wanted := pairs_of(edges if directed else lower_end_first(edges))
    )
    is_there = places < len(pairs)
    is_there[is_there] = pairs[places[is_there]] == wanted[is_there]
    return places, is_there
