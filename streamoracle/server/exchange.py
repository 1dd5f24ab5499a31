"""One request's way between its JSON and the questions: places in, and names out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import msgspec
import numpy as np
from msgspec import UNSET

from streamoracle.edges.batch import MISSING, Vertices
from streamoracle.errors import InputError
from streamoracle.index.map import REMOTE
from streamoracle.queries.asking import check_limit
from streamoracle.queries.places import Places, named, snap, snap_notice
from streamoracle.server.messages import (
    MAX_NAME_BYTES,
    MAX_NEAREST_PAIRS,
    MAX_POINTS,
    Label,
    PairQuery,
    Point,
    Question,
    Snapped,
    SnappedFields,
    asking,
)
from streamoracle.server.origins import Version

_LONGEST_ESCAPE = 6  # bytes of JSON for one byte of a name


class Exchange:
    def __init__(
        self, version: Version, request: Question | PairQuery, check_room: Callable[[int], None]
    ) -> None:
        """`check_room` raises unless the server has room for a reply of so many bytes."""
        self.oracle, self.version, self.ask = version.oracle, version.id, asking(request)
        self._check_room, self._name_bytes, self._points = check_room, 0, 0
        self._snapped: dict[str, Snapped] = {}

    @property
    def snapped(self) -> SnappedFields:
        """What the points of each field were taken for."""
        return self._snapped or UNSET

    def places(self, field: str, items: Sequence[Label]) -> Places:
        if tuple not in set(map(type, items)):
            return named(self.oracle, items, self.ask)
        rows = [row for row, item in enumerate(items) if isinstance(item, tuple)]
        labels: list[Any] = list(items)
        found = self._snapped[field] = self.snap([labels[row] for row in rows], f"`{field}`, ")
        offsets = np.full(len(items), np.nan)
        offsets[rows] = found.offsets
        for row, label in zip(rows, found.vertices, strict=True):
            labels[row] = label
        return named(self.oracle, labels, self.ask, offsets)

    def snap(self, points: list[Point], field: str = "") -> Snapped:
        if self.oracle.description.coordinates is None:
            raise InputError("this oracle has no coordinates: build it with --coordinates")
        self._points += len(points)
        check_limit(self._points, MAX_POINTS, "points")
        positions = np.array(points, np.float64).reshape(-1, 2)
        try:
            remote = self.oracle.map.count_remote(positions)
        except InputError as error:
            raise InputError(f"{field}{error}") from None
        what = f"points more than {REMOTE / 1000:g} km from the network (are they swapped?)"
        check_limit(remote, MAX_NEAREST_PAIRS // len(self.oracle.names), what)
        vertices, offsets = snap(self.oracle, positions, self.ask)
        warning = snap_notice(self.oracle, offsets, self.ask) or UNSET
        return Snapped(self.names(vertices), offsets.tolist(), warning)

    def names(self, vertices: Vertices) -> list[Any]:
        """Spell some vertices, with None for MISSING, unless that makes the reply too large."""
        names = self.oracle.names
        self._count(size := names.spelled_bytes(vertices))
        known = vertices[vertices != MISSING]
        labels = list(map(str, names.take(known).tolist()))
        if size * _LONGEST_ESCAPE > MAX_NAME_BYTES // 8:
            self._count(max(0, sum(map(len, map(msgspec.json.encode, labels))) - size))
        if len(known) == len(vertices):
            return labels
        spelled = iter(labels)
        return [None if vertex == MISSING else next(spelled) for vertex in vertices.tolist()]

    def given_names(self, places: Places, rows: Any = slice(None)) -> list[Any]:
        """Repeat the labels of some places as they were given; None for a point too far off."""
        labels = [str(label) for label in places.labels.tolist()]
        sizes = np.array([len(msgspec.json.encode(label)) for label in labels], np.int64)
        self._count(int(sizes[rows].sum()))
        is_named = places.have_vertex | places.are_unknown
        return np.where(is_named, np.array(labels, object), None)[rows].tolist()  # type: ignore[call-overload]

    def _count(self, size: int) -> None:
        self._name_bytes += size
        check_limit(self._name_bytes, MAX_NAME_BYTES, "bytes of names")
        self._check_room(self._name_bytes)
