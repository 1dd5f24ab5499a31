"""Records that are not read, recognised so that they are refused by name and never misread."""

from __future__ import annotations

import re

CONTROL_CODES = r"[\x00-\x08\x0b\x0c\x0e-\x1f]"

_SEND_JSON = "send JSON, or Avro or Protobuf with a Schema Registry serializer"
_OR_FORMAT = f"{_SEND_JSON}; if it is a delimited line, pass its --format"
_SIGNATURES = (
    (rb"Obj\x01", "an Avro container file"),
    (rb"\xc3\x01.{8}", "Avro in its single-object encoding"),
    (rb"\xac\xed\x00\x05", "a serialised Java object"),
    (rb"\x80[\x02-\x05].*\.$", "a Python pickle"),
    (rb"\x1f\x8b", "compressed with gzip"),
    (rb"[\x81-\x8f][\xa1-\xbf][a-z]", "MessagePack"),
    (rb"\x03[\x00\x05].{16}", "in the wire format of AWS Glue"),
)
# Lines that would otherwise be split at their commas or spaces, into labels that mean nothing.
TEXTS = (
    (
        r"^Struct\{.*\}$",
        "the record looks like a Kafka Connect Struct that StringConverter printed; "
        "give the connector value.converter=org.apache.kafka.connect.json.JsonConverter",
    ),
    (
        r"^[\w.$]+( ?\{ ?|[(\[])\w+ ?[=:][^\t]*[})\]]$|^[\w.$]*\([^()\t]*,[^()\t]*\)$|^b'\{.*\}'$",
        f"the record looks like an object or a tuple that a program printed; {_OR_FORMAT}",
    ),
    (
        r"(?i)^(.*[\t ,;|&])?(source|src|from)(=|: ).*[\t ,;|&](target|dst|to)(=|: )",
        f"the record looks like pairs of names and values; {_OR_FORMAT}",
    ),
    (r"^<[?\w].*(</[\w:]+|/)>$", f"the record looks like XML; {_SEND_JSON}"),
)


def binary_cause(value: bytes, encoding: str = "utf-8") -> str:
    """Why a record that is neither text nor in Confluent's wire format is refused."""
    for pattern, name in _SIGNATURES:
        if re.match(pattern, value, re.DOTALL):
            return f"the record is binary, and looks like {name}; {_SEND_JSON}"
    if not re.search(CONTROL_CODES.encode(), value):
        return f"the record is not {encoding} text; if it is text, pass --encoding"
    if _is_protobuf(value):
        return (
            "the record is binary, and looks like Protobuf with no Schema Registry framing, "
            f"which leaves its schema unknown; {_SEND_JSON}"
        )
    return (
        "the record is binary (Avro with no Schema Registry framing?), not JSON or a line of "
        f"text; {_SEND_JSON}, or pass --encoding if it is UTF-16"
    )


def read_varint(data: bytes, position: int) -> tuple[int, int]:
    """Protobuf's unsigned integer at `position`, and the position after it."""
    value = 0
    for count, byte in enumerate(data[position : position + 10]):
        value |= (byte & 0x7F) << (7 * count)
        if byte < 0x80:
            return value, position + count + 1
    raise ValueError("the record is cut short")


def _is_protobuf(data: bytes) -> bool:
    """Whether it divides exactly into fields of Protobuf's wire types."""
    position = 0
    try:
        while position < len(data):
            tag, position = read_varint(data, position)
            number, wire_type = divmod(tag, 8)
            if not number or wire_type not in (0, 1, 2, 5):
                return False
            if wire_type in (0, 2):
                value, position = read_varint(data, position)
                position += value if wire_type == 2 else 0
            else:
                position += 8 if wire_type == 1 else 4
    except ValueError:
        return False
    return position == len(data)
