"""Node-link JSON and GML, which their libraries parse whole."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

from streamoracle.edges.batch import LabelledEdges
from streamoracle.formats.arcs import as_declared
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.readers.node_labels import NodeLabels
from streamoracle.formats.readers.objects import (
    declare_vertices,
    read_iterable,
    read_with_attributes,
)
from streamoracle.formats.text.lines import read_document
from streamoracle.formats.text.streams import Stream

_GML_GRAPH = re.compile(
    r"^[^\S\n]*(?:(?:Creator|Version)\s+(?:\"[^\"]*\"|\S+)\s+)*graph\s*\[", re.M
)


def read_json_document(stream: Stream, log: InputLog) -> Iterator[LabelledEdges]:
    """An object with `nodes` and `links` or `edges`, as NetworkX and D3 write, or a bare list."""
    document = load_document(stream, log)
    log.describe("JSON document")
    log = replace(log, unit="edge")
    if not isinstance(document, dict):
        document = {"edges": document}
    edges = document.get("links", document.get("edges"))
    if not isinstance(edges, list):
        raise log.error(
            "this JSON document has no list of 'links' or 'edges'; pick out the edges, one a "
            "line, as for GeoJSON by `jq -c '.features[].properties' FILE`"
        )
    nodes = document.get("nodes")
    is_node_link = all(
        isinstance(edge, dict) and {"source", "target"} <= {*edge} for edge in edges[:1]
    )
    if not (isinstance(nodes, list) and nodes and is_node_link) or log.options.source is not None:
        yield from read_iterable(iter(edges), log)
        return
    is_directed = bool(document["directed"]) if "directed" in document else None
    log = replace(log, has_exact_labels=True, declares_ways=is_directed is not None)
    vertices = [_id_of(node, place) for place, node in enumerate(nodes)]
    for vertex, node in zip(vertices, nodes, strict=True):
        log.findings.node_points.add(vertex, node if isinstance(node, dict) else {})
    links = [_link(edge) for edge in edges]
    if _are_positions(links, vertices):
        links = [(vertices[source], vertices[target], rest) for source, target, rest in links]
    yield from as_declared(read_with_attributes(iter(links), log), is_directed, log)
    yield declare_vertices(vertices, log)


def load_document(stream: Stream, log: InputLog) -> Any:
    text = read_document(stream, log, "one JSON document")
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON ({error.msg})"
        if error.msg == "Extra data":
            cause += "; if it has an edge a line, pass --format jsonl"
        raise log.error(cause, error.lineno) from None
    except (ValueError, RecursionError):
        raise log.error("the JSON is nested too deeply or has too long a number") from None


def _id_of(node: Any, place: int | None = None) -> Any:
    """A node's id or name, or else its place. NetworkX writes a tuple as a list."""
    if isinstance(node, dict):
        node = next((node[key] for key in ("id", "key", "name") if key in node), place)
    return tuple(map(_id_of, node)) if isinstance(node, list) else node


def _link(edge: Any) -> Any:
    if not isinstance(edge, dict):
        return None, None, {}
    ends = _id_of(edge.pop("source", None)), _id_of(edge.pop("target", None))
    nested = edge.pop("attributes", None)  # where graphology has them
    return *ends, edge | nested if isinstance(nested, dict) else edge


def _are_positions(links: list[Any], vertices: list[Any]) -> bool:
    """Older D3 and NetworkX give each end as a place in the list of nodes."""
    ends = [end for link in links for end in link[:2]]
    are_places = all(type(end) is int and 0 <= end < len(vertices) for end in ends)
    return are_places and not set(map(str, ends)) <= set(map(str, vertices))


def read_gml(stream: Stream, log: InputLog) -> Iterator[LabelledEdges]:
    try:
        import networkx
    except ImportError:
        raise log.error("GML needs NetworkX: install streamoracle's `gml` extra") from None
    text = re.sub(r"\r\n?", "\n", read_document(stream, log, "GML"))
    # Other programs write parallel edges without the word that NetworkX needs to accept them.
    text = _GML_GRAPH.sub(r"\g<0> multigraph 1 ", text, count=1)
    with log.reporting("not valid GML", Exception):  # it raises many kinds besides NetworkXError
        graph = networkx.parse_gml(text, label=None)
    nodes = NodeLabels(log)
    for node, attributes in graph.nodes(data=True):
        nodes.add(node, attributes)
    log.describe("GML", nodes.description)
    log = replace(log, unit="edge", has_exact_labels=True, declares_ways=True)
    edges = read_with_attributes(iter(graph.edges(data=True)), log)
    edges = as_declared(edges, graph.is_directed(), log)
    yield from nodes.renamed(chain(edges, [declare_vertices(list(graph), log)]))
