"""How a user names a place: by a path or by a Kafka URL."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

FilePath = str | os.PathLike[str]


def is_url(place: object) -> bool:
    return isinstance(place, str | os.PathLike) and str(place).lower().startswith("kafka:/")


def has_url(edges: object) -> bool:
    """Whether `edges` is a Kafka URL, or a list with one, and not files or a graph."""
    return any(map(is_url, as_list(edges)[:1000]))  # a longer list is one of edges


def as_list(edges: object) -> Sequence[object]:
    return edges if isinstance(edges, list | tuple) else [edges]


def parts_of(path: FilePath) -> list[Path]:
    """The data files below a folder, without such as `_SUCCESS` and `.crc`; or the one file."""
    if not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on odd paths)
        return [Path(path)]
    return [
        part
        for part in sorted(Path(path).rglob("*"))
        if part.is_file()
        and not any(name.startswith(("_", ".")) for name in part.relative_to(path).parts)
    ]


def format_suffix(path: FilePath) -> str:
    """In lower case, and apart from any .gz after it."""
    return os.path.splitext(os.fspath(path).lower().removesuffix(".gz"))[1]  # noqa: PTH122
