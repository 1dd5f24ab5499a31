"""Record keys: their fields, and which of them are the same key."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import msgspec

from streamoracle.formats.records.json_values import load_json
from streamoracle.formats.records.wire_format import Unframer, is_framed

_canonical = msgspec.json.Encoder(order="sorted").encode


class Keys:
    def __init__(self, unframer: Unframer) -> None:
        self._unframer = unframer

    def decode(self, key: bytes) -> Any:
        """A ValueError means that the key is neither text nor framed."""
        if is_framed(key):
            return self._unframer.key(key)[1]
        if key.startswith((b"{", b"[", b'"')):
            with suppress(ValueError):
                return load_json(key)
        return key.decode()

    def identity(self, key: bytes) -> bytes:
        """A key with fields goes by their values, which outlast its schema; others by bytes."""
        try:
            if key.startswith(b"{"):
                return _canonical(load_json(key))
            if is_framed(key):
                name, value = self._unframer.key(key)
                return name.encode() + _canonical(value)
        except (ValueError, RecursionError):
            pass
        return key
