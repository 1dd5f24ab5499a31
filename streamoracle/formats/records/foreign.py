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
    return (
        "the record is binary (Avro or Protobuf with no Schema Registry framing, which leaves its "
        f"schema unknown?); {_SEND_JSON}, or pass --encoding if it is UTF-16"
    )
