"""Formats that are not read, recognised so that the user can be told how to convert them."""

from __future__ import annotations

import re

from streamoracle.formats.input_log import InputLog


def _with_networkx(reader: str) -> str:
    return (
        "convert it with NetworkX: "
        f"networkx.to_pandas_edgelist(networkx.{reader}).to_csv('edges.csv', index=False)"
    )


_SAVE_AS_CSV = "save the sheet as CSV"
_BINARY = (
    (rb"PK\x03\x04.*(\[Content_Types\]|xl/|docProps/)", "an Excel workbook (xlsx)", _SAVE_AS_CSV),
    (rb"PK\x03\x04.*opendocument", "an OpenDocument spreadsheet (ods)", _SAVE_AS_CSV),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook (xls)", _SAVE_AS_CSV),
    (rb"PK\x03\x04.*\.npy", "a NumPy archive (npz)", "load it in Python and pass it to build()"),
    (rb"PK(\x03\x04|\x05\x06)", "a zip archive", "unpack it, or pipe it in: unzip -p FILE"),
    (rb".{257}ustar(  )?\0", "a tar archive", "unpack it and pass the edge file inside"),
    (rb"7z\xbc\xaf|Rar!\x1a", "an archive", "unpack it and pass the edge file inside"),
    (rb"\x04\x22\x4d\x18", "compressed with LZ4", "pipe it in: lz4 -dc FILE"),
    (rb"\x93NUMPY", "a NumPy array (npy)", "pass numpy.load(FILE) to build() in Python"),
    (rb"ARROW1\0", "an Arrow (Feather) file", "save it as Parquet or CSV"),
    (rb"SQLite format 3\0", "an SQLite database", "export the table of edges as CSV"),
    (rb"\x89HDF|MATLAB \d", "an HDF5 or MATLAB file", "export the edges as CSV or Matrix Market"),
    (rb"\x80[\x02-\x05]", "a Python pickle", "pickles are never opened; save the edges as CSV"),
    (rb"%PDF-\d", "a PDF document", "export the edges as CSV"),
    (
        rb"\x89SOR\r\n\x1a\n",
        "an oracle",
        "pass the edges that it was built from",
    ),
)
_TEXT = (
    (rb"<.*<graphml|<graphml", "GraphML", _with_networkx("read_graphml(FILE)")),
    (rb"<.*<gexf|<gexf", "GEXF", _with_networkx("read_gexf(FILE)")),
    (rb"<.*<osm\b|<osm\b", "OpenStreetMap XML", "export its edges as CSV with OSMnx"),
    (rb"(?i:<!doctype html|<html)", "a web page (HTML)", "download the raw file instead"),
    (rb"<\?xml", "XML", "export the edges as CSV"),
    (rb"((Creator|Version|#)[^\r\n]*+\s++)*+graph\s*\[", "GML", _with_networkx("read_gml(FILE)")),
    (
        rb"""(strict\s+)?(di)?graph(\s+("[^"]*"|\w+))?\s*\{(?![}'])""",
        "Graphviz DOT",
        _with_networkx("nx_pydot.read_dot(FILE)"),
    ),
    (rb"nodedef>", "GDF", "export the table of edges from Gephi as CSV"),
    (rb"version https://git-lfs", "a Git LFS pointer", "fetch the file itself: git lfs pull"),
    (
        rb"""\{\s*[\r\n]|\[\s*[\[{]|\{[^\r\n]*"(nodes|links|edges|features)"\s*:\s*\[""",
        "one JSON document",
        "write one edge a line (JSON Lines), as by jq -c '.[]' or jq -c '.edges[]'",
    ),
)


def refuse_foreign_bytes(head: bytes, log: InputLog) -> None:
    _refuse(head, _BINARY, log)


def refuse_foreign_text(head: bytes, log: InputLog) -> None:
    _refuse(head[:4096].lstrip(), _TEXT, log)


def _refuse(head: bytes, formats: tuple[tuple[bytes, str, str], ...], log: InputLog) -> None:
    for pattern, name, remedy in formats:
        if re.match(pattern, head, re.DOTALL):
            raise log.error(f"this is {name}, which is not read as edges; {remedy}")
