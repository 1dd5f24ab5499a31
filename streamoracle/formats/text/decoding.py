"""From the encoding that a file was saved in to UTF-8."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator

from streamoracle.formats.input_log import InputLog

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WESTERN = (
    "ÀÁÂÃÄÅÆÇÈÉÊËÍÎÏÑÓÔÕÖØÚÜßàáâãäåæçèéêëìíîïñòóôõöøùúûüŒœ"
    "€°ºª«»·…\xa0\u2013\u2014\u2018\u2019\u201c\u201d"
).encode("cp1252")
# Other code pages, read as cp1252, give rare signs, runs of accents or pieces of UTF-8.
_NOT_WESTERN = re.compile(rb"[^\x00-\x7f%b]|[\xc0-\xff]{3}|[\xc2\xc3][\x80-\xbf]" % _WESTERN)


class Undecodable(Exception):
    """Bytes that are not text. `before` is the good text that leads up to them."""

    def __init__(self, cause: str, before: bytes) -> None:
        super().__init__(cause)
        self.before = before


def stated_encoding(head: bytes, log: InputLog) -> str | None:
    """The encoding given by a byte-order mark, the user, or the zero bytes of UTF-16."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if log.options.encoding:
        return codecs.lookup(log.options.encoding).name.removesuffix("-sig")
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        zeros = head[high::2].count(0)
        if zeros > len(head) / 8 and head[low::2].count(0) < zeros / 20:
            return encoding
    return None


def transcode(chunks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for chunk in chunks:
            yield decoder.decode(chunk).encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        cause = f"the text is not valid {encoding}; name its encoding with --encoding"
        good = error.object[: error.start] if isinstance(error, UnicodeDecodeError) else b""
        raise Undecodable(cause, good.decode(encoding, "ignore").encode(errors="ignore")) from None


class Utf8Check:
    """Passes UTF-8 on. If no encoding was stated, plainly Western text may be cp1252 instead."""

    def __init__(self, log: InputLog, is_stated: bool) -> None:
        self._log = log
        self._encoding = "utf-8" if is_stated else None

    def __call__(self, lines: bytes) -> bytes:
        if (zero := lines.find(0)) >= 0:
            cause = "a zero byte: this is not text (if it is UTF-16, pass --encoding utf-16)"
            raise Undecodable(cause, lines[:zero])
        if lines.isascii():
            return lines
        if self._encoding == "cp1252":
            return self._from_western(lines, 0)
        try:
            lines.decode()
        except UnicodeDecodeError as error:
            if self._encoding:
                raise _not_utf8(lines, error.start) from None
            return self._from_western(lines, error.start)
        self._encoding = "utf-8"
        # Files joined end to end keep their byte-order marks.
        return lines.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")

    def _from_western(self, lines: bytes, first_invalid: int) -> bytes:
        if odd := _NOT_WESTERN.search(lines):
            raise _not_utf8(lines, first_invalid if self._encoding is None else odd.start())
        self._encoding = "cp1252"
        self._log.notice(
            "not UTF-8, so read as Windows-1252; if labels look wrong, pass --encoding"
        )
        return lines.decode("cp1252").encode()


def _not_utf8(lines: bytes, position: int) -> Undecodable:
    cause = (
        f"byte 0x{lines[position]:02x} is not valid UTF-8; name the file's encoding with "
        "--encoding, such as cp1252 (Western Windows), cp1250, cp1251 or shift_jis"
    )
    return Undecodable(cause, lines[:position])
