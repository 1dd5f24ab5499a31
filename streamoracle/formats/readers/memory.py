"""Graphs that are already in memory. Their libraries are looked up, never imported."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa

from streamoracle.edges.batch import LabelledEdges
from streamoracle.formats import arrow, limits
from streamoracle.formats.display import excerpt
from streamoracle.formats.frames import (
    SAMPLE_ROWS,
    columns_of,
    first_values,
    labels_of,
    table_edges,
)
from streamoracle.formats.infer.columns import ColumnDoubt
from streamoracle.formats.input_log import DIRECTION_IGNORED, Faults, InputLog
from streamoracle.formats.readers.attributes import weight_attribute
from streamoracle.formats.readers.declared import Sizes, only_vertices

Batches = Iterator[LabelledEdges]


def read_in_memory(graph: Any, log: InputLog) -> Batches:
    if _is_instance(graph, "networkx", "Graph"):
        return _networkx(graph, log)
    if _is_instance(graph, "networkx.classes.reportviews", "OutEdgeView"):
        return _iterable(iter(graph(data=True)), log)  # a multigraph's keys are no weights
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(graph):
        return _sparse(graph, log)
    if _is_instance(graph, "pandas", "DataFrame"):
        return _pandas(graph, log)
    if _is_instance(graph, "polars", "LazyFrame"):
        graph = graph.collect()
    if isinstance(graph, np.ndarray):
        return _array(graph, log)
    if hasattr(graph, "__arrow_c_stream__") and not hasattr(graph, "dtype"):
        return _arrow_stream(pa.RecordBatchReader.from_stream(graph), log)
    if isinstance(graph, Mapping) and graph and all(map(_is_column, graph.values())):
        return _columns(list(graph), list(graph.values()), "columns", log)
    if _are_columns(graph, log):
        return _columns(None, graph, "arrays", log)
    if isinstance(graph, Iterable) and not isinstance(graph, Mapping | bytes | bytearray):
        return _iterable(iter(graph), log)
    raise log.error(
        "not a graph; pass a path, an array, a data frame, a SciPy sparse matrix, "
        "a NetworkX graph or an iterable of edges"
    )


def _is_instance(value: object, module: str, name: str) -> bool:
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def _is_column(value: object) -> bool:
    return isinstance(value, list | range) or hasattr(value, "__array__")


def _are_columns(graph: object, log: InputLog) -> bool:
    """Whether this is `(sources, targets)` rather than a few edges, like `[(1, 2), (2, 3)]`."""
    if not isinstance(graph, tuple | list) or len(graph) not in (2, 3):
        return False
    if isinstance(graph, tuple) and all(map(_is_column, graph)):
        return True
    return all(
        (_is_column(part) or isinstance(part, tuple)) and len(part) > 3 for part in graph
    ) and (not log.options.columns)


def _pandas(frame: Any, log: InputLog) -> Batches:
    """The named levels of the index count as the first columns."""
    names = list(frame.columns)
    levels = [name for name in frame.index.names if name is not None and name not in names]
    columns = [frame.index.get_level_values(name).to_series() for name in levels]
    columns += [frame.iloc[:, index] for index in range(len(names))]
    return _columns(levels + names, columns, "pandas table", log)


def _array(array: Any, log: InputLog) -> Batches:
    if array.dtype.names:
        names = array.dtype.names
        return _columns(names, [array[name] for name in names], "NumPy array", log)
    if array.ndim != 2 or (array.shape[1] not in (2, 3) and not log.options.columns):
        raise log.error(
            f"an array of edges has 2 or 3 columns, but this one has shape {array.shape}; "
            "transpose it if its rows are sources and targets, or pass "
            "scipy.sparse.coo_array(array) if it is an adjacency matrix"
        )
    columns = array.T if np.ma.isMaskedArray(array) else np.asarray(array).T
    return _columns(None, list(columns), "NumPy array", log)


def _columns(
    names: Sequence[object] | None, columns: Sequence[Any], title: str, log: InputLog
) -> Batches:
    if any(getattr(column, "ndim", 1) != 1 for column in columns):
        raise log.error("each column must have one dimension")
    lengths = [len(column) for column in columns]
    if len(set(lengths)) > 1:
        raise log.error(f"the columns differ in length: {', '.join(map(str, lengths))}")
    if not any(lengths):
        return iter(())
    top = [_as_list(_piece(column, 0, SAMPLE_ROWS)) for column in columns]
    wanted = [columns[index] for index in columns_of(names, top, title, log).wanted]
    starts = range(0, lengths[0], limits.BATCH_ROWS)
    pieces = ([_piece(column, start, limits.BATCH_ROWS) for column in wanted] for start in starts)
    return table_edges(pieces, log)


def _piece(column: Any, start: int, rows: int) -> Any:
    """Some rows of any kind of column, as an Arrow array, a NumPy array or a list."""
    if _is_instance(column, "pandas", "Series"):
        piece = column.iloc[start : start + rows]
        try:
            return piece.tolist() if piece.dtype == object else pa.array(piece)
        except pa.ArrowException:
            return piece.tolist()
    piece = column[start : start + rows]
    if _is_instance(column, "polars", "Series"):
        return piece.to_arrow()
    if isinstance(piece, pa.Array | pa.ChunkedArray | np.ndarray):
        return piece
    return np.asarray(piece) if hasattr(piece, "__array__") else list(piece)


def _as_list(piece: Any) -> list[object]:
    return piece.to_pylist() if hasattr(piece, "to_pylist") else list(piece)


def _arrow_stream(stream: Any, log: InputLog) -> Batches:
    batches = (batch for batch in stream if len(batch))
    if (first := next(batches, None)) is None:
        return iter(())
    wanted = columns_of(first.schema.names, first_values(first), "Arrow table", log).wanted
    pieces = (
        batch.select(wanted).slice(start, limits.BATCH_ROWS).columns
        for batch in chain([first], batches)
        for start in range(0, len(batch), limits.BATCH_ROWS)
    )
    return table_edges(pieces, log)


def _sparse(matrix: Any, log: InputLog) -> Batches:
    """Every stored entry is an edge, a zero too, unless it may only pad a block or a diagonal."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise log.error(f"an adjacency matrix is square, but this has shape {matrix.shape}")
    sizes = Sizes(matrix.shape[0], matrix.nnz, None).check_limits(log)
    is_padded = matrix.format in ("bsr", "dia")
    entries = matrix.tocoo(copy=is_padded)
    if is_padded:
        entries.eliminate_zeros()
    elif ((entries.data == 0) & (entries.row != entries.col)).any():
        log.notice("stored zeros are edges; if they are not meant to be, call eliminate_zeros()")
    is_weighted = not log.options.unweighted
    weights = "weighted" if is_weighted else "unweighted"
    log.describe("SciPy sparse matrix", f"vertices from 0, {weights}", DIRECTION_IGNORED)
    log.unit = "entry"
    values = entries.data.astype(np.uint8) if entries.dtype == bool else entries.data
    columns = [entries.row, entries.col, values][: 2 + is_weighted]
    starts = range(0, entries.nnz, limits.BATCH_ROWS)
    pieces = ([_piece(column, start, limits.BATCH_ROWS) for column in columns] for start in starts)
    yield from table_edges(pieces, log)
    yield from sizes.declare(first=0)


