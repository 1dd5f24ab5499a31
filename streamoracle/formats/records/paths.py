"""The fields of a nested record by their paths, and by the dotted names that users give them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from streamoracle.formats.infer.heading import Heading, is_position, named

FieldPath = tuple[str, ...]
KEY = "\0key"  # starts the paths into the record's key, apart from any field named "key"
_DEEPEST = 8
_ENVELOPE = re.compile(
    r"^(value\.)?(data\.(?=payload\.|after\.|before\.))?(payload\.)?(after\.|before\.)?"
)


def flatten(item: dict[str, Any], prefix: FieldPath = ()) -> dict[FieldPath, Any]:
    """Every field by its path: those that hold objects, and the fields of those too."""
    fields = {}
    for name, value in item.items():
        fields[path := prefix + (name,)] = value  # noqa: RUF005 (this is faster)
        if type(value) is dict and len(path) < _DEEPEST:
            fields |= flatten(value, path)
    return fields


def title(path: FieldPath) -> str:
    return ".".join(map(str, path)).replace(KEY, "key")


def find(paths: Sequence[FieldPath], role: str, name: str | int, row: str = "") -> FieldPath:
    """The field that the user means, whether or not they named the envelope around it.

    `row` is the name of the object that holds the ends, if they are nested.
    """
    titles = [title(path) for path in paths]
    if isinstance(name, str):
        inner = _ENVELOPE.sub("", name)
        beside = [f"{row}.{name}"] if row else []
        for spelling in (*beside, name, inner, f"key.{inner}"):
            found = [paths[index] for index in named(titles, spelling)]
            found = [path for path in found if path[0] != KEY] or found
            if len(found) == 1:
                return found[0]
    listed = sorted(paths, key=len)  # a position counts among the fields at the top
    return listed[Heading([title(path) for path in listed], len(listed)).find(role, name)]


def is_elsewhere(paths: Sequence[FieldPath], name: str | int) -> bool:
    """Whether a name is neither that of a field here, nor one for the key."""
    inner = _ENVELOPE.sub("", str(name))
    is_for_key = inner.partition(".")[0] == "key"
    return not (is_position(name) or is_for_key or named([*map(title, paths)], inner))
