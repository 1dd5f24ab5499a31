"""Where an oracle may be written: in place of nothing, an empty file or another oracle."""

from __future__ import annotations

from contextlib import AbstractContextManager
from pathlib import Path
from typing import BinaryIO

from streamoracle.errors import OptionError
from streamoracle.files import replacing
from streamoracle.oracle.file import MAGIC
from streamoracle.paths import FilePath, format_suffix

_TABLE_SUFFIXES = (".parquet", ".pq", ".geojson")


def replacing_oracle(path: FilePath) -> AbstractContextManager[BinaryIO]:
    """As `replacing`. A damaged oracle is known by how it begins, or by the index at its end."""
    if Path(path).is_file():
        with Path(path).open("rb") as old:
            start = old.read(4)
            old.seek(max(0, Path(path).stat().st_size - (1 << 20)))
            if not MAGIC.startswith(start) and b'{"distance_type": "<' not in old.read():
                raise OptionError(f"{path} is not an oracle: remove it, or name another output")
    if format_suffix(path) in _TABLE_SUFFIXES:
        raise OptionError(f"{path} names a table, but an oracle has its own format: use .oracle")
    return replacing(path)
