"""Lines that hold a whole Kafka record: `{"key": ..., "value": ...}`, or what `kcat -J` prints."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import msgspec

from streamoracle.formats.infer import names


class _Line(msgspec.Struct):
    key: msgspec.Raw = msgspec.Raw(b"null")
    value: msgspec.Raw = msgspec.Raw()
    payload: msgspec.Raw = msgspec.Raw()


_decode_line = msgspec.json.Decoder(_Line).decode


def is_dumped_record(item: dict[str, Any]) -> bool:
    """A plain `{"key": "a", "value": "b"}` is not one: it is an edge with two unusual names."""
    if "key" not in item or names.endpoint_pairs(list(item)):
        return False
    value = item.get("value", item.get("payload", ""))
    is_nested = isinstance(value, dict | list) or isinstance(item["key"], dict)
    return is_nested or value is None or "offset" in item or str(value).startswith("{")


def split_records(lines: Sequence[bytes]) -> tuple[list[bytes | None], list[bytes | None]]:
    """The values and the keys. A line that is no such record is a value without a key."""
    values: list[bytes | None] = []
    keys: list[bytes | None] = []
    for line in lines:
        try:
            record = _decode_line(line)
            value = record.value or record.payload
            key, content = (_content(record.key), _content(value)) if value else (None, line)
        except (msgspec.DecodeError, RecursionError):
            key, content = None, line
        keys.append(key)
        values.append(content)
    return values, keys


def _content(field: msgspec.Raw) -> bytes | None:
    """A string stands for the text in it."""
    text = bytes(field)
    if text.startswith(b'"'):
        return msgspec.json.decode(text).encode()
    return None if text == b"null" else text
