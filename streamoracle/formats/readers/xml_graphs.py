"""GraphML and GEXF, streamed through Expat. Entities are never expanded."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from xml.parsers import expat

from streamoracle.edges.batch import LabelledEdges
from streamoracle.errors import InputError
from streamoracle.formats.axes import is_axis
from streamoracle.formats.display import printable
from streamoracle.formats.infer.ways import BOTH, DIRECTED, WayColumn
from streamoracle.formats.input_log import BOTH_WAYS, InputLog
from streamoracle.formats.limits import MAX_LABEL_BYTES
from streamoracle.formats.readers.node_labels import NodeLabels
from streamoracle.formats.readers.objects import declare_vertices, read_with_attributes
from streamoracle.formats.text.decoding import Undecodable
from streamoracle.formats.text.lines import utf8_pieces
from streamoracle.formats.text.streams import Stream

_LOOKAHEAD = 2**14  # edges, whose attributes may hold whole geometries
_LONGEST_VALUE = 200  # of an edge's attribute: more than any number takes
_TITLES = {"graphml": "GraphML", "gexf": "GEXF"}

_WAY = WayColumn(2, "directed", DIRECTED, is_strict=True)  # its words serve GEXF's `type` too

_Edge = tuple[str | None, str | None, str, dict[str, str]]  # the ends, the way, the attributes


def read_xml_graph(stream: Stream, log: InputLog) -> Iterator[LabelledEdges]:
    log = replace(log, unit="edge", has_exact_labels=True, declares_ways=True)
    graph = _Graph(stream, log)
    way = _WAY if log.options.directed else None
    edges = read_with_attributes(graph.edges(), log, _LOOKAHEAD, way)
    yield from graph.nodes.renamed(chain(edges, graph.declared))
    log.note_declaration(is_directed := any(_WAY.way_of(value) != BOTH for value in graph.ways))
    if way and not is_directed:
        log.notice(BOTH_WAYS)


class _Graph:
    """The two formats differ in little but how they declare and attach an edge's attributes."""

    def __init__(self, stream: Stream, log: InputLog) -> None:
        self.declared: list[LabelledEdges] = []
        self.ways: set[str] = set()
        self.nodes = NodeLabels(log)
        self._usual_way = ""
        self._log = log
        self._pieces, is_utf8 = utf8_pieces(stream, log)
        self._parser = parser = expat.ParserCreate("utf-8" if is_utf8 else None)
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._add_text
        parser.EntityDeclHandler = self._refuse_entity
        self._open: list[str] = []  # the elements that we are inside
        self._graphs = 0
        self._names: dict[tuple[str | None, str | None], str] = {}  # of attributes: by owner, id
        self._owners: list[dict[str, str]] = [{}]  # the attributes of each open node or edge
        self._defaults: dict[str, str] = {}
        self._domain = ""  # of GEXF's current group of attributes
        self._name: str | None = None  # of the attribute that is being declared or given
        self._text = ""
        self._edge: _Edge = (None, None, "", {})
        self._edges: list[_Edge] = []
        self._vertices: list[str | None] = []

    def edges(self) -> Iterator[_Edge]:
        try:
            for index, piece in enumerate(self._pieces):
                self._parser.Parse(piece if index else piece.lstrip(), False)
                yield from self._take_edges()
            self._parser.Parse(b"", True)
        except Undecodable as error:
            raise self._error(str(error)) from None
        except InputError:
            raise
        except (expat.ExpatError, ValueError, LookupError) as error:  # the last two: an encoding
            raise self._error(
                f"the XML is damaged or cut short, or needs --encoding ({printable(error)})"
            ) from None
        yield from self._take_edges()

    def _take_edges(self) -> list[_Edge]:
        if self._vertices:
            self.declared.append(declare_vertices(self._vertices, self._log))
        edges, self._edges, self._vertices = self._edges, [], []
        return edges

    def _start(self, tag: str, given: dict[str, str]) -> None:
        tag, parent = tag.rpartition(":")[2], self._open[-1] if self._open else None
        self._open.append(tag)
        self._text = ""
        if tag == "data":
            self._name = self._names.get((parent, given.get("key")))
        elif tag == "edge" and parent in ("graph", "edges"):
            self.ways.add(way := given.get("directed") or given.get("type") or self._usual_way)
            self._owners.append(attributes := dict(self._defaults))
            self._edge = given.get("source"), given.get("target"), way, attributes
            if "weight" in given:
                attributes["weight"] = given["weight"]
        elif tag == "node" and parent in ("graph", "nodes"):
            self._vertices.append(given.get("id"))
            self._owners.append(given)
        elif tag == "attvalue" and len(self._open) > 2:
            if name := self._names.get((self._open[-3], given.get("for", given.get("id")))):
                self._owners[-1][name] = given.get("value", "")
        else:
            self._start_declaration(tag, parent, given)

    def _start_declaration(self, tag: str, parent: str | None, given: dict[str, str]) -> None:
        if parent is None:
            if tag not in _TITLES:
                raise self._error("this XML is neither GraphML nor GEXF")
            self._log.describe(_TITLES[tag], self.nodes.description)
        elif tag == "graph":
            self._graphs += parent in _TITLES
            if self._graphs > 1:
                raise self._error("a second graph starts here; save each in a file of its own")
            usual = given.get("edgedefault") or given.get("defaultedgetype")
            self._usual_way = usual or self._usual_way or "undirected"
        elif tag == "attributes":
            self._domain = given.get("class", "")
        elif tag in ("key", "attribute"):
            key = given.get("id", "")
            name = given.get("attr.name", given.get("title", key))
            domain = self._domain if tag == "attribute" else given.get("for", "all")
            self._name = None
            if domain in ("edge", "all"):
                self._name = self._names["edge", key] = name
            if domain in ("node", "all") and (
                name.casefold() in self.nodes.wanted or is_axis(name)
            ):
                self._names["node", key] = name
            if domain in ("graph", "all") and name == "crs":
                self._names["graph", key] = name
        elif tag == "hyperedge":
            raise self._error("a hyperedge has no two ends, and is not read")

    def _add_text(self, text: str) -> None:
        if self._name:
            self._text = (self._text + text).lstrip()[: MAX_LABEL_BYTES + 1]

    def _end(self, _tag: str) -> None:
        tag = self._open.pop()
        if tag == "edge" and self._open[-1] in ("graph", "edges"):
            self._edges.append(self._edge)
            self._owners.pop()
        elif tag == "node" and self._open[-1] in ("graph", "nodes"):
            node = self._owners.pop()
            self.nodes.add(node.get("id"), node)
        elif self._name and tag == "data" and self._open[-1] == "graph":
            self._log.findings.node_points.crs, self._name = self._text, None
        elif self._name and tag in ("data", "default"):
            if value := self._text[: None if self._open[-1] == "node" else _LONGEST_VALUE].strip():
                (self._owners[-1] if tag == "data" else self._defaults)[self._name] = value
            self._name = None

    def _refuse_entity(self, *_: object) -> None:
        raise self._error("the XML declares an entity, and those are never expanded")

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._log.name}, line {self._parser.CurrentLineNumber}: {cause}")
