"""Graphs that are already in memory. Their libraries are looked up, never imported."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa

from streamoracle.formats import arrow, limits
from streamoracle.formats.arcs import as_declared
from streamoracle.formats.frames import SAMPLE_ROWS, first_values, selection_of, table_edges
from streamoracle.formats.infer.names import endpoint_pairs
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.readers.declared import Sizes, only_vertices
from streamoracle.formats.readers.objects import (
    Batches,
    declare_vertices,
    has_attributes,
    read_iterable,
    read_with_attributes,
)


def read_in_memory(graph: Any, log: InputLog) -> Batches:
    if is_instance(graph, "networkx", "Graph"):
        return _networkx(graph, log)
    if is_instance(graph, "igraph", "Graph"):
        return _igraph(graph, log)
    if type(graph).__module__ == "networkx.classes.reportviews":
        return _networkx_view(graph, replace(log, declares_ways=True))
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(graph):
        return _sparse(graph, log)
    if is_instance(graph, "pandas", "MultiIndex") and all(graph.names):
        graph = graph.to_frame(index=False)
    if is_instance(graph, "pandas", "Series") and graph.index.nlevels > 1 and graph.dtype != object:
        graph = graph.to_frame("weight")
    if is_instance(graph, "pandas", "DataFrame"):
        return _pandas(graph, log)
    if is_instance(graph, "polars", "LazyFrame"):
        graph = graph.collect()
    if isinstance(graph, np.ndarray):
        return _array(graph, log)
    if hasattr(graph, "__arrow_c_stream__") and not hasattr(graph, "dtype"):
        return _arrow_stream(pa.RecordBatchReader.from_stream(graph), log)
    if isinstance(graph, Mapping) and _lists_neighbours(graph) and not log.options.columns:
        raise log.error(
            "this looks like an adjacency dict; pass `networkx.Graph(neighbours)`, or, if it is a "
            "dict of columns, name them with --source and --target"
        )
    if isinstance(graph, Mapping) and graph and all(map(_is_column, graph.values())):
        return _columns(list(graph), list(graph.values()), "columns", log)
    if _are_columns(graph, log):
        return _columns(None, graph, "arrays", log)
    if isinstance(graph, Iterable) and not isinstance(graph, Mapping | bytes | bytearray):
        return read_iterable(iter(graph), log)
    raise log.error(
        "not a graph; pass a path, an array, a data frame, a SciPy sparse matrix, "
        "a NetworkX graph or an iterable of edges"
    )


def is_instance(value: object, module: str, name: str) -> bool:
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def _is_column(value: object) -> bool:
    return isinstance(value, list | range) or hasattr(value, "__array__")


def _lists_neighbours(graph: Mapping[Any, Any]) -> bool:
    """Whether the keys are vertices: their lists differ in length, or name other keys."""
    top = dict(islice(graph.items(), SAMPLE_ROWS))
    if not all(isinstance(value, list | tuple | set | Mapping) for value in top.values()):
        return False
    listed = {key: set(map(str, islice(value, SAMPLE_ROWS))) for key, value in top.items()}
    if endpoint_pairs(list(map(str, top))):
        return False
    if len({len(value) for value in top.values()}) > 1:
        return True
    if any(str(key) in listed[key] for key in top):
        return False
    return any(str(key) in others for key in top for others in listed.values())


def _are_columns(graph: object, log: InputLog) -> bool:
    """Whether this is `(sources, targets)` rather than a few edges, like `[(1, 2), (2, 3)]`."""
    if not isinstance(graph, tuple | list) or len(graph) not in (2, 3):
        return False
    if has_attributes(graph[0]):
        return False
    if isinstance(graph, tuple) and all(map(_is_column, graph)):
        return True
    return not log.options.columns and all(
        (_is_column(part) or isinstance(part, tuple)) and len(part) > 3 for part in graph
    )


def _pandas(frame: Any, log: InputLog) -> Batches:
    if frame.shape[1] < 2 and frame.index.nlevels in (2, 3) and not any(frame.index.names):
        frame = frame.rename_axis(["source", "target", "key"][: frame.index.nlevels])
    return _columns(*pandas_columns(frame), "pandas table", log)


def pandas_columns(frame: Any) -> tuple[list[Any], list[Any]]:
    """Their names, and they. The named levels of the index count as the first columns."""
    names = list(frame.columns)
    levels = [name for name in frame.index.names if name is not None and name not in names]
    columns = [frame.index.get_level_values(name).to_series() for name in levels]
    columns += [frame.iloc[:, index] for index in range(len(names))]
    return levels + names, columns


def _array(array: Any, log: InputLog) -> Batches:
    if array.dtype.names:
        names = array.dtype.names
        return _columns(names, [array[name] for name in names], "NumPy array", log)
    if array.ndim != 2 or (array.shape[1] not in (2, 3) and not log.options.columns):
        raise log.error(
            f"an array of edges has 2 or 3 columns, but this one has shape {array.shape}; "
            "transpose it if its rows are sources and targets, or pass "
            "`scipy.sparse.coo_array(matrix)` if it is an adjacency matrix"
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
    top = [_as_list(piece_of(column, 0, SAMPLE_ROWS)) for column in columns]
    selection = selection_of(names, top, title, log)
    return table_edges(
        _batches([columns[index] for index in selection.wanted]),
        log,
        selection.extras,
    )


def _batches(columns: Sequence[Any]) -> Iterator[list[Any]]:
    for start in range(0, len(columns[0]), limits.BATCH_ROWS):
        yield [piece_of(column, start, limits.BATCH_ROWS) for column in columns]


def piece_of(column: Any, start: int, rows: int) -> Any:
    """Some rows of any kind of column, as an Arrow array, a NumPy array or a list."""
    if is_instance(column, "pandas", "Series"):
        piece = column.iloc[start : start + rows]
        try:
            return piece.tolist() if piece.dtype == object else pa.array(piece)
        except pa.ArrowException:
            return piece.tolist()
    piece = column[start : start + rows]
    if is_instance(column, "polars", "Series"):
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
    selection = selection_of(first.schema.names, first_values(first), "Arrow table", log)
    pieces = (_batches(batch.select(selection.wanted).columns) for batch in chain([first], batches))
    return table_edges(chain.from_iterable(pieces), log, selection.extras)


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
    log.describe("SciPy sparse matrix", f"vertices from 0, {weights}")
    log.note_sign()
    log = replace(log, unit="entry")
    values = entries.data.astype(np.uint8) if entries.dtype == bool else entries.data
    columns = [entries.row, entries.col, values] if is_weighted else [entries.row, entries.col]
    yield from table_edges(_batches(columns), log)
    yield from sizes.declare(first=0)


def _networkx(graph: Any, log: InputLog) -> Batches:
    log.describe("NetworkX graph")
    log = replace(log, unit="edge", has_exact_labels=True, declares_ways=True)
    if graph.is_directed() and log.options.directed is None:
        warnings.warn("the graph is directed, but its edges are read as undirected", stacklevel=2)
    labels: Any = declare_vertices(list(graph), log).declared
    if not isinstance(labels, np.ndarray) and len(arrow.compute().unique(labels)) < len(graph):
        raise log.error("two vertices have the same label as text, as 1 and '1' do; rename one")
    log.findings.node_points.add_graph(graph)
    edges = iter(graph.edges(data=True))
    if any(isinstance(vertex, tuple) for vertex in graph):
        own = {vertex: vertex for vertex in graph}  # an edge may say (1, 1) for (1.0, 1.0)
        edges = ((own[source], own[target], data) for source, target, data in edges)
    yield from as_declared(read_with_attributes(edges, log), graph.is_directed(), log)
    for start in range(0, len(graph), limits.BATCH_ROWS):
        yield only_vertices(labels[start : start + limits.BATCH_ROWS])


def _networkx_view(view: Any, log: InputLog) -> Batches:
    is_directed = type(view).__name__.startswith(("In", "Out"))
    if is_instance(view, "networkx.classes.reportviews", "OutEdgeView"):
        view = view(data=True)  # a multigraph's keys are no weights
    return as_declared(read_iterable(iter(view), log), is_directed, log)


def _igraph(graph: Any, log: InputLog) -> Batches:
    has_names = "name" in graph.vs.attributes()
    log.describe("igraph graph", "vertices by name" if has_names else "vertices from 0")
    log = replace(log, unit="edge", has_exact_labels=True, declares_ways=True)
    labels = graph.vs["name"] if has_names else list(range(graph.vcount()))
    if len(set(map(str, labels))) < len(labels):
        raise log.error("two vertices have the same name; rename one")
    edges = (
        (labels[edge.source], labels[edge.target], _without_gaps(edge.attributes()))
        for edge in graph.es
    )
    yield from as_declared(read_with_attributes(edges, log), graph.is_directed(), log)
    yield declare_vertices(labels, log)


def _without_gaps(attributes: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in attributes.items() if value is not None}
