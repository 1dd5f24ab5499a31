"""What makes two rows of a changelog the same edge. An identity is a string of bytes.

That of two ends, or of several --key fields, is a JSON array of labels. `produce` uses it as the
record's key, so that keyed and unkeyed records of one edge replace each other.
"""

from __future__ import annotations

from collections.abc import Sequence

from streamoracle.edges.batch import LabelColumn
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Array


def of_labels(columns: Sequence[LabelColumn]) -> Array:
    if len(columns) == 1:
        return arrow.as_text(columns[0])
    parts = [part for column in columns for part in ('","', _escaped(column))]
    return arrow.concatenate('["', *parts[1:], '"]')


def of_ends(sources: LabelColumn, targets: LabelColumn, directed: bool = False) -> Array:
    """Unless `directed`, a–b and b–a are one."""
    if directed:
        return of_labels([sources, targets])
    ends, compute = (arrow.as_text(sources), arrow.as_text(targets)), arrow.compute()
    return of_labels([compute.min_element_wise(*ends), compute.max_element_wise(*ends)])


def _escaped(column: LabelColumn) -> Array:
    texts = arrow.as_text(column)
    data = bytes(arrow.bytes_of(texts))
    for mark in '\\"':
        if mark.encode() in data:
            texts = arrow.compute().replace_substring(texts, mark, f"\\{mark}")
    return texts
