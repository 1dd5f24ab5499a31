"""The coordinates of a new oracle: those that the last had, and over them those that are given."""

from __future__ import annotations

from collections.abc import Sequence

from streamoracle.edges.names import VertexNames
from streamoracle.edges.points import Points
from streamoracle.errors import InputError
from streamoracle.formats.node_points import NodePoints
from streamoracle.formats.points import points_of_nodes, read_points
from streamoracle.oracle.coordinates import Coordinates
from streamoracle.request.request import Request


def next_coordinates(
    last: Coordinates | None, nodes: Sequence[NodePoints], vertices: VertexNames, request: Request
) -> Coordinates | None:
    """A table goes before the nodes' attributes, whose faults cost only their coordinates."""
    notices: list[str] = []
    if (table := request.options.coordinates) is not None:
        last = _joined(last, read_points(table, vertices, request.reading, notices, _system(last)))
    for each in nodes if table is None else ():
        try:
            last = _joined(
                last, points_of_nodes(each, vertices, request.reading, notices, _system(last))
            )
        except InputError as error:
            notices.append(f"{error}. They are not stored; --coordinates takes a table")
    for notice in notices:
        request.observer.notice(notice)
    return last


def note_unplaced(coordinates: Coordinates | None, vertices: VertexNames, request: Request) -> None:
    if coordinates is not None and len(unplaced := coordinates.map_of(vertices).unplaced()):
        request.observer.notice(
            f"no point will snap to {len(unplaced):,} of the {len(vertices):,} vertices, such as "
            f"{vertices[int(unplaced[0])]!r}, for want of coordinates; --coordinates adds them"
        )


def _system(coordinates: Coordinates | None) -> str | None:
    return None if coordinates is None else coordinates.system


def _joined(last: Coordinates | None, points: Points) -> Coordinates:
    return Coordinates.of([points] if last is None else [last.points(), points])
