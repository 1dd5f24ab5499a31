"""Opening a file or standard input as a stream of bytes, decompressed as its content demands."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa

from streamoracle.formats import limits
from streamoracle.formats.display import printable
from streamoracle.formats.input_log import InputLog

STDIN = "-"
_HEAD_BYTES = 4096
_MOST_LAYERS = 2  # a browser sometimes compresses a compressed download again

DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException)
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
    "zstd": (
        rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
        lambda stream: pa.CompressedInputStream(pa.PythonFile(stream, "r"), "zstd"),
    ),
}


class Stream:
    """Bytes whose beginning, `head`, can be looked at before they are read. It never seeks."""

    closed = False

    def __init__(self, source: Any, name: str, log: InputLog, compression: str = "") -> None:
        self.name = name  # of the file, or of the one in an archive
        self.compression = compression
        self._source = source
        self.log = log  # for this part of the input, with all that opening it has shown
        self._unread = b""
        self.head = self._unread = self.read(_HEAD_BYTES)

    def read(self, size: int) -> bytes:
        """`size` bytes, or fewer at the end."""
        parts = [self._unread[:size]] if self._unread else []
        missing = size - len(self._unread)
        self._unread = self._unread[size:]
        while missing > 0 and (part := self._read_some(missing)):
            parts.append(part)
            missing -= len(part)
        return b"".join(parts)

    def chunks(self) -> Iterator[bytes]:
        return iter(lambda: self.read(limits.BLOCK_BYTES), b"")

    @contextmanager
    def as_file(self) -> Iterator[Any]:
        """The same bytes in a file that can seek, for formats whose index is at the end."""
        if self.name != STDIN and not self.compression and Path(self.name).is_file():
            with Path(self.name).open("rb") as file:
                yield file
            return
        with tempfile.TemporaryFile() as copy:
            copy.writelines(self.chunks())
            copy.seek(0)
            yield copy

    def close(self) -> None:
        """Nothing: whoever opened the source closes it."""

    def _read_some(self, size: int) -> bytes:
        try:
            return self._source.read(size)
        except DAMAGE as error:
            if self.compression:
                cause = f"the {self.compression} data is damaged or cut short ({printable(error)})"
                raise self.log.error(cause) from None
            raise self.log.error(f"cannot be read ({error})") from None


@contextmanager
def open_stream(path: str, log: InputLog) -> Iterator[Stream]:
    with ExitStack() as stack:
        source = _stdin(log) if path == STDIN else stack.enter_context(_open(path, log))
        yield decompressed(Stream(source, path, log), log, stack)


def decompressed(stream: Stream, log: InputLog, stack: ExitStack) -> Stream:
    for _ in range(_MOST_LAYERS):
        for name, (magic, decompress) in _COMPRESSIONS.items():
            if re.match(magic, stream.head):
                stream = Stream(stack.enter_context(decompress(stream)), stream.name, log, name)
                break
    return stream


def _open(path: str, log: InputLog) -> Any:
    try:
        return Path(path).open("rb", buffering=0)
    except OSError as error:
        raise log.error(str(error.strerror).lower()) from None


def _stdin(log: InputLog) -> Any:
    buffer = getattr(sys.stdin, "buffer", None)
    if buffer is None:
        raise log.error("there is nothing to read")
    # A thread that waits in the buffered reader holds its lock, which aborts Python at exit.
    return getattr(buffer, "raw", buffer)
