"""The coordinates of a new oracle: those that the last had, and over them those that are given."""

from __future__ import annotations

from collections.abc import Sequence

from streamoracle.edges.names import VertexNames
from streamoracle.errors import InputError
from streamoracle.formats.node_points import NodePoints
from streamoracle.formats.points import read_points
from streamoracle.index.map import map_of
from streamoracle.request.request import Request
from streamoracle.store.coordinates import Coordinates


def next_coordinates(
    last: Coordinates | None, nodes: Sequence[NodePoints], vertices: VertexNames, request: Request
) -> Coordinates | None:
    """A table goes before the nodes' attributes, whose faults cost only their coordinates."""
    notices: list[str] = []
    table = request.options.coordinates
    for each in nodes if table is None else [table]:
        try:
            system = None if last is None else last.system
            points, description = read_points(each, vertices, request.reading, notices, system)
            if each is table:
                request.observer.inform(description)
            last = Coordinates.of([points] if last is None else [last.points(), points])
        except InputError as error:
            if each is table:
                raise
            notices.append(f"{error}. They are not stored; --coordinates takes a table")
    for notice in notices:
        request.observer.notice(notice)
    return last


def note_unplaced(coordinates: Coordinates | None, vertices: VertexNames, request: Request) -> None:
    if coordinates is not None and len(unplaced := map_of(coordinates, vertices).unplaced()):
        request.observer.notice(
            f"no point will snap to {len(unplaced):,} of the {len(vertices):,} vertices, such as "
            f"{vertices[int(unplaced[0])]!r}, for want of coordinates; --coordinates adds them"
        )
