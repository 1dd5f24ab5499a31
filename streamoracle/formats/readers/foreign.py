"""Formats that are not read, recognised so that the user can be told how to convert them."""

from __future__ import annotations

import os
import re
from glob import glob
from pathlib import Path

from streamoracle.formats.display import printable
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.text.decoding import stated_encoding

_UNPACK = "unpack it and pass the edge file inside"
WITH_GEOPANDAS = "convert it with `geopandas.read_file(FILE).to_parquet('table.parquet')`"
_WITH_OSMNX = "save its streets as GraphML with OSMnx"
_FENCE = re.compile(rb'([^"]*\n)? *(```|~~~)\w*[\r\n]\s*[^\s{]')  # JSON Lines may have one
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
    (rb"\0\0\x27\x0a.{24}\xe8\x03\0\0", "a shapefile", WITH_GEOPANDAS),
    (rb"[\x03\x83].[\x01-\x0c][\x01-\x1f].{8}\0\0", "a shapefile's table (dbf)", WITH_GEOPANDAS),
    (rb"SQLite format 3\0.{52}GP(KG|1\d)", "a GeoPackage", WITH_GEOPANDAS),
    (rb"fgb\x03fgb", "a FlatGeobuf file", WITH_GEOPANDAS),
    (rb"\0\0\0.\n\tOSMHeader", "an OpenStreetMap extract (pbf)", _WITH_OSMNX),
    (rb"Obj\x01", "an Avro file", "in Python, pass `fastavro.reader(open(FILE, 'rb'))` to build()"),
    (rb"ORC[\0-\x1f]", "an ORC file", "in Python, pass `pyarrow.orc.read_table(FILE)` to build()"),
    (rb".{8}DUCK.\0", "a DuckDB database", "export the table as CSV or Parquet"),
    (rb"(RDX[23]\n)?X\n\0\0\0", "a file of R's", "save the table with `write.csv`"),
    (rb"<stata_dta>|\$FL[23]@", "a Stata or SPSS file", "export the table as CSV"),
    (rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*", "an image", "export the table as CSV"),
    (rb"SQLite format 3\0", "an SQLite database", "export the table of edges as CSV"),
    (rb"\x89HDF|MATLAB \d", "an HDF5 or MATLAB file", "export the edges as CSV or Matrix Market"),
    (rb"\x80[\x02-\x05]", "a Python pickle", "pickles are never opened; save the edges as CSV"),
    (rb"%PDF-\d", "a PDF document", "export the edges as CSV"),
    (rb"\x89SOR\r\n\x1a\n", "an oracle", "pass the edges that it was built from"),
)
_TEXT = (
    (rb"<.*<osm\b|<osm\b", "OpenStreetMap XML", _WITH_OSMNX),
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
    is_dense = len(re.findall(rb"[\0-\x08]", head[:256])) > 2 and b"\0" in head[:256]
    is_dense = is_dense and not re.match(rb"[\t\r -~]+\n", head)  # else it is damaged text
    if is_dense and not stated_encoding(head, log) and not _may_be_utf16(head[:256]):
        raise log.error("this is a binary file of an unknown format; export the table as CSV")


def _may_be_utf16(head: bytes) -> bool:
    """Without a byte-order mark, in a script whose letters have no zero byte."""
    texts = (head.decode(order, "ignore") for order in ("utf-16-le", "utf-16-be"))
    return any("\n" in text and "".join(text.split()).isprintable() for text in texts)


def refuse_foreign_text(head: bytes, log: InputLog, suffix: str = "") -> None:
    by_name = ((rb"# \S+\s*\n", *_LGL),) if suffix == ".lgl" else ()
    _refuse(head[:4096].lstrip(), _TEXT + by_name, log)
    if (fence := _FENCE.match(head[:4096])) and log.options.on_bad_row == "fail":
        cause = "this is a Markdown fence; delete it, the one that closes it, and any text outside"
        raise log.error(cause, log.options.skip_rows + 1 + (fence[1] or b"").count(b"\n"))


def _refuse(head: bytes, formats: tuple[tuple[bytes, str, str], ...], log: InputLog) -> None:
    for pattern, name, remedy in formats:
        if re.match(pattern, head, re.DOTALL):
            raise log.error(f"this is {name}, which is not read as edges; {remedy}")
