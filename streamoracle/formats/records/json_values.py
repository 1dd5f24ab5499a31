"""JSON text to Python objects, and Kafka Connect's ways of writing decimals in it."""

from __future__ import annotations

import base64
import json
from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache
from typing import Any

import msgspec

from streamoracle.formats.display import excerpt

_CONNECT_DECIMAL = "org.apache.kafka.connect.data.Decimal"
_LARGEST_SCALE = 20_000  # PostgreSQL's is 16,383

Decimals = tuple[tuple[tuple[str, ...], int], ...]  # the path to each decimal, and its scale


class _Envelope(msgspec.Struct, forbid_unknown_fields=True):
    """Connect repeats the schema in every record. Left as text, it is parsed only once."""

    schema: msgspec.Raw
    payload: Any


_decode = msgspec.json.Decoder().decode
_decode_envelope = msgspec.json.Decoder(_Envelope).decode


def load_json(text: bytes) -> Any:
    """The value, without any Connect envelope. A ValueError says why the text is not JSON."""
    try:
        if text.startswith(b'{"schema":'):
            envelope = _decode_envelope(text)
            return _with_decimals(envelope.payload, _decimals_in_text(bytes(envelope.schema)))
        value = _decode(text)
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        value = _load_leniently(text)
    return without_schema(value) if type(value) is dict and "payload" in value else value


def without_schema(value: Any) -> Any:
    """The payload of a Connect envelope, and any other value as it is."""
    if type(value) is dict and "payload" in value and value.keys() <= {"schema", "payload"}:
        return _with_decimals(value["payload"], _decimals_in(value.get("schema")))
    return value


def is_scaled(value: object) -> bool:
    """Whether this is a decimal that carries its scale, as Debezium and Confluent write some."""
    return isinstance(value, dict) and value.keys() - {"precision"} == {"scale", "value"}


def decimal_of(unscaled: object, scale: object) -> Decimal:
    """`unscaled` is a big-endian integer in two's complement: its bytes, or those in base64."""
    try:
        data = base64.b64decode(unscaled, validate=True) if type(unscaled) is str else unscaled
        if isinstance(data, bytes) and type(scale) is int and abs(scale) <= _LARGEST_SCALE:
            return Decimal(f"{int.from_bytes(data, signed=True)}E{-scale}")
    except ValueError:
        pass
    raise ValueError(f"{excerpt(unscaled)} with the scale {excerpt(scale)} is not a decimal")


def _load_leniently(text: bytes) -> Any:
    """Python's own parser also takes NaN and lone surrogates, which unused fields may hold."""
    record = text.decode(errors="replace")
    try:
        return json.loads(text.decode())
    except json.JSONDecodeError as error:
        raise ValueError(f"not valid JSON ({error.msg}): {excerpt(record)}") from None
    except UnicodeError:
        raise ValueError(f"not valid JSON (it is not UTF-8): {excerpt(record)}") from None
    except (ValueError, RecursionError):
        raise ValueError("the JSON is nested too deeply or has too long a number") from None


@lru_cache(maxsize=64)
def _decimals_in_text(schema: bytes) -> Decimals:
    return _decimals_in(_decode(schema))


def _decimals_in(schema: Any) -> Decimals:
    try:
        return tuple(_find_decimals(schema, ())) if isinstance(schema, dict) else ()
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        raise ValueError("the record's schema is not one of Kafka Connect's") from None


def _find_decimals(schema: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], int]]:
    if schema.get("name") == _CONNECT_DECIMAL:
        yield path, int(schema["parameters"]["scale"])
    elif schema.get("type") == "array":
        yield from _find_decimals(schema["items"], path)
    elif schema.get("type") == "map":
        yield from _find_decimals(schema["values"], (*path, "*"))
    elif schema.get("type") == "struct":
        for field in schema["fields"]:
            yield from _find_decimals(field, (*path, str(field["field"])))


def _with_decimals(payload: Any, decimals: Decimals) -> Any:
    for path, scale in decimals:
        payload = _decoded_at(payload, path, scale)
    return payload


def _decoded_at(value: Any, path: tuple[str, ...], scale: int) -> Any:
    if type(value) is list:
        return [_decoded_at(item, path, scale) for item in value]
    if not path:  # with decimal.format=NUMERIC it is a number already
        return decimal_of(value, scale) if type(value) is str else value
    if type(value) is dict:
        for name in value if path[0] == "*" else path[:1]:
            if value.get(name) is not None:
                value[name] = _decoded_at(value[name], path[1:], scale)
    return value
