"""Telling a file's format, by its content before its name, and handing it to that reader."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

from streamoracle.edges.batch import LabelledEdges
from streamoracle.formats.display import printable
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.readers import metis, numbered, pajek
from streamoracle.formats.readers.edge_list import read_edge_list
from streamoracle.formats.readers.foreign import refuse_foreign_bytes, refuse_foreign_text
from streamoracle.formats.readers.json_lines import is_json_lines, read_json_lines
from streamoracle.formats.readers.parquet import (
    is_parquet,
    read_parquet_folder,
    read_parquet_stream,
)
from streamoracle.formats.text.lines import TextInput
from streamoracle.formats.text.rows import MARKS
from streamoracle.formats.text.streams import STDIN, Stream, open_stream

_WITHOUT_COLUMNS = {
    "dimacs": numbered.read_dimacs,
    "mtx": numbered.read_matrix_market,
    "metis": metis.read_metis,
    "pajek": pajek.read_pajek,
}
_COMPRESSED = (".gz", ".gzip", ".bz2", ".xz", ".zst", ".zstd")


def name_of(path: str) -> str:
    return "standard input" if path == STDIN else printable(path)


def read_file(path: str, log: InputLog) -> Iterator[LabelledEdges]:
    if path != STDIN and os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on odd paths)
        yield from read_parquet_folder(Path(path), log)
        return
    with open_stream(path, log) as stream:
        if is_parquet(stream.head) or log.options.format == "parquet":
            yield from read_parquet_stream(path, stream, log)
        else:
            yield from _read_text(open_text(stream, log), log, _suffix(path))


def open_text(stream: Stream, log: InputLog) -> TextInput:
    refuse_foreign_bytes(stream.head, log)
    text = TextInput(stream, log)
    text.skip_to(log.options.skip_rows + 1)
    return text


def _read_text(text: TextInput, log: InputLog, suffix: str) -> Iterator[LabelledEdges]:
    format_name = log.options.format or _detect(text, log, suffix)
    if format_name == "jsonl":
        return read_json_lines(text, log)
    if format_name not in _WITHOUT_COLUMNS:
        return read_edge_list(text, log, suffix)
    if log.options.columns:
        flags = ", ".join(f"--{role}" for role in log.options.columns)
        log.notice(f"{flags} not used: the {format_name} format has no columns to choose")
    return _WITHOUT_COLUMNS[format_name](text, log)


def _detect(text: TextInput, log: InputLog, suffix: str) -> str | None:
    """The format, unless it is one with an edge a row, which `edge_list` tells apart."""
    block = text.peek()
    refuse_foreign_text(block.data, log)
    if is_json_lines(block):
        return "jsonl"
    if numbered.MATRIX_BANNER.match(block.first_line()[1]):
        return "mtx"
    if pajek.OPENING.match(block.first_line(comments=MARKS)[1]):
        return "pajek"
    problem = block.first_line(comments="c" + MARKS)[1]
    if numbered.DIMACS_PROBLEM.fullmatch(problem) or problem.startswith("p sp "):
        return "dimacs"
    if not log.lists_vertices and metis.is_metis(text, suffix):
        return "metis"
    return None


def _suffix(path: str) -> str:
    """The name's extension, under that of any compression."""
    suffixes = [suffix.lower() for suffix in Path(path).suffixes]
    return next((suffix for suffix in reversed(suffixes) if suffix not in _COMPRESSED), "")
