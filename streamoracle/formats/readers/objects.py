"""Edges that come one by one as Python objects: tuples, dicts, or ends with attributes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import chain, islice
from typing import Any

from streamoracle.edges.batch import LabelledEdges
from streamoracle.formats import limits
from streamoracle.formats.display import excerpt
from streamoracle.formats.faults import Faults
from streamoracle.formats.frames import (
    SAMPLE_ROWS,
    as_seconds,
    labels_of,
    selection_of,
    table_edges,
)
from streamoracle.formats.infer.selection import ExtraColumns
from streamoracle.formats.infer.ways import WayColumn
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.readers.attributes import choose_attributes
from streamoracle.formats.readers.declared import only_vertices

Batches = Iterator[LabelledEdges]


def declare_vertices(vertices: list[Any], log: InputLog) -> LabelledEdges:
    faults = Faults(len(vertices))
    labels = labels_of(vertices, "vertex", faults)
    if faults.bad.any():
        raise log.error(faults.cause(int(faults.bad.argmax())))
    return only_vertices(labels)


def read_with_attributes(
    edges: Iterator[Any], log: InputLog, lookahead: int = 0, way: WayColumn | None = None
) -> Batches:
    """Edges `(u, v, attributes)`. One without the weight weighs 1, as it does in NetworkX.

    The weight is chosen among the attributes of the first `lookahead` edges, or of a batch.
    With `way`, an edge is `(u, v, its value of that, attributes)`.
    """
    top = list(islice(edges, lookahead or limits.BATCH_ROWS))
    attributes = [edge[-1] for edge in top if has_attributes(edge)]
    one_for_each_key_set = list({tuple(item): item for item in attributes}.values())
    items = [
        {str(key): str(as_seconds(value)) for key, value in item.items()}
        for item in attributes[:SAMPLE_ROWS] + one_for_each_key_set[:SAMPLE_ROWS]
    ]
    with log.placing_doubts():
        name, carried, own_way, description = choose_attributes(items, log)
    log.describe(description)
    is_given, way = way is not None, way or own_way
    lack, is_weighted = log.findings.weightless, not log.options.unweighted
    lack.name = name

    def row(edge: Any) -> Any:
        lack.edges += 1
        if not has_attributes(edge):
            return (*edge, *[None] * (width - 3)) if _width(edge) == 3 else edge
        if name not in edge[-1] and is_weighted:
            lack.count += 1
            lack.first = lack.first or f"from {excerpt(edge[0])} to {excerpt(edge[1])}"
        fields: tuple[Any, ...] = edge[0], edge[1], edge[-1].get(name, 1)
        if carried:
            fields += (edge[-1].get(carried),)
        if is_given:
            return *fields, edge[2]
        return (*fields, *map(edge[-1].get, tags)) if tags else fields

    tags = way.names if way else []
    width = 3 + bool(carried) + len(tags)
    wanted = [at for at in range(width) if at != 2 or is_weighted]
    batches = _transposed(map(row, chain(top, edges)), width, wanted, log)
    return table_edges(batches, log, ExtraColumns(carried, 0, way))


def has_attributes(edge: Any) -> bool:
    """Whether this is `(u, v, attributes)`, or a multigraph's `(u, v, key, attributes)`."""
    return isinstance(edge, tuple | list) and len(edge) in (3, 4) and isinstance(edge[-1], Mapping)


def read_iterable(edges: Iterator[Any], log: InputLog) -> Batches:
    top = list(islice(edges, SAMPLE_ROWS))
    if not top:
        return iter(())
    first, edges = top[0], chain(top, edges)
    if has_attributes(first):
        log.describe("edges")
        return read_with_attributes(edges, log)
    names = getattr(first, "_fields", None)
    if isinstance(first, Mapping):
        names = keys = list(
            dict.fromkeys(key for edge in top if isinstance(edge, Mapping) for key in edge)
        )
        edges = (
            tuple(map(edge.get, keys)) if isinstance(edge, Mapping) else edge for edge in edges
        )
    top = list(islice(edges, SAMPLE_ROWS))
    width = _width(top[0])
    if width < 2:
        raise log.error(_not_an_edge(first, 2), 1)
    sound = [edge for edge in top if _width(edge) == width]
    selection = selection_of(names, list(zip(*sound, strict=True)), "edges", log)
    batches = _transposed(chain(top, edges), width, selection.wanted, log)
    return table_edges(batches, log, selection.extras)


def _transposed(
    edges: Iterator[Any], width: int, wanted: list[int], log: InputLog
) -> Iterator[list[Any]]:
    first = 1
    while batch := list(islice(edges, limits.BATCH_ROWS)):
        places = range(first, first + len(batch))
        first += len(batch)
        if set(map(type, batch)) - {tuple, list} or set(map(len, batch)) != {width}:
            faults = Faults(len(batch))
            odd = (row for row, edge in enumerate(batch) if _width(edge) != width)
            faults.add_each({row: _not_an_edge(batch[row], width) for row in odd})
            log.settle(faults, places)
            batch = [edge for edge, is_bad in zip(batch, faults.bad, strict=True) if not is_bad]
        yield [[edge[column] for edge in batch] for column in wanted]


def _width(edge: Any) -> int:
    is_indexed = hasattr(edge, "__getitem__") and hasattr(edge, "__len__")
    if not is_indexed or isinstance(edge, str | bytes | Mapping) or getattr(edge, "ndim", 1) != 1:
        return 0
    return len(edge)


def _not_an_edge(value: object, width: int) -> str:
    return f"expected an edge of {width} values but found {excerpt(value)}"
