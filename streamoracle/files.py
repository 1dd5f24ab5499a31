"""Writing a result so that readers see all of the old file or all of the new one."""

from __future__ import annotations

import errno
import gzip
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from streamoracle.errors import StreamOracleError
from streamoracle.paths import FilePath


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """A new file, open for writing and reading, which takes the place of `path` on a clean exit.

    Enter it before the work starts: a place that cannot be written fails at once.
    """
    if Path(path).is_dir():
        raise StreamOracleError(f"cannot write {path}: it is a folder")
    if Path(path).exists() and not Path(path).is_file():  # a pipe or a device: never replace it
        with _naming(path), Path(path).open("wb") as device, tempfile.TemporaryFile() as stream:
            yield stream
            stream.seek(0)
            shutil.copyfileobj(stream, device)
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name[:200]}.{os.urandom(4).hex()}.part")
    try:
        stream = draft.open("x+b")
    except OSError as error:
        raise StreamOracleError(f"cannot write {path}: {error.strerror}") from error
    try:
        with _naming(path), stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _naming(path: FilePath) -> Iterator[None]:
    """A write that runs out of room does not say where. Scratch files lie beside the output too."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or error.filename:
            raise
        raise StreamOracleError(f"cannot write {path}: {error.strerror}") from error


@contextmanager
def csv_output(path: FilePath) -> Iterator[BinaryIO]:
    """Standard output for -, else a file that appears whole or not at all, gzipped if named so."""
    if path == "-":
        yield sys.stdout.buffer
        return
    with replacing(path) as stream:
        if not str(path).endswith(".gz"):
            yield stream
            return
        with gzip.GzipFile("", "wb", compresslevel=1, fileobj=stream, mtime=0) as packed:
            yield cast(BinaryIO, packed)
