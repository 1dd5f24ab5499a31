"""Where a command's CSV goes."""

from __future__ import annotations

import gzip
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, cast

from streamoracle.files import replacing


@contextmanager
def csv_output(path: str) -> Iterator[BinaryIO]:
    """Standard output for -, else a file that appears whole or not at all, gzipped if named so."""
    if path == "-":
        yield sys.stdout.buffer
        return
    with replacing(path) as stream:
        if not path.endswith(".gz"):
            yield stream
            return
        with gzip.GzipFile("", "wb", compresslevel=1, fileobj=stream, mtime=0) as packed:
            yield cast(BinaryIO, packed)
