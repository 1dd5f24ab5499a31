"""What labels say about vertices: gaps among numeric ids, two id spaces, and look-alikes."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from streamoracle.edges.batch import MISSING, LabelColumn, LabelledEdges
from streamoracle.edges.columns import respell, respell_all
from streamoracle.edges.names import VertexNames
from streamoracle.edges.numbering import Numbering
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Array, Mask
from streamoracle.formats.display import counted, excerpt
from streamoracle.formats.faults import Faults

# How R, SQL dumps, pandas, Python, statistics packages and spreadsheets write a value that is none.
NULL = re.compile(
    r"NA|N/A|n/a|<NA>|NULL|null|\\N|nan|NaN|None|-?[Ii]nf|[-.?]|#N/A|#[A-Z/0]{3,5}[!?]"
)
_WHOLE = re.compile(r"[0-9]+|-[1-9][0-9]*")
_MAYBE_THOUSANDS = r"^[1-9][0-9]{0,2}\.000$"
_ROUNDED = r"^[1-9]([.,][0-9]{1,7})?E\+(09|[1-9][0-9])$"
_SAMPLE_ROWS = 1000
_INVISIBLE = r"[\s\p{Z}\p{Cf}]+"


class IdColumn:
    """One end of an input's edges. Its first rows tell whether it holds numeric ids."""

    def __init__(self) -> None:
        self.is_numeric: bool | None = None  # None until a row has shown it
        self._has_plain_numbers = False

    def look_at(self, labels: LabelColumn, bad: Mask) -> None:
        if self.is_numeric is not None or bad.all():
            return
        top = slice(start := int(bad.argmin()), start + _SAMPLE_ROWS)
        if are_digits(labels[top]):
            self.is_numeric = self._has_plain_numbers = True
            return
        texts = compress(labels[top].tolist(), ~bad[top])
        if values := [text for text in texts if not NULL.fullmatch(text)]:
            self.is_numeric = all(_WHOLE.fullmatch(respell(text)) for text in values)
            self._has_plain_numbers = any(map(_WHOLE.fullmatch, values))

    def respelled(self, labels: Array) -> Array:
        """With `2` for `2.0`. But `2.000` after `999` may be two thousand, and stays."""
        whole = respell_all(labels)
        if whole is labels or not self._has_plain_numbers:
            return whole
        return arrow.where(arrow.matches(labels, _MAYBE_THOUSANDS), labels, whole)


class NumericIds:
    """Both ends of an input's edges. Among numeric ids, `NA` is a missing end and `2.0` is 2."""

    def __init__(self) -> None:
        self._sources, self._targets = IdColumn(), IdColumn()

    def mended(self, edges: LabelledEdges, faults: Faults) -> LabelledEdges:
        source, target = self._sources, self._targets
        source.look_at(edges.sources, faults.bad)
        target.look_at(edges.targets, faults.bad)
        return edges._replace(
            sources=_mended(edges.sources, "source", source, target, faults),
            targets=_mended(edges.targets, "target", target, source, faults),
        )


def _mended(
    labels: LabelColumn, role: str, end: IdColumn, other: IdColumn, faults: Faults
) -> LabelColumn:
    is_numeric = other.is_numeric if end.is_numeric is None else end.is_numeric
    if not is_numeric or are_digits(labels):
        return labels
    faults.add_missing_end(
        nulls(labels),
        lambda row: (
            f"the {role} is missing: {excerpt(labels[row])} among numeric ids is no vertex, "
            "unless you pass --text-labels"
        ),
    )
    return end.respelled(labels)


def rounding_notice(columns: Sequence[LabelColumn]) -> str | None:
    """If an id is written as a spreadsheet shows a long number, with only its first digits."""
    for labels in columns:
        if isinstance(labels, np.ndarray) or b"E+" not in bytes(arrow.bytes_of(labels)):
            continue
        if (is_rounded := arrow.matches(labels, _ROUNDED)).any():
            return (
                f"a spreadsheet has rounded ids such as {excerpt(labels[is_rounded.argmax()])}, "
                "so different vertices may have become one; export the table again, with the ids "
                "formatted as text"
            )
    return None


def are_digits(labels: LabelColumn) -> bool:
    """Whether the labels have only digits: a quick test that nearly every batch passes."""
    if isinstance(labels, np.ndarray):
        return True
    data = np.frombuffer(arrow.bytes_of(labels), np.uint8)
    return bool(data.min(initial=255) >= ord("0") and data.max(initial=0) <= ord("9"))


