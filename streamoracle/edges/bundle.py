"""A JSON header and named arrays as one checksummed, versioned stream of bytes.

A bundle is a NumPy `.npz` archive, read without pickle, whose member `header` is the JSON.
"""

from __future__ import annotations

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.errors import InputError

VERSION = 2  # the container is that of version 1, but may hold near edges and hub labels
# Later versions are only for what earlier releases must refuse.
WITH_KEPT_EDGES = 3  # and arcs, and tree labels
WITH_SEARCH = NEWEST = 4

Arrays = dict[str, NDArray[Any]]


class Bundle(NamedTuple):
    header: dict[str, Any]
    arrays: Arrays

    def to_bytes(self, version: int | None = None) -> bytes:
        header = json.dumps({"version": version or VERSION, "header": self.header}).encode()
        members: dict[str, Any] = {**self.arrays, "header": np.frombuffer(header, np.uint8)}
        np.savez(stream := io.BytesIO(), **members)
        return stream.getvalue()

    @classmethod
    def read(cls, stream: IO[bytes], name: str) -> Bundle:
        """`name` says what is being read, for errors."""
        try:
            with np.lib.npyio.NpzFile(stream, allow_pickle=False) as archive:
                arrays = dict(archive)
            envelope = json.loads(arrays.pop("header").tobytes())
            version, header = envelope["version"], envelope["header"]
        except _DAMAGE as error:
            raise InputError(f"{name} is damaged or not ours ({error})") from error
        if version not in range(1, NEWEST + 1):
            raise InputError(f"{name} has format version {version}: upgrade streamoracle")
        return cls(header, arrays)

    @classmethod
    def from_bytes(cls, data: bytes, name: str) -> Bundle:
        return cls.read(io.BytesIO(data), name)


# RuntimeError covers the ZIP features that a flipped bit can ask for, such as encryption.
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, AttributeError, EOFError, KeyError, OSError, RuntimeError,
    TypeError, ValueError,
)  # fmt: skip


def nested(prefix: str, arrays: Mapping[str, NDArray[Any]]) -> Arrays:
    """The arrays under `prefix/`, so that several groups can share a bundle."""
    return {f"{prefix}/{name}": array for name, array in arrays.items()}


def within(prefix: str, arrays: Mapping[str, NDArray[Any]]) -> Arrays:
    """The group that `nested` put under `prefix/`."""
    start = f"{prefix}/"
    return {name[len(start) :]: array for name, array in arrays.items() if name.startswith(start)}
