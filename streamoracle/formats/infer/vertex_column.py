"""Which column of a table of places holds the vertices."""

from __future__ import annotations

from streamoracle.formats.geometry import is_shape
from streamoracle.formats.infer import names
from streamoracle.formats.infer.heading import Heading, counts_rows
from streamoracle.formats.input_log import ColumnDoubt, InputLog
from streamoracle.formats.words import words

_LOOKED_UP = {"nearest", "closest", "snapped", "osmid"}  # for a vertex that was found for a row
NO_COORDINATES = "this oracle has no coordinates; build it with --coordinates to give points"


def vertex_column(heading: Heading, log: InputLog, are_points: bool) -> int:
    """`are_points` says that the rows would be points, if the oracle had coordinates."""
    if (asked := log.options.source) is not None:
        return heading.find("source", asked)
    column, rivals = _likeliest(heading, log)
    title, header = heading.title(column), heading.names or ()
    is_count = (
        bool(header) and names.is_row_number(header[column]) and counts_rows(heading.values(column))
    )
    shapes = [at for at in range(heading.width) if any(map(is_shape, heading.values(at)[:1]))]
    if is_count and shapes:
        raise ColumnDoubt(
            f"{title} only numbers the rows, and {heading.title(shapes[0])} holds no points; give "
            f"each row a point, such as its centroid, or pass --source if {title} is the vertex"
        )
    if rivals:
        others = heading.listing(rivals)
        log.notice(
            f"took the vertices from {title} alone, not from {others}; --source chooses the column"
        )
    if are_points:
        log.notice(f"took {title} for the vertex, since {NO_COORDINATES}")
    elif header and heading.width > 1 and not rivals:
        doubt = ", though it may only number the rows; --source chooses the column"
        log.notice(f"columns: vertex {title}{doubt if is_count else ''}")
    return column


def _likeliest(heading: Heading, log: InputLog) -> tuple[int, list[int]]:
    """The column with the best name among those that hold many vertices, and its rivals."""
    header, known = heading.names, log.known
    columns = [column for column in range(heading.width) if not header or header[column]]
    if header and any(_is_looked_up(header[at]) for at in columns):
        columns = [at for at in columns if not names.is_row_number(header[at])]
    hits = {at: sum(map(known, heading.values(at)[:20])) if known else 0 for at in columns}
    best, others = 0, columns[1:]
    if header:
        most = max(hits.values(), default=0)
        best, *others = sorted(
            (column for column in columns if 2 * hits[column] >= most),
            key=lambda at: (
                not names.is_vertex(header[at]),
                names.is_row_number(header[at]) or names.is_feature_id(header[at]),
                -hits[at],
                not _is_looked_up(header[at]),
            ),
        )
        others = [column for column in others if not names.is_plain_weight(header[column])]
    return best, [column for column in others if hits[column]]


def _is_looked_up(name: str) -> bool:
    """Beside such a column, `id` numbers the rows, even if more of its values are vertices."""
    return names.is_vertex(name) and not _LOOKED_UP.isdisjoint(words(name))
