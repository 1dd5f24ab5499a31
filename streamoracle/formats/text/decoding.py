"""From the encoding that a file was saved in to UTF-8."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator

from streamoracle.formats.input_log import STAND_INS, InputLog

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
_STAND_IN_FOR = {0xDC00 + byte: STAND_INS + byte for byte in range(128, 256)}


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
    """Passes UTF-8 on. If no encoding was stated, plainly Western text may be cp1252 instead.

    Any other byte gets a stand-in, which is refused only if it turns up in a field that is used.
    """

    def __init__(self, log: InputLog, is_stated: bool) -> None:
        self._log = log
        self._encoding = "utf-8" if is_stated else None

    def __call__(self, lines: bytes) -> bytes:
        if (zero := lines.find(0)) >= 0:
            cause = "a zero byte: this is not text (if it is UTF-16, pass --encoding utf-16)"
            raise Undecodable(cause, lines[:zero])
        if lines.isascii():
            return lines
        if self._encoding == "cp1252" or not _is_utf8(lines):
            if self._encoding != "utf-8" and not _NOT_WESTERN.search(lines):
                self._encoding = "cp1252"
                self._log.notice(
                    "not UTF-8, so read as Windows-1252; if labels look wrong, pass --encoding"
                )
                return lines.decode("cp1252").encode()
            self._log.findings.has_stand_ins = True
            known = "ascii" if self._encoding == "cp1252" else "utf-8"
            lines = lines.decode(known, "surrogateescape").translate(_STAND_IN_FOR).encode()
        self._encoding = self._encoding or "utf-8"
        # Files joined end to end keep their byte-order marks.
        return lines.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")


def _is_utf8(lines: bytes) -> bool:
    try:
        lines.decode()
    except UnicodeDecodeError:
        return False
    return True