def _networkx(graph: Any, log: InputLog) -> Batches:
    log.describe("NetworkX graph")
    log.unit = "edge"
    if graph.is_directed():
        warnings.warn("the graph is directed, but its edges are read as undirected", stacklevel=2)
    faults = Faults(len(graph))
    labels = labels_of(list(graph), "vertex", faults)
    if faults.bad.any():
        raise log.error(faults.cause(int(faults.bad.argmax())))
    if not isinstance(labels, np.ndarray) and len(arrow.compute().unique(labels)) < len(graph):
        raise log.error("two vertices have the same label as text, as 1 and '1' do; rename one")
    yield from _with_attributes(iter(graph.edges(data=True)), log)
    if graph.is_directed():
        log.describe(DIRECTION_IGNORED)
    for start in range(0, len(graph), limits.BATCH_ROWS):
        yield only_vertices(labels[start : start + limits.BATCH_ROWS])


def _with_attributes(edges: Iterator[Any], log: InputLog) -> Batches:
    """Edges `(u, v, attributes)`. One without the weight weighs 1, as it does in NetworkX."""
    top = list(islice(edges, limits.BATCH_ROWS))
    shapes = {tuple(edge[2]): edge[2] for edge in top if _has_attributes(edge)}
    items = [{str(key): str(value) for key, value in item.items()} for item in shapes.values()]
    try:
        key = weight_attribute(items[:SAMPLE_ROWS], log)
    except ColumnDoubt as doubt:
        raise log.error(str(doubt)) from None
    log.describe(f"weight attribute {excerpt(key)}" if key else "unweighted")
    if key and any(key not in item for item in items):
        log.notice(f"edges without a {excerpt(key)} attribute weigh 1")
    triples = (
        (edge[0], edge[1], edge[2].get(key or "weight", 1)) if _has_attributes(edge) else edge
        for edge in chain(top, edges)
    )
    wanted = [0, 1] if log.options.unweighted else [0, 1, 2]
    return table_edges(_transposed(triples, 3, wanted, log), log)


def _has_attributes(edge: Any) -> bool:
    return isinstance(edge, tuple | list) and len(edge) == 3 and isinstance(edge[2], Mapping)


def _iterable(edges: Iterator[Any], log: InputLog) -> Batches:
    top = list(islice(edges, SAMPLE_ROWS))
    if not top:
        return iter(())
    first, edges = top[0], chain(top, edges)
    if _has_attributes(first):
        log.describe("edges")
        return _with_attributes(edges, log)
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
    wanted = columns_of(names, list(zip(*sound, strict=True)), "edges", log).wanted
    return table_edges(_transposed(chain(top, edges), width, wanted, log), log)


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
