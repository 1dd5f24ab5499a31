"""A text file as blocks of whole lines in UTF-8. Lines end in LF, CRLF or CR, as they were."""

from __future__ import annotations

import json
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from streamoracle.formats import limits
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.text.decoding import Undecodable, Utf8Check, stated_encoding, transcode
from streamoracle.formats.text.streams import Stream

_LINE = re.compile(rb"([^\r\n]*)(?:\r\n?|\n)")
_MOST_COMMENTS = 10_000
_END_OF_FILE_MARK = b"\x1a"  # left by old Windows programs


class LineBlock(NamedTuple):
    data: bytes  # ends with a line end, unless it is empty
    line: int  # the number of its first line
    line_count: int | None = None  # if its lines have been counted already

    def after(self, position: int) -> LineBlock:
        return LineBlock(self.data[position:], self.line + count_lines(self.data[:position]))

    def lines(self) -> Iterator[tuple[int, str]]:
        """Lazily, each line's number and its text without padding."""
        for number, match in enumerate(_LINE.finditer(self.data), self.line):
            yield number, match[1].decode().strip()

    def objects(self) -> Iterator[tuple[int, dict[str, Any] | None]]:
        """As JSON Lines, with None for a line that is no object."""
        for number, line in self.lines():
            if line and not line.startswith(("#", "//")):
                item = None
                with suppress(ValueError, RecursionError):
                    item = json.loads(line)
                yield number, item if isinstance(item, dict) else None

    def first_line(self, comments: str = "") -> tuple[int, str]:
        """The first line that is neither blank nor starts with one of `comments`, if any."""
        top = islice(self.lines(), _MOST_COMMENTS)
        found = ((number, line) for number, line in top if line[:1] not in comments)
        return next(found, (self.line, ""))


class TextInput:
    """The part of a file that has not been read yet."""

    def __init__(self, stream: Stream, log: InputLog) -> None:
        self._blocks = _blocks(stream, log)
        self._ahead: deque[LineBlock] = deque()

    def peek(self) -> LineBlock:
        """The next block, without taking it. Its data is empty at the end."""
        return self._ahead[0] if self._has(1) else LineBlock(b"", 1)

    def in_last_block(self) -> bool:
        return not self._has(2)

    def take(self) -> LineBlock:
        return self._ahead.popleft() if self._has(1) else LineBlock(b"", 1)

    def give_back(self, block: LineBlock) -> None:
        """Put `block` in front of the next one, as one block with it."""
        if block.data:
            self._ahead.appendleft(LineBlock(block.data + self.take().data, block.line))

    def rewrite(self, pattern: re.Pattern[bytes], replacement: bytes) -> None:
        """Substitute in all the text that is left. Line ends must stay as they are."""
        blocks = chain(list(self._ahead), self._blocks)
        self._ahead.clear()
        self._blocks = (each._replace(data=pattern.sub(replacement, each.data)) for each in blocks)

    def skip_to(self, line: int) -> None:
        while (block := self.peek()).data and block.line < line:
            self.take()
            last = next(islice(_LINE.finditer(block.data), line - block.line - 1, None), None)
            if last is not None:
                self._keep(LineBlock(block.data[last.end() :], line))

    def blocks(self, until: re.Pattern[bytes] | None = None) -> Iterator[LineBlock]:
        """Take the blocks that are left, or those before the first match of `until`."""
        while (block := self.take()).data:
            if until is not None and (match := until.search(block.data)):
                self._keep(block.after(match.start()))
                if match.start():
                    yield LineBlock(block.data[: match.start()], block.line)
                return
            yield block

    def _keep(self, rest: LineBlock) -> None:
        if len(rest.data) < limits.BLOCK_BYTES // 2:
            self.give_back(rest)  # so that whoever looks ahead has enough to go by
        else:
            self._ahead.appendleft(rest)

    def _has(self, count: int) -> bool:
        self._ahead.extend(islice(self._blocks, max(0, count - len(self._ahead))))
        return len(self._ahead) >= count


def count_lines(data: bytes) -> int:
    codes = np.frombuffer(data, np.uint8)
    feeds = codes == ord("\n")
    count = np.count_nonzero(feeds)
    if b"\r" in data:
        returns = codes == ord("\r")
        count += np.count_nonzero(returns) - np.count_nonzero(returns[:-1] & feeds[1:])
    return int(count)


def read_document(stream: Stream, log: InputLog, title: str) -> str:
    """All the text, for a format that is not streamed."""
    data = bytearray()
    pieces, is_stated = utf8_pieces(stream, log)
    try:
        for piece in pieces:
            data += piece
            if len(data) > limits.MAX_DOCUMENT_BYTES:
                raise log.error(
                    f"{title} is parsed whole, not streamed, and this is above the limit of "
                    f"{limits.MAX_DOCUMENT_BYTES >> 20} MiB; export the edges as CSV"
                )
        return Utf8Check(log, is_stated)(bytes(data)).removesuffix(_END_OF_FILE_MARK).decode()
    except Undecodable as error:
        raise log.error(str(error)) from None


def utf8_pieces(stream: Stream, log: InputLog) -> tuple[Iterator[bytes], bool]:
    """The bytes, converted from the encoding that is stated, and whether one is."""
    encoding = stated_encoding(stream.head, log)
    pieces = stream.chunks()
    if encoding not in (None, "utf-8"):
        pieces = transcode(pieces, str(encoding))
    return pieces, encoding is not None


def _blocks(stream: Stream, log: InputLog) -> Iterator[LineBlock]:
    pieces, is_stated = utf8_pieces(stream, log)
    checked = Utf8Check(log, is_stated)
    line = 1
    try:
        for lines in _whole_lines(pieces):
            count = count_lines(lines)
            yield LineBlock(checked(lines), line, count)
            line += count
    except Undecodable as error:
        raise log.error(str(error), line + count_lines(error.before)) from None


def _whole_lines(pieces: Iterator[bytes]) -> Iterator[bytes]:
    rest = b""
    piece = next(pieces, None)
    while piece is not None:
        data = rest + piece
        first_end = _LINE.match(data) if len(data) > limits.MAX_LINE_BYTES else None
        if (first_end.end(1) if first_end else len(data)) > limits.MAX_LINE_BYTES:
            limit = limits.MAX_LINE_BYTES >> 20
            raise Undecodable(f"the line is longer than the limit of {limit} MiB", b"")
        try:
            piece = next(filter(None, pieces), None)
        except Undecodable as error:
            raise Undecodable(str(error), data + error.before) from None
        if piece is None:
            if data := data.removesuffix(_END_OF_FILE_MARK):
                yield data if data.endswith((b"\n", b"\r")) else data + b"\n"
            return
        feed = data.rfind(b"\n")
        cut = max(feed, data.rfind(b"\r", feed + 1, -1)) + 1  # a last CR may be half a CRLF
        rest = data[cut:]
        if cut:
            yield data[:cut]
