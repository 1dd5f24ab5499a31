"""Protobuf messages to Python objects, from the descriptors that the registry serves."""

from __future__ import annotations

import base64
import importlib
import re
from collections.abc import Callable, Iterable
from functools import cache
from operator import attrgetter
from pathlib import PurePath
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from streamoracle.errors import StreamOracleError
from streamoracle.formats.records.registry import Schema

_Field = descriptor_pb2.FieldDescriptorProto
_WRAPPER = re.compile(r"google\.protobuf\.(Double|Float|U?Int\d\d|Bool|String|Bytes)Value")
_LONGEST_INDEXES = 256  # bytes
_CONFLUENT_DECIMAL = "confluent/type/decimal.proto"


def decoder(schema: Schema, title: str) -> tuple[str, Callable[[bytes], Any]]:
    """The schema's package, and a function that decodes a message after its indexes."""
    pool = descriptor_pool.DescriptorPool()
    try:
        for name, text in (*schema.references.items(), ("the record", schema.text)):
            file = descriptor_pb2.FileDescriptorProto.FromString(
                base64.b64decode(text, validate=True)
            )
            file.name = name
            _add_file(pool, file)
    except (ValueError, DecodeError, TypeError):
        raise StreamOracleError(
            f"{title} is not a whole Protobuf descriptor; the registry must serve format=serialized"
        ) from None
    classes: dict[bytes, Any] = {}

    def decode(body: bytes) -> Any:
        indexes, start = ([0], 1) if body.startswith(b"\0") else _read_indexes(body)
        try:
            if (message_class := classes.get(body[:start])) is None:
                message_class = classes[body[:start]] = _message_class(pool, file, indexes)
            return _as_python(message_class.FromString(body[start:]))
        except (DecodeError, IndexError, KeyError):
            raise ValueError(f"the record is cut short, or does not fit {title}") from None

    return file.package, decode


def _read_indexes(body: bytes) -> tuple[list[int], int]:
    """The way to the message's type among those of its file: a count, then indexes, in zigzag."""
    numbers, value, shift = [], 0, 0
    for position, byte in enumerate(body[:_LONGEST_INDEXES], 1):
        value, shift = value | (byte & 0x7F) << shift, shift + 7
        if byte < 0x80:  # the last of a number
            numbers.append(value // 2)
            value = shift = 0
            if len(numbers) > numbers[0]:
                return numbers[1:], position
    raise ValueError("the record is cut short")


def _message_class(pool: Any, file: Any, indexes: list[int]) -> Any:
    names, messages = [file.package], file.message_type
    for index in indexes:
        names.append(messages[index].name)
        messages = messages[index].nested_type
    descriptor = pool.FindMessageTypeByName(".".join(filter(None, names)))
    return message_factory.GetMessageClass(descriptor)


def _add_file(pool: Any, file: Any) -> None:
    """Registries do not serve well-known imports. Fields of those we lack are left undecoded."""
    imports = [name for name in file.dependency if _provide(pool, name)]
    if len(imports) < len(file.dependency):
        del file.dependency[:]
        file.dependency.extend(imports)
        file.ClearField("public_dependency")
        _leave_undecoded(file.message_type)
    pool.Add(file)


def _provide(pool: Any, name: str) -> bool:
    try:
        pool.FindFileByName(name)
    except KeyError:
        if name == _CONFLUENT_DECIMAL:
            pool.Add(_confluent_decimal())
        elif re.fullmatch(r"google/protobuf/[a-z_]+\.proto", name):
            try:
                module = importlib.import_module(f"google.protobuf.{PurePath(name).stem}_pb2")
            except ModuleNotFoundError:
                return False
            serialized = module.DESCRIPTOR.serialized_pb
            _add_file(pool, descriptor_pb2.FileDescriptorProto.FromString(serialized))
        else:
            return False
    return True


def _leave_undecoded(messages: Iterable[Any]) -> None:
    for message in messages:
        _leave_undecoded(message.nested_type)
        for field in message.field:
            is_well_known = field.type_name.lstrip(".").startswith(("google.type.", "confluent."))
            if is_well_known and not field.type_name.endswith("confluent.type.Decimal"):
                field.type = (
                    _Field.TYPE_INT32 if field.type == _Field.TYPE_ENUM else _Field.TYPE_BYTES
                )
                field.ClearField("type_name")


def _confluent_decimal() -> Any:
    file = descriptor_pb2.FileDescriptorProto(
        name=_CONFLUENT_DECIMAL, package="confluent.type", syntax="proto3"
    )
    fields = file.message_type.add(name="Decimal").field
    fields.add(name="value", number=1, type=_Field.TYPE_BYTES, label=_Field.LABEL_OPTIONAL)
    fields.add(name="scale", number=3, type=_Field.TYPE_INT32, label=_Field.LABEL_OPTIONAL)
    return file


def _as_python(message: Any) -> Any:
    return _converter(message.DESCRIPTOR)(message)


@cache
def _converter(descriptor: Any) -> Callable[[Any], Any]:
    if _WRAPPER.fullmatch(descriptor.full_name):
        return attrgetter("value")
    if descriptor.full_name == "google.protobuf.Struct":
        from google.protobuf.json_format import MessageToDict

        return MessageToDict
    getters = [(field.name, _getter(field)) for field in descriptor.fields]
    return lambda message: {name: get(message) for name, get in getters}


def _getter(field: Any) -> Callable[[Any], Any]:
    """Protobuf does not write a zero, so only a field that knows its presence can be missing."""
    get, name, inner = attrgetter(field.name), field.name, field.message_type
    if inner is not None and inner.GetOptions().map_entry:
        convert = _value_converter(inner.fields_by_name["value"])
        return lambda message: {
            str(key): convert(get(message)[key]) for key in sorted(get(message))
        }
    convert = _value_converter(field)
    if field.is_repeated:
        return lambda message: [convert(item) for item in get(message)]
    if field.has_presence and not field.has_default_value:
        return lambda message: convert(get(message)) if message.HasField(name) else None
    return get if field.enum_type is None else lambda message: convert(get(message))


def _value_converter(field: Any) -> Callable[[Any], Any]:
    if field.message_type is not None:
        return _as_python
    names = (
        {value.number: value.name for value in field.enum_type.values} if field.enum_type else {}
    )
    return lambda value: names.get(value, value)