def nulls(labels: Array) -> Mask:
    return arrow.matches(labels, f"^({NULL.pattern})$")


def two_sided(edges: LabelledEdges) -> LabelledEdges:
    """Sources as `left:1` and targets as `right:1`. Declared vertices have no side, and go."""
    sources = arrow.concatenate("left:", edges.sources)
    targets = arrow.concatenate("right:", edges.targets)
    return edges._replace(sources=sources, targets=targets, declared=None)


class SharedIds:
    """Finds whether some label is both a source and a target, and does no more once it knows."""

    def __init__(self) -> None:
        self._sources, self._targets = Numbering(), Numbering()
        self._batches = 0
        self._found = False

    def add(self, edges: LabelledEdges) -> None:
        if not self._found:
            self._sources.add(edges.sources)
            self._targets.add(edges.targets)
            self._batches += 1
            if self._batches.bit_count() == 1:  # after 1, 2, 4, 8, ... batches
                self._found = self.any()

    def any(self) -> bool:
        return bool(np.isin(self._sources.keys, self._targets.keys, assume_unique=True).any())


def label_notices(labels: VertexNames) -> Iterator[str]:
    """What is odd about the labels of a whole graph, wherever its edges came from."""
    numbers, text = labels.by_kind()
    if not len(text):
        return
    if len(numbers) > len(text) and (gaps := np.flatnonzero(nulls(text))).size:
        yield (
            f"{excerpt(text[gaps[0]])} is a vertex among numeric ids; if it stands for a missing "
            "value, it joins vertices that have nothing in common"
        )
    folded = _folded(text)
    if folded is not text:
        index = Numbering()
        groups = np.concatenate([index.add(numbers), index.add(folded)])
        if twins := len(labels) - len(index):
            second = int(np.argmax(groups != np.arange(len(groups))))
            more = f", and so for {counted(twins - 1, 'more label')}" if twins > 1 else ""
            yield (
                f"{_spelled_out(labels[groups[second]], labels[second])} are two vertices, though "
                f"they differ only in case, spacing or spelling{more}"
            )


def slip_notice(new: LabelColumn, known: VertexNames) -> str | None:
    """If a new label differs from a known one only in leading zeros, case, spacing or spelling."""
    numbers, text = known.by_kind()
    index = Numbering()
    plain = [numbers, *([_without_zeros(_folded(text))] if len(text) else [])]
    groups = np.concatenate([index.add(each) for each in plain if len(each)])
    new = arrow.compute().unique(arrow.as_text(new))
    found = index.find(_without_zeros(_folded(new)))
    if not len(slips := np.flatnonzero(found != MISSING)):
        return None
    meant = known[int(np.argmax(groups == found[slips[0]]))]
    more = f", and so for {counted(len(slips) - 1, 'more label')}" if len(slips) > 1 else ""
    return (
        f"{excerpt(new[slips[0]])} was added as a new vertex, though the oracle has "
        f"{excerpt(meant)}{more}. --existing-only refuses such rows"
    )


def _without_zeros(text: Array) -> Array:
    return arrow.compute().replace_substring_regex(text, r"^0+([0-9])", r"\1")


def _folded(text: Array) -> Array:
    """Labels without what people overlook. Each step is taken only if some byte calls for it."""
    compute = arrow.compute()
    data = np.frombuffer(arrow.bytes_of(text), np.uint8)
    if data.max() > 127:
        text = compute.utf8_lower(compute.utf8_normalize(text, "NFKD"))
    elif ((data >= ord("A")) & (data <= ord("Z"))).any():
        text = compute.ascii_lower(text)
    if data.max() > 127 or data.min() <= ord(" "):
        text = compute.replace_substring_regex(text, _INVISIBLE, "")
    has_points = ord(".") in data or ord("+") in data
    return respell_all(text) if has_points else text


def _spelled_out(one: str, other: str) -> str:
    """Two labels, with escapes if they would look the same without."""
    if one.casefold() != other.casefold() and not (one + other).isascii() and other.isprintable():
        return f"{excerpt(one)} and {excerpt(other)} ({one[:60]!a}, {other[:60]!a})"
    return f"{excerpt(one)} and {excerpt(other)}"
