"""Tables that hold a graph in some other way than as source, target and weight."""

from __future__ import annotations

from typing import Literal

import numpy as np

from streamoracle.formats.infer import names
from streamoracle.formats.infer.heading import Heading, is_number, is_numeric, is_whole

_CORNER = 20  # this many rows and columns show a matrix
_LEAST_SAMPLE = 100  # a heading with fewer rows than this holds the whole table


def matrix_layout(heading: Heading) -> Literal["labelled", "named", "bare"] | None:
    """For an adjacency matrix: whether it names its rows and columns, its columns, or neither."""
    header, rows, width = heading.names, heading.rows, heading.width
    if width < 3 or (header and names.endpoint_pairs(header, loosely=False)):
        return None
    top, *below = [header, *rows] if header else rows or [[]]
    body = Heading(None, width, below[:_CORNER])
    is_caption = header or not all(map(is_number, top[:1]))  # else the first row may be an edge
    captions = (list(top[1 : _CORNER + 1]), list(top[:_CORNER]))  # R leaves out the corner
    if is_caption and body.values(0) in captions:
        return "labelled" if any(is_numeric(body, column) for column in (1, 2)) else None
    if len(rows) != width and not _LEAST_SAMPLE <= len(rows) < width:
        return None
    size = min(width, _CORNER)
    try:
        corner = np.array([[_entry(cell) for cell in row[:size]] for row in rows[:size]])
    except ValueError:
        return None
    if corner.shape != (size, size):
        return None
    is_hollow, is_symmetric = not corner.diagonal().any(), np.array_equal(corner, corner.T)
    if width == 3:  # a list of three edges is square too, so ask for more
        is_matrix = is_hollow and (is_symmetric or corner.max() == 1)
    else:
        is_matrix = is_hollow or is_symmetric
    return ("named" if header else "bare") if is_matrix else None


def _entry(cell: str) -> float:
    return float({"": "0", "False": "0", "True": "1"}.get(cell, cell).replace(",", "."))


def is_adjacency_list(heading: Heading) -> bool:
    """Whether each row starts with another vertex, and the rest can hardly be a target and weight.

    They cannot if rows differ in length and list only vertices, or if all list each other.
    """
    if heading.names:
        return False
    lists = {row[0].removesuffix(":"): row[1:] for row in heading.rows}
    if len(lists) < max(len(heading.rows), 3):
        return False
    if max(map(len, lists.values())) < 2 or any(len(set(x)) < len(x) for x in lists.values()):
        return False
    pairs = [(vertex, other) for vertex, others in lists.items() for other in others]
    inner = [(vertex, other) for vertex, other in pairs if other in lists]
    if len(lists) > 3 and len(inner) > len(lists) and all(u in lists[v] for u, v in inner):
        return True
    widths = np.bincount([len(others) for others in lists.values()])
    kinds = np.count_nonzero(widths)
    is_ragged = kinds > 2 and widths.max() < 0.8 * len(lists)
    are_alike = len({is_whole(label) for pair in pairs for label in pair}) == 1
    return bool((kinds > 1 and len(inner) == len(pairs)) or (is_ragged and are_alike))


def has_relation_between(heading: Heading) -> bool:
    """Whether rows read `a knows b`: the third column shares vertices with the first, and the
    second holds a few words that are none."""
    if heading.width != 3 or (heading.names and names.endpoint_pairs(heading.names)):
        return False
    if heading.names and names.weight_columns(heading.names, [2]):
        return False
    first, second, third = (set(heading.values(column)) for column in range(3))
    are_words = not any(map(is_number, second)) and second.isdisjoint(first)
    return are_words and len(second) < len(third) and not third.isdisjoint(first)
