"""The topics and record schemas defined in `topics/`, for one edge topic."""

from __future__ import annotations

import json
import re
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from streamoracle.errors import InputError

_PACKAGE = Path(__file__).parents[3]
# An installed wheel carries the folder inside the package; a checkout has it beside the package.
FOLDER = _PACKAGE / "topics" if (_PACKAGE / "topics").is_dir() else _PACKAGE.parent / "topics"

OPTIONAL_SETTINGS = ("segment.bytes",)  # left out where the cluster refuses them


class Topic(NamedTuple):
    name: str
    partitions: int
    config: Mapping[str, str]


@cache
def definitions() -> dict[str, dict[str, Any]]:
    return tomllib.loads((FOLDER / "topics.toml").read_text(encoding="utf-8"))


def topic(role: str, edges: str, count: int = 1) -> Topic:
    """The topic with that role. `count` is the partition or shard count, where users choose it."""
    definition = definitions()[role]
    partitions = definition["partitions"]
    return Topic(
        definition["name"].format(edges=edges, shards=count),
        partitions if isinstance(partitions, int) else count,
        {key: str(value) for key, value in definition["config"].items()},
    )


def role_of(name: str, edges: str) -> str | None:
    """The role that the topic called `name` has for the edge topic, if any."""
    for role, definition in definitions().items():
        if re.fullmatch(definition["name"].format(edges=re.escape(edges), shards=r"\d+"), name):
            return role
    return None


def worker_group(edges: str, shards: int) -> str:
    return f"{edges}.streamoracle.workers-{shards}"


@cache
def schema(kind: str) -> dict[str, Any]:
    return json.loads((FOLDER / "schemas" / f"{kind}.json").read_text(encoding="utf-8"))


def encode(kind: str, fields: Mapping[str, Any]) -> bytes:
    """A JSON record, stamped with the current version of its schema."""
    version = schema(kind)["properties"]["version"]["const"]
    return json.dumps({"version": version, **fields}, separators=(",", ":")).encode()


def decode(kind: str, value: bytes | None) -> dict[str, Any]:
    """The fields of a JSON record, without its version. A newer version is refused."""
    try:
        fields = json.loads(value or b"")
        version = fields.pop("version")
        is_newer = version > schema(kind)["properties"]["version"]["const"]
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"found something other than a {kind} record of streamoracle") from None
    if is_newer:
        raise InputError(f"a {kind} record has format version {version}: upgrade streamoracle")
    if missing := set(schema(kind)["required"]) - {"version", *fields}:
        raise InputError(f"a {kind} record lacks {', '.join(sorted(missing))}")
    return fields
