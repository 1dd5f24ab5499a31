"""Telling a file's format, by its content before its name, and handing it to that reader."""

from __future__ import annotations

import re
from collections.abc import Iterator

from streamoracle.edges.batch import LabelledEdges
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.readers import documents, metis, numbered, pajek, tntp
from streamoracle.formats.readers.adjacency import read_adjacency_list
from streamoracle.formats.readers.edge_list import read_edge_list
from streamoracle.formats.readers.foreign import refuse_foreign_bytes, refuse_foreign_text
from streamoracle.formats.readers.parquet import read_parquet
from streamoracle.formats.readers.parts import is_parquet, open_parts, suffix_of
from streamoracle.formats.readers.xml_graphs import read_xml_graph
from streamoracle.formats.text.decoding import stated_encoding
from streamoracle.formats.text.lines import LineBlock, TextInput
from streamoracle.formats.text.rows import MARKS
from streamoracle.formats.text.streams import Stream

_NOT_IN_LINES = {
    "parquet": read_parquet,
    "graphml": read_xml_graph,
    "gexf": read_xml_graph,
    "gml": documents.read_gml,
    "json": documents.read_json_document,
}
_WITHOUT_COLUMNS = {
    "dimacs": numbered.read_dimacs,
    "mtx": numbered.read_matrix_market,
    "metis": metis.read_metis,
    "pajek": pajek.read_pajek,
    "adjlist": read_adjacency_list,
}
_OPENINGS = {
    "graphml": r"(<.*)?<(\w+:)?graphml\b",
    "gexf": r"(<.*)?<gexf\b",
    "gml": r"((Creator|Version)\s++(\"[^\"]*+\"|\S++)\s++|#[^\r\n]*+\s++)*+graph\s*\[",
    "json": (
        r"\{\s*[\r\n]|\[\s*[\[{]"
        r'|\{[^\r\n]*"(multigraph"|(nodes|links|edges|features)"\s*:\s*\[)'
    ),
}
_SECOND_JSON_VALUE = re.compile(r"[}\]][ \t]*[\r\n]\s*[{\[]")


def read_file(path: str, log: InputLog) -> Iterator[LabelledEdges]:
    for stream in open_parts(path, log):
        yield from read_part(stream, stream.log)


def read_part(
    stream: Stream, log: InputLog, text: TextInput | None = None
) -> Iterator[LabelledEdges]:
    """`text` is the stream's, if that has been opened."""
    if format_name := binary_or_document(stream, log):
        batches = _NOT_IN_LINES[format_name](stream, log)
    else:
        batches = _read_text(text or open_text(stream, log), log, suffix_of(stream.name))
    for batch in batches:
        log.check_decoded([batch.sources, batch.targets, batch.declared])
        yield batch


def binary_or_document(stream: Stream, log: InputLog) -> str | None:
    """The format, if it is one that is not read line by line."""
    if is_parquet(stream.head):
        return "parquet"
    if log.options.format or log.options.skip_rows:
        return log.options.format if log.options.format in _NOT_IN_LINES else None
    encoding = stated_encoding(stream.head, log) or "utf-8"
    head = stream.head.decode(encoding, "ignore").removeprefix("\ufeff").lstrip()
    found = next((name for name, top in _OPENINGS.items() if re.match(top, head, re.DOTALL)), None)
    return None if found == "json" and _SECOND_JSON_VALUE.search(head) else found


def open_text(stream: Stream, log: InputLog) -> TextInput:
    refuse_foreign_bytes(stream.head, log)
    text = TextInput(stream, log)
    text.skip_to(log.options.skip_rows + 1)
    return text


def _read_text(text: TextInput, log: InputLog, suffix: str) -> Iterator[LabelledEdges]:
    format_name = text_format(text, log, suffix)
    if format_name == "jsonl":
        # Its decoders would add a twentieth to the start of every other build.
        from streamoracle.formats.readers.json_lines import read_json_lines

        return read_json_lines(text, log)
    if format_name == "tntp":
        return tntp.read_tntp(text, log)
    if format_name not in _WITHOUT_COLUMNS:
        return read_edge_list(text, log, suffix)
    if log.options.columns:
        flags = ", ".join(f"--{role}" for role in log.options.columns)
        log.notice(f"{flags} not used: the {format_name} format has no columns to choose")
    return _WITHOUT_COLUMNS[format_name](text, log)


def text_format(text: TextInput, log: InputLog, suffix: str) -> str | None:
    """The format, unless it is one with an edge a row, which `edge_list` tells apart."""
    if log.options.format:
        return log.options.format
    block = text.peek()
    refuse_foreign_text(block.data, log, suffix)
    if is_json_lines(block):
        return "jsonl"
    if numbered.MATRIX_BANNER.match(block.first_line()[1]):
        return "mtx"
    if pajek.OPENING.match(block.first_line(comments=MARKS)[1]):
        return "pajek"
    if tntp.METADATA.match(block.first_line(comments="~")[1]):
        return "tntp"
    problem = block.first_line(comments="c" + MARKS)[1]
    if numbered.DIMACS_PROBLEM.fullmatch(problem) or problem.startswith("p sp "):
        return "dimacs"
    if log.lists_vertices:
        return None
    if suffix == ".adjlist":
        return "adjlist"
    return "metis" if metis.is_metis(text, suffix) else None


def is_json_lines(block: LineBlock) -> bool:
    return bool(re.match(r'\{\s*["}]|\[\s*\{\s*".*\]$', block.first_line(comments="#/`")[1]))
