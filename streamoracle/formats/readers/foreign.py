"""Formats that are not read, recognised so that the user can be told how to convert them."""

from __future__ import annotations

import os
import re
from glob import glob
from pathlib import Path

from streamoracle.formats.display import printable
from streamoracle.formats.input_log import InputLog

_UNPACK = "unpack it and pass the edge file inside"
_LGL = ("LGL", "convert it with `awk '/^#/ {u = $2; next} NF {print u, $0}' FILE`")
_BINARY = (
    (rb"\xd0\xcf\x11\xe0", "an old Excel workbook (xls)", "save the sheet as CSV or xlsx"),
    (rb"PK\x03\x04", "an archive or a workbook inside an archive", _UNPACK),
    (rb".{257}ustar(  )?\0", "a tar archive", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a", "an archive", _UNPACK),
    (
        rb"\x04\x22\x4d\x18",
        "compressed with LZ4",
        "pipe it in, with - for the file: `lz4 -dc FILE`",
    ),
    (rb"\x93NUMPY", "a NumPy array (npy)", "in Python, pass `numpy.load(FILE)` to build()"),
    (
        rb"ARROW1\0",
        "an Arrow (Feather) file",
        "in Python, pass `pyarrow.ipc.open_file(FILE).read_all()` to build()",
    ),
    (rb"SQLite format 3\0", "an SQLite database", "export the table of edges as CSV"),
    (rb"\x89HDF|MATLAB \d", "an HDF5 or MATLAB file", "export the edges as CSV or Matrix Market"),
    (rb"\x80[\x02-\x05]", "a Python pickle", "pickles are never opened; save the edges as CSV"),
    (rb"%PDF-\d", "a PDF document", "export the edges as CSV"),
    (rb"\x89SOR\r\n\x1a\n", "an oracle", "pass the edges that it was built from"),
)
_TEXT = (
    (rb"<.*<osm\b|<osm\b", "OpenStreetMap XML", "save its streets as GraphML with OSMnx"),
    (rb"(?i:<!doctype html|<html)", "a web page (HTML)", "download the raw file instead"),
    (rb"<\?xml", "XML", "export the edges as CSV"),
    (
        rb"""(strict\s+)?(di)?graph(\s+("[^"]*"|\w+))?\s*\{(?![}'])""",
        "Graphviz DOT",
        "convert it with `networkx.to_pandas_edgelist(networkx.nx_pydot.read_dot(FILE))"
        ".replace(chr(34), '', regex=True).to_csv('edges.csv', index=False)`",
    ),
    # `# name` opens the neighbours of a vertex that an earlier line listed.
    (rb"# \S+\r?\n(?:[^\n]*\n)*?([^#\s]\S*)(?: \S+)?\r?\n(?:[^\n]*\n)*?# \1\r?\n", *_LGL),
    (rb"nodedef>", "GDF", "export the table of edges from Gephi as CSV"),
    (rb"version https://git-lfs", "a Git LFS pointer", "fetch the file itself: git lfs pull"),
)
_LAKES = {  # by what marks a table's folder
    "_delta_log": ("Delta", "deltalake.DeltaTable({!r}).to_pyarrow_table()"),
    ".hoodie": ("Hudi", "pyarrow.Table.from_batches(hudi.HudiTable({!r}).read())"),
    "metadata/*.metadata.json": ("Iceberg", "polars.scan_iceberg(NEWEST_METADATA_JSON)"),
}


def lake_warning(files: list[Path]) -> str | None:
    """If these are data files of a lake's table, why and how to read the table instead."""
    paths = (Path(os.path.normpath(file.absolute())) for file in files if file.suffix == ".parquet")
    for folder in sorted({str(folder) for path in paths for folder in path.parents}):
        for mark, (name, code) in _LAKES.items():
            if glob(mark, root_dir=folder):  # noqa: PTH207 (Path.glob raises without permission)
                return printable(
                    f"the files of this {name} table hold deleted and replaced rows too; for its "
                    f"live rows, in Python, pass `{code.format(folder)}` to build()"
                )
    return None


def refuse_foreign_bytes(head: bytes, log: InputLog) -> None:
    _refuse(head, _BINARY, log)


def refuse_foreign_text(head: bytes, log: InputLog, suffix: str = "") -> None:
    by_name = ((rb"# \S+\s*\n", *_LGL),) if suffix == ".lgl" else ()
    _refuse(head[:4096].lstrip(), _TEXT + by_name, log)


def _refuse(head: bytes, formats: tuple[tuple[bytes, str, str], ...], log: InputLog) -> None:
    for pattern, name, remedy in formats:
        if re.match(pattern, head, re.DOTALL):
            raise log.error(f"this is {name}, which is not read as edges; {remedy}")
