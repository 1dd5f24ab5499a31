"""The places that questions are asked about: vertices by name, and points near vertices."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import MISSING, Distances, LabelColumn, Vertices
from streamoracle.edges.columns import as_column, label_at
from streamoracle.edges.points import Positions, are_unknown
from streamoracle.errors import UnknownVertexError
from streamoracle.index.snapshot import Snapshot
from streamoracle.queries.asking import Asking


class Places(NamedTuple):
    """A place has no vertex if its name is unknown, or if it is a point beyond `max_offset`."""

    labels: LabelColumn  # as they were given
    vertices: Vertices  # MISSING where there is none
    offsets: Distances | None = None  # of points from the network; NaN for a name among points
    kept: Sequence[tuple[str, Any]] = ()  # an asker's own columns, for its result
    are_rows: bool = False  # two places at one vertex are two answers to `nearest` and `within`

    @property
    def size(self) -> int:
        return len(self.vertices)

    @property
    def have_vertex(self) -> NDArray[np.bool_]:
        return self.vertices != MISSING

    @property
    def are_unknown(self) -> NDArray[np.bool_]:
        """The places that get the answer `missing`. Others without a vertex are out of reach."""
        lacking = ~self.have_vertex
        return lacking if self.offsets is None else lacking & np.isnan(self.offsets)


def named(
    oracle: Snapshot, labels: Iterable[object], ask: Asking, offsets: Distances | None = None
) -> Places:
    """Look up some labels. With `offsets`, they are what `snap` has found for some points."""
    is_strict = ask.missing is None
    column = as_column(labels, null=None if is_strict and offsets is None else "")
    places = Places(column, oracle.names.find_known(column, ask.cores), offsets)
    if is_strict and places.vertices.max(initial=0) == MISSING and places.are_unknown.any():
        label = label_at(column, int(places.are_unknown.argmax()))
        raise UnknownVertexError(label, similar=oracle.names.similar)
    return places


def snap(oracle: Snapshot, positions: Positions, ask: Asking) -> tuple[Vertices, Distances]:
    """Find each point's nearest vertex and its offset. The vertex is MISSING if that is too far.

    With `missing`, a position of NaN has no vertex and no offset.
    """
    is_given: Any = slice(None) if ask.missing is None else ~are_unknown(positions)
    vertices, offsets = np.full(len(positions), MISSING, np.uint32), np.full(len(positions), np.nan)
    vertices[is_given], offsets[is_given] = oracle.map.snap(positions[is_given], ask.cores)
    if ask.max_offset is not None:
        vertices[offsets > ask.max_offset] = MISSING
    return vertices, offsets


def snap_notice(oracle: Snapshot, offsets: Distances, ask: Asking) -> str | None:
    """What to say of points that are beyond `max_offset`, or else of those that are far off."""
    offsets = offsets[~np.isnan(offsets)]
    if ask.max_offset is None:
        return oracle.map.far_notice(offsets)
    if not (count := np.count_nonzero(offsets > ask.max_offset)):
        return None
    unit = " m" if oracle.map.in_degrees else ""
    return (
        f"points more than {ask.max_offset:g}{unit} from the network: {count:,} of "
        f"{len(offsets):,}. They have no path to or from anything"
    )
