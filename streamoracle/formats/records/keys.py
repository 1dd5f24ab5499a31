"""Record keys: their fields, and which of them are the same key."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from streamoracle.edges.numbering import label_keys
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Array
from streamoracle.formats.records.json_values import load_json
from streamoracle.formats.records.wire_format import Unframer, is_framed

_canonical = msgspec.json.Encoder(order="sorted").encode
_SCALAR = r'(0|[1-9]\d{0,17}|"[ !#-+\--\[\]-~]*")'  # in ASCII, without escapes or commas
# Keys that are canonical but for spaces after commas. A field `payload` would be an envelope.
_SIMPLE_JSON = rf'^(\[{_SCALAR}(, ?{_SCALAR})*\]|\{{"[^p\W]\w*":{_SCALAR}\}}|)$'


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

    def identities(self, keys: Sequence[bytes | None]) -> tuple[Array, NDArray[np.uint64]]:
        """For each key its identity, and a hash of its spelling."""
        written = names = arrow.from_bytes([key or b"" for key in keys])
        if arrow.matches(binary := written.view(pa.large_binary()), _SIMPLE_JSON).all():
            names = arrow.compute().replace_substring(written, ", ", ",")
        elif arrow.matches(binary, r"^[{\[\x00\x01]").any():
            names = arrow.from_bytes([self._identity(key or b"") for key in keys])
        return names, label_keys(written)

    def _identity(self, key: bytes) -> bytes:
        """A key with fields goes by their values, which outlast its schema; others by bytes."""
        try:
            if key.startswith((b"{", b"[")):
                return _canonical(load_json(key))
            if is_framed(key):
                name, value = self._unframer.key(key)
                return name.encode() + _canonical(value)
        except (ValueError, RecursionError):
            pass
        return key
