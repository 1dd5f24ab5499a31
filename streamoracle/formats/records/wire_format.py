"""Confluent's wire format: a frame that names a schema, then Avro, Protobuf or JSON.

The frame is a zero byte and a 4-byte id, or a one byte and a 16-byte GUID. Each record is decoded
with the schema that it was written with, so schemas may evolve in any way within a topic.
"""

from __future__ import annotations

import uuid
from collections.abc import Callable
from typing import Any, NamedTuple

from streamoracle.errors import StreamOracleError
from streamoracle.formats.records.account import Account
from streamoracle.formats.records.json_values import load_json
from streamoracle.formats.records.registry import Registry, Schema

FRAME_BYTES = (5, 17)  # by the first byte
_FORMATS = {"AVRO": "Avro", "PROTOBUF": "Protobuf"}
_MOST_UNKNOWN_KEY_FRAMES = 16


class Codec(NamedTuple):
    format: str
    name: str  # of the record or the package, which evolution keeps
    decode: Callable[[bytes], Any]  # raises a ValueError for a bad record


_JSON = Codec("JSON", "", load_json)


def is_framed(data: bytes) -> bool:
    return len(data) >= 5 and data[0] <= 1 and len(data) >= FRAME_BYTES[data[0]]


class Unframer:
    def __init__(self, registry: Registry | None, account: Account) -> None:
        self._registry, self._account = registry, account
        self.schemas: dict[bytes, Schema | None] = {}  # by frame; None if there is no such schema
        self._codecs: dict[bytes, Codec | None] = {}
        self._value_decoders: dict[bytes, Callable[[bytes], Any]] = {}
        self.unknown_key_frames = 0

    def value(self, data: bytes) -> Any:
        size = FRAME_BYTES[data[0]]
        frame = data[:size]
        decode = self._value_decoders.get(frame) or self._value_decoder(frame, data[size:])
        return decode(data[size:])

    def key(self, data: bytes) -> tuple[str, Any]:
        """The name of the key's type, and its value. A ValueError means that it is not framed.

        A binary number or hash may start like a frame, so look-ups stop after a few misses.
        """
        size = FRAME_BYTES[data[0]]
        frame = data[:size]
        needs_look_up = self._registry is not None and frame not in self.schemas
        if needs_look_up and self.unknown_key_frames >= _MOST_UNKNOWN_KEY_FRAMES:
            raise ValueError("the key has no schema")
        if (codec := self._codec(frame, data[size:], "key")) is None:
            self.unknown_key_frames += needs_look_up
            raise ValueError("the key has no schema")
        return codec.name, codec.decode(data[size:])

    def _value_decoder(self, frame: bytes, body: bytes) -> Callable[[bytes], Any]:
        if (codec := self._codec(frame, body)) is None:
            name = _schema_name(frame).replace("s/", " ")  # ids/7 becomes id 7
            raise ValueError(
                f"the record is binary, in the wire format of a Schema Registry (schema {name}); "
                + (
                    "to read Avro or Protobuf, pass --schema-registry URL"
                    if self._registry is None
                    else f"{self._registry.url} has no such schema"
                )
            )
        self._account.saw_format(codec.format)
        if self._registry is not None:
            self._value_decoders[frame] = codec.decode
        return codec.decode

    def _codec(self, frame: bytes, body: bytes, part: str = "value") -> Codec | None:
        if self._registry is None:
            return _JSON if body.startswith((b"{", b"[")) else None
        if frame not in self._codecs:
            name = _schema_name(frame)
            if frame not in self.schemas:
                self.schemas[frame] = self._registry.schema(name, part)
            schema = self.schemas[frame]
            title = f"the schema {name} of {self._registry.url}"
            self._codecs[frame] = None if schema is None else _codec_of(schema, title)
        return self._codecs[frame]


def _schema_name(frame: bytes) -> str:
    return f"guids/{uuid.UUID(bytes=frame[1:])}" if frame[0] else f"ids/{int.from_bytes(frame)}"


def _codec_of(schema: Schema, title: str) -> Codec:
    if schema.kind not in _FORMATS:
        return _JSON
    kind, extra = _FORMATS[schema.kind], schema.kind.lower()
    try:
        if schema.kind == "AVRO":
            from streamoracle.formats.records.avro import decoder
        else:
            from streamoracle.formats.records.protobuf import decoder
    except ModuleNotFoundError:
        raise StreamOracleError(
            f"reading {kind} needs: pip install 'streamoracle[{extra}]'"
        ) from None
    return Codec(kind, *decoder(schema, title))
