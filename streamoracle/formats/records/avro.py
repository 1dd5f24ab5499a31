"""Avro records to Python objects, with fastavro."""

from __future__ import annotations

import json
from collections.abc import Callable
from io import BytesIO
from typing import Any

from fastavro import parse_schema, schemaless_reader

from streamoracle.errors import StreamOracleError
from streamoracle.formats.records.registry import Schema


def decoder(schema: Schema, title: str) -> tuple[str, Callable[[bytes], Any]]:
    """The full name of the schema's record, and a function that decodes one."""
    try:
        known: dict[str, Any] = {}
        for text in schema.references.values():
            parse_schema(_loaded(text), known)
        own = _loaded(schema.text)
        is_record = isinstance(own, dict) and own["type"] == "record"
        # Only a record remembers the named types that it refers to, so any other is put in one.
        holder = {"type": "record", "name": "_Holder", "fields": [{"name": "it", "type": own}]}
        parsed: Any = parse_schema(own if is_record else holder, known)
    except Exception as error:  # fastavro's errors have no common class
        raise StreamOracleError(f"{title} is not valid Avro: {error}") from None

    def decode(body: bytes) -> Any:
        stream = BytesIO(body)
        try:
            value: Any = schemaless_reader(stream, parsed, None)
        except Exception:
            raise ValueError(f"the record is cut short, or does not fit {title}") from None
        if stream.tell() != len(body):
            raise ValueError(f"the record is longer than {title} allows")
        return value if is_record else value["it"]

    return parsed["name"], decode


def _loaded(text: str) -> Any:
    return json.loads(text, object_hook=_without_times)


def _without_times(part: dict[str, Any]) -> dict[str, Any]:
    """Dates and times stay numbers, which is faster, and Python's cannot hold them all."""
    if part.get("logicalType") != "decimal":
        part.pop("logicalType", None)
    return part
