"""A sheet of an Excel workbook as CSV, so that the rules for text tables apply to it."""

from __future__ import annotations

import codecs
import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any

from streamoracle.formats import limits
from streamoracle.formats.display import excerpt
from streamoracle.formats.frames import SAMPLE_ROWS
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.text.streams import Stream

_DAMAGE = "the xlsx workbook is damaged", Exception  # openpyxl has no error class for that
_MOST_ROWS = 2**20  # as in Excel
_EDGE_SHEETS = ("edges", "links")


@contextmanager
def open_sheet(file: Any, archive: zipfile.ZipFile, log: InputLog) -> Iterator[Stream]:
    try:
        import openpyxl
    except ImportError:
        raise log.error(
            "an Excel workbook (xlsx) needs openpyxl: install streamoracle's `excel` extra, "
            "or save the sheet as CSV"
        ) from None
    held = [each for each in archive.infolist() if not each.filename.startswith("xl/worksheets/")]
    if sum(each.file_size for each in held) > limits.MAX_DOCUMENT_BYTES:
        raise log.error(
            "a workbook's strings and styles are read whole, not streamed, and these are above "
            f"the limit of {limits.MAX_DOCUMENT_BYTES >> 20} MiB; save the sheet as CSV"
        )
    with log.reporting(*_DAMAGE), warnings.catch_warnings(action="ignore"):  # they concern styles
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    with closing(book):
        with log.reporting(*_DAMAGE):
            sheet = _choose_sheet(book.worksheets, log)
        log.describe(f"sheet {excerpt(sheet.title)} of a workbook")
        log = replace(log, unit="row", marks_numbers=True)
        yield Stream(_SheetText(sheet, log), "sheet.csv", log, "xlsx")


def _choose_sheet(sheets: list[Any], log: InputLog) -> Any:
    """The one that was asked for, the only one with a table on it, or one named for edges."""
    asked = log.options.sheet
    filled = [sheet for sheet in sheets if _has_a_table(sheet)] or sheets[:1]
    if asked is None and len(filled) == 1:
        return filled[0]
    names = _EDGE_SHEETS if asked is None else (str(asked).casefold(),)
    named = [sheet for sheet in sheets if sheet.title.casefold() in names]
    if len(named) != 1:
        lacks = "" if asked is None else f"there is no sheet {excerpt(asked)}; "
        listed = ", ".join(excerpt(sheet.title) for sheet in filled[:20])
        raise log.error(f"{lacks}pass --sheet with one of {listed}")
    return named[0]


def _has_a_table(sheet: Any) -> bool:
    return any(sum(map(bool, row)) > 1 for row in islice(_rows(sheet), SAMPLE_ROWS))


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows = islice(sheet.iter_rows(values_only=True), _MOST_ROWS)
    return (list(map(_cell, row)) for row in rows)


def _cell(value: object) -> str:
    """A space marks a fraction as stored, so that no decimal comma in text cells applies to it."""
    return (
        f" {value}" if isinstance(value, float) else "" if value is None else str(value).lstrip(" ")
    )


class _SheetText:
    def __init__(self, sheet: Any, log: InputLog) -> None:
        self._rows, self._log = _rows(sheet), log
        self._unread = codecs.BOM_UTF8  # which overrules --encoding

    def read(self, size: int) -> bytes:
        if not self._unread:
            text = io.StringIO()
            with self._log.reporting(*_DAMAGE):
                csv.writer(text, lineterminator="\n").writerows(islice(self._rows, 1000))
                self._unread = text.getvalue().encode()
        data, self._unread = self._unread[:size], self._unread[size:]
        return data
