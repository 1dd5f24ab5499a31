"""Change events other than Debezium's: the user's rule for deletions, and the signs of one."""

from __future__ import annotations

import json
import re
from functools import lru_cache
from typing import Any

from streamoracle.formats.records.changes import UNSKIPPABLE
from streamoracle.formats.records.forms import Form, form_of
from streamoracle.formats.records.json_values import without_schema

_OPERATION = re.compile(r"(?i)_*(type|(op|operation|action|event|change|kind)(_?type|_?name)?)")
_DELETION = re.compile(r"(?i).*(delete|remove)d?([._-]v?\d+)?")
_UPDATE = re.compile(r"(?i).*updated?([._-]v?\d+)?")
MAXWELL_MARKERS = (  # these say how far it is, or that a schema has changed
    *("bootstrap-start", "bootstrap-complete"),
    *("database-create", "database-alter", "table-create", "table-alter"),
)
_WRITERS = {"specversion": "a CloudEvent", "database": "Maxwell's", "after": "CockroachDB's"}


def wrapped_event(item: dict[str, Any]) -> dict[str, Any] | None:
    """The Debezium event that is the `data` of a CloudEvent. Its `op` may be an extension."""
    data = item.get("data")
    if type(data) is dict and "payload" in data:
        data = without_schema(data)
    if type(data) is not dict or not ("after" in data or "before" in data):
        return None
    event = {"op": item["iodebeziumop"]} | data if "iodebeziumop" in item else data
    return event if form_of(tuple(event)) is Form.EVENT else None


def says(row: Any, name: str, value: str) -> bool:
    """Whether the field of this name or dotted path has this value, as text or as JSON."""
    for part in [name] if name in row else name.removeprefix("after.").split("."):
        if type(row) is not dict or part not in row:
            return False
        row = row[part]
    return value == (row if type(row) is str else json.dumps(row, default=str))


@lru_cache(maxsize=256)
def operation_fields(names: tuple[str, ...]) -> list[str]:
    return [name for name in names if _OPERATION.fullmatch(str(name))]


def change_sign(row: dict[str, Any], with_updates: bool = False) -> str | None:
    """The `FIELD=VALUE` by which an object seems to delete a row, or to update one."""
    for name in operation_fields(tuple(row)):
        if type(value := row[name]) is str and is_change(name, value, with_updates):
            return f"{name}={value}"
    if type(about := row.get("metadata")) is dict and (sign := change_sign(about, with_updates)):
        return f"metadata.{sign}"  # as AWS DMS has it
    return "after=null" if row.get("after", "") is None else None


@lru_cache(maxsize=256)
def is_change(name: str, value: str, with_updates: bool) -> bool:
    if value in ("d", "D"):  # as a type, that could be anything
        return "op" in name.lower()
    return bool(_DELETION.fullmatch(value) or (with_updates and _UPDATE.fullmatch(value)))


def unknown_event(row: dict[str, Any], sign: str) -> str:
    writer = next((f", perhaps {_WRITERS[name]}" for name in _WRITERS if name in row), "")
    rule = "FIELD=VALUE" if _UPDATE.fullmatch(sign) else sign
    return (
        f"the record has {sign!r}, like a change event of an unknown kind{writer}; say which "
        f"records are deletions with --delete-when {rule}, or keep every edge with --no-changelog"
        f"{UNSKIPPABLE}"
    )
