"""From a path to the streams of its data: a file, the file in a zip, a sheet, a folder's parts."""

from __future__ import annotations

import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import takewhile
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from streamoracle.formats.display import excerpt, printable
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.readers.foreign import WITH_GEOPANDAS, lake_warning
from streamoracle.formats.readers.workbook import open_sheet
from streamoracle.formats.text.streams import DAMAGE, STDIN, Stream, decompressed, open_stream
from streamoracle.paths import parts_of

_COMPRESSED = (".gz", ".gzip", ".bz2", ".xz", ".zst", ".zstd")
_ZIP = re.compile(rb"PK(\x03\x04|\x05\x06)")
_ZIP_FAULTS = (*DAMAGE, UnicodeError, OverflowError, RuntimeError)  # the last: a password
_NOT_DATA = re.compile(r"(.*/)?(\.(?!/)|__MACOSX/|(readme|licen[cs]e)[^/]*$)", re.IGNORECASE)
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


def name_of(path: str) -> str:
    return "standard input" if path == STDIN else printable(path)


def suffix_of(name: str) -> str:
    """The name's extension, under that of any compression."""
    suffixes = [suffix.lower() for suffix in Path(name).suffixes]
    return next((suffix for suffix in reversed(suffixes) if suffix not in _COMPRESSED), "")


def is_parquet(head: bytes) -> bool:
    """`PAR1` alone could be a label, but no line of text goes on with a control code."""
    return head.startswith(b"PAR1") and head[4:5] not in b"\t\r\n" and head[4] < ord(" ")


def open_parts(path: str, log: InputLog) -> Iterator[Stream]:
    """Each stream is open until the next is asked for. It is read with its own `log`."""
    parts = [] if path == STDIN else parts_of(path)
    warning = lake_warning(parts)
    if path == STDIN or parts == [Path(path)]:
        if warning:
            log.notice(warning)
        with _open_part(path, log) as stream:
            yield stream
        return
    if warning:
        raise log.error(warning)
    _check_alike(parts, log)
    for part in parts:
        with _open_part(str(part), replace(log, name=printable(part), folder=log.name)) as stream:
            yield stream


def _check_alike(parts: list[Path], log: InputLog) -> None:
    def kind(part: Path) -> str:
        with open_stream(str(part), log) as stream:
            suffix = suffix_of(part.name)
            return "Parquet" if is_parquet(stream.head) else re.sub(r"\.\d+", "", suffix)

    if not parts:
        raise log.error("the folder has no files to read")
    first = kind(parts[0])
    for part in parts[1:]:
        if kind(part) != first:
            raise log.error(
                f"a folder is read only if all its files are parts like {printable(parts[0].name)}"
                f", and {printable(part.name)} is not one; name the files to read instead"
            )


@contextmanager
def _open_part(path: str, log: InputLog) -> Iterator[Stream]:
    folders = takewhile(lambda name: "=" in name[1:], reversed(Path(path).parent.parts))
    pairs = (map(unquote, os.fsencode(folder).split(b"=", 1)) for folder in reversed(list(folders)))
    log = replace(log, partition={key: "" if each == _HIVE_NULL else each for key, each in pairs})
    with ExitStack() as stack:
        stream = stack.enter_context(open_stream(path, log))
        yield _unzip(stream, log, stack) if _ZIP.match(stream.head) else stream


def _unzip(stream: Stream, log: InputLog, stack: ExitStack) -> Stream:
    file = stack.enter_context(stream.as_file())
    with log.reporting("the zip archive cannot be read", *_ZIP_FAULTS):
        archive = stack.enter_context(zipfile.ZipFile(file))
        names = [name for name in archive.namelist() if not name.endswith("/")]
        is_workbook = "xl/workbook.xml" in names
        if not is_workbook:
            name = _only_file(names, log)
            member = stack.enter_context(archive.open(name))
    if is_workbook:
        return stack.enter_context(open_sheet(file, archive, log))
    log.describe(f"{excerpt(name)} in a zip archive")
    return decompressed(Stream(member, name, log, "zip"), log, stack)


def _only_file(names: list[str], log: InputLog) -> str:
    if "mimetype" in names or "[Content_Types].xml" in names:
        raise log.error("this office file is not an xlsx workbook; save the sheet as CSV or xlsx")
    data = [name for name in names if not _NOT_DATA.match(name)]
    if any(PurePosixPath(name).suffix == ".npy" for name in data):
        raise log.error(
            "this is a NumPy archive (npz); in Python, pass `scipy.sparse.load_npz(FILE)` to "
            "build() if SciPy wrote it, or else an array of numpy.load(FILE)"
        )
    if any(PurePosixPath(name).suffix.lower() == ".shp" for name in data):
        raise log.error(f"this is a zipped shapefile, which is not read; {WITH_GEOPANDAS}")
    if len(data) != 1:
        listed = ", ".join(map(excerpt, data[:10])) or "nothing"
        raise log.error(
            f"a zip archive is read if it has one file, and this has {listed}; "
            "pipe the edges in, with - for the file: `unzip -p FILE NAME`"
        )
    return data[0]
