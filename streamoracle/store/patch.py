"""What changes between two versions of an oracle whose graph has grown. It needs only NumPy.

Vertices are numbered in the order of their labels, so a new one moves all after it up by one, as a
new top-level hub does the columns after its own. A patch is in the numbers of the later version.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Counts, Distances, Vertices
from streamoracle.edges.names import VertexNames
from streamoracle.edges.runs import offsets_of
from streamoracle.store.sketches import HUB_BITS, NEAR_EDGE, Sketches

DENSE = 255  # in place of a row: `hubs` then has a column of the dense matrix


class Changes(NamedTuple):
    """Entries to set, or to remove if their distance is infinite."""

    vertices: Vertices
    rows: NDArray[np.uint8]
    hubs: Vertices  # with the mark of a near edge
    distances: Distances

    @classmethod
    def join(cls, parts: Sequence[Changes]) -> Changes:
        none = (np.empty(0, kind) for kind in (np.uint32, np.uint8, np.uint32, np.float64))
        return cls(*(np.concatenate(column) for column in zip(none, *parts, strict=True)))

    def take(self, which: slice | NDArray[Any]) -> Changes:
        return Changes(
            self.vertices[which], self.rows[which], self.hubs[which], self.distances[which]
        )

    def of_vertices(self, start: int, stop: int) -> Changes:
        """Those of vertices `start` to `stop`. The changes must be sorted by vertex."""
        return self.take(slice(*np.searchsorted(self.vertices, np.array([start, stop], np.uint32))))

    def latest(self) -> Changes:
        """The last change of each entry, sorted by vertex."""
        place = self.hubs & np.uint32(HUB_BITS) | (self.rows == DENSE) * np.uint32(NEAR_EDGE)
        keys = self.vertices.astype(np.uint64) << np.uint64(32) | place
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        return self.take(order[np.append(keys[1:] != keys[:-1], True)[: len(keys)]])


class Patch(NamedTuple):
    labels: VertexNames  # of the new vertices
    vertices: Vertices  # their numbers
    levels: NDArray[np.uint8]
    columns: Vertices  # that are new in the dense matrix
    changes: Changes  # at most one for each entry, sorted by vertex

    def span(self, start: int, stop: int) -> tuple[int, int]:
        """Where a run of earlier vertices is now. A new vertex goes with the one before it."""
        first, last = renumbered(np.array([start, stop], np.uint32), self.vertices).tolist()
        return first if start else 0, last

    def apply_to_labels(self, labels: VertexNames, start: int) -> VertexNames:
        """Insert the new names into `labels`, a run of earlier vertices that begins at `start`."""
        first, last = self.span(start, start + len(labels))
        low, high = np.searchsorted(self.vertices, [first, last]).tolist()
        return _with_labels(labels, self.labels.section(low, high), self.vertices[low:high] - first)

    def apply_to_levels(self, levels: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return np.insert(levels, _places(self.vertices), self.levels)

    def apply(self, sketches: Sketches, start: int, vertices: int) -> Sketches:
        """Patch a run of sketches that begins at `start`, out of `vertices` earlier ones."""
        first, last = self.span(start, start + sketches.vertices)
        top, offsets, entries = sketches
        if len(self.columns):
            top = np.insert(top, _places(self.columns), sketches.unreachable, axis=1)
        if len(new := self.vertices[(first <= self.vertices) & (self.vertices < last)]):
            places = _places(new - first)
            rows = (places * sketches.rows_per_vertex).repeat(sketches.rows_per_vertex)
            top = np.insert(top, places, sketches.unreachable, axis=0)
            offsets = np.insert(offsets, rows, offsets[rows])
        if len(self.vertices) and self.vertices[0] < vertices:  # else no hub has moved
            entries = entries.copy()
            entries["hub"] = _renumbered_hubs(entries["hub"], self.vertices)

        changes = self.changes.of_vertices(first, last)
        changes = changes._replace(vertices=changes.vertices - np.uint32(first))
        if (is_dense := changes.rows == DENSE).any():
            top, dense = top.copy(), changes.take(is_dense)
            top[dense.vertices, dense.hubs] = dense.distances
        sketches = Sketches(top, offsets, entries)
        return sketches if is_dense.all() else _with_entries(sketches, changes.take(~is_dense))


def compose(patches: Sequence[Patch]) -> Patch:
    """One patch that does what these do, one after the other."""
    if len(patches) == 1:
        return patches[0]
    none, parts = np.empty(0, np.uint32), []
    labels = VertexNames(np.empty(0, np.int64), np.zeros(1, np.int64), np.empty(0, np.uint8))
    vertices, levels, columns = none, np.empty(0, np.uint8), none  # that later patches add
    for patch in reversed(patches):
        owners, rows, hubs, distances = patch.changes
        hubs = np.where(rows == DENSE, renumbered(hubs, columns), _renumbered_hubs(hubs, vertices))
        parts.append(Changes(renumbered(owners, vertices), rows, hubs, distances))
        new = renumbered(patch.vertices, vertices)
        before = np.searchsorted(vertices, new)
        labels = _with_labels(labels, patch.labels, before + np.arange(len(new)))
        vertices, levels = np.insert(vertices, before, new), np.insert(levels, before, patch.levels)
        columns = np.union1d(columns, renumbered(patch.columns, columns))
    return Patch(labels, vertices, levels, columns, Changes.join(parts[::-1]).latest())


def renumbered(numbers: Vertices, new: Vertices) -> Vertices:
    """What `numbers` become once there are also the `new` ones, which are sorted."""
    shifts = np.searchsorted(_places(new).astype(np.uint32), numbers, side="right")
    return numbers + shifts.astype(np.uint32)


def _renumbered_hubs(hubs: Vertices, new: Vertices) -> Vertices:
    return renumbered(hubs & np.uint32(HUB_BITS), new) | hubs & np.uint32(NEAR_EDGE)


def _places(new: NDArray[Any]) -> Counts:
    """As `np.insert` takes them: before which of the earlier items each new one goes."""
    return new.astype(np.int64) - np.arange(len(new))


def _with_labels(labels: VertexNames, new: VertexNames, vertices: NDArray[Any]) -> VertexNames:
    numbers, offsets, text = labels.to_arrays().values()
    new_numbers, new_offsets, new_text = new.to_arrays().values()
    places, lengths = _places(vertices), np.diff(new_offsets)
    of_text = places[len(new_numbers) :] - len(numbers)
    return VertexNames(
        np.insert(numbers, places[: len(new_numbers)], new_numbers),
        offsets_of(np.insert(np.diff(offsets), of_text, lengths)),
        np.insert(text, offsets[of_text].repeat(lengths), new_text),
    )


def _with_entries(sketches: Sketches, changes: Changes) -> Sketches:
    top, offsets, entries = sketches
    rows = changes.vertices.astype(np.int64) * sketches.rows_per_vertex + changes.rows
    order = np.lexsort((changes.hubs & np.uint32(HUB_BITS), rows))
    rows, changes = rows[order], changes.take(order)
    slots, is_there = sketches.locate(rows, changes.hubs & np.uint32(HUB_BITS))
    is_set = changes.distances < np.inf
    values = np.empty(len(rows), entries.dtype)
    values["hub"], values["distance"] = changes.hubs, np.where(is_set, changes.distances, 0)

    plain = f"V{entries.itemsize}"  # NumPy moves records field by field, and these in one go
    kept = np.delete(entries.view(plain), slots[is_there])  # one that changes is inserted again
    places = slots - (np.cumsum(is_there) - is_there)
    entries = np.insert(kept, places[is_set], values.view(plain)[is_set]).view(entries.dtype)
    growth = np.bincount(rows + 1, is_set.astype(np.int64) - is_there, len(offsets))
    return Sketches(top, offsets + np.cumsum(growth.astype(np.int64)), entries)
