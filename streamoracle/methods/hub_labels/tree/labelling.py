"""Making the rows, from the top of the tree down.

A path from v to an ancestor, within that ancestor's subtree, starts with one of v's shortcuts. So
v's row is the least, over its shortcuts to each w, of the shortcut's weight plus w's row. After a
change a row is made again only if its shortcuts, or a row that it reads, have changed.
"""

from __future__ import annotations

from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import inline, inline_view, kernel
from streamoracle.compute.threads import in_parallel
from streamoracle.edges.batch import (
    Distances,
    Vertices,
)
from streamoracle.edges.columns import read_only
from streamoracle.methods.hub_labels.tree.rows import (
    LabelRows,
    Side,
    Spare,
    from_row,
    infinity_in,
    may_be_narrow,
)
from streamoracle.methods.hub_labels.tree.shortcuts import (
    Lists,
    Mask,
    Shortcuts,
    TooLongError,
    is_too_long,
)
from streamoracle.store.sketches import NARROW, WIDE

_from_row = inline_view(from_row)
_FEW_CHANGES = 48  # edges; more of them reach most rows
_FULL, _TOO_LONG = -1, -2


class _Metric(NamedTuple):
    up: Lists
    weights: NDArray[Any]  # of the shortcuts, in one direction
    anchor: Vertices
    infinity: Any


def label(shortcuts: Shortcuts, weights: Distances, threads: int) -> list[Side]:
    """Outwards and, if directed, inwards. They are narrow if they can be."""
    with shortcuts.lock:
        try:
            return _label(shortcuts, weights, NARROW if may_be_narrow(weights) else WIDE, threads)
        except TooLongError:
            return _label(shortcuts, weights, WIDE, threads)


def relabel(
    shortcuts: Shortcuts, old: list[Side], before: Distances, weights: Distances, threads: int
) -> list[Side]:
    """What `label` gives, from the labels for the weights `before`."""
    width, differing = old[0].rows.base.dtype, weights[np.flatnonzero(before != weights)]
    if len(differing) <= _FEW_CHANGES and (width == WIDE or may_be_narrow(differing)):
        with shortcuts.lock, suppress(TooLongError, _SpareFullError):
            shortcuts.weigh(before, width, threads)
            stale = shortcuts.weigh(weights, width, threads)
            return in_parallel(
                lambda side: _relabel(shortcuts, side, old[side], stale[side]),
                range(len(old)),
                threads,
            )
    return label(shortcuts, weights, threads)


def end_to_end(rows: LabelRows) -> NDArray[Any]:
    """All rows in one array, in order."""
    if not len(rows.spare):
        return rows.base
    _gather(rows, base := np.empty_like(rows.base))
    return base


class _SpareFullError(Exception):
    pass


def _metric(shortcuts: Shortcuts, side: int) -> _Metric:
    weights = shortcuts.weights[side]
    return _Metric(shortcuts.up, weights, shortcuts.tree.anchor, infinity_in(weights.dtype))


def _label(
    shortcuts: Shortcuts, weights: Distances, width: np.dtype[Any], threads: int
) -> list[Side]:
    shortcuts.weigh(weights, width, threads)
    bases = [np.empty(shortcuts.tree.entries, width) for _ in shortcuts.weights]
    rows = [LabelRows.end_to_end(shortcuts.tree, base) for base in bases]

    def fill(job: tuple[int, Vertices]) -> bool:
        side, part = job
        return _fill(_metric(shortcuts, side), rows[side], part, bases[side])

    for parts in ([shortcuts.top], shortcuts.parts):
        if not all(in_parallel(fill, product(range(len(bases)), parts), threads)):
            raise TooLongError
    return [Side(each) for each in rows]


def _relabel(shortcuts: Shortcuts, side: int, old: Side, stale: Mask) -> Side:
    if not stale.any():
        return old
    # The spare is as large as the base. Once it is half full, the rows move to a new base.
    if old.spare is None or 2 * old.spare.used > len(old.spare.room):
        old.rows = LabelRows.end_to_end(shortcuts.tree, base := end_to_end(old.rows))
        old.spare = Spare(np.empty_like(base))
    spare = old.spare
    rows = old.rows._replace(start=old.rows.start.copy(), spare=read_only(spare.room))
    used = _refill(_metric(shortcuts, side), rows, shortcuts.end, stale, spare.room, spare.used)
    if used < 0:
        raise _SpareFullError if used == _FULL else TooLongError
    spare.used = used
    return Side(rows._replace(spare=rows.spare[:used]), spare)


@inline
def _make_row(metric: _Metric, rows: LabelRows, vertex: Any, row: NDArray[Any]) -> None:
    up, anchor = metric.up, metric.anchor[vertex]
    for at in range(len(row)):
        row[at] = metric.infinity
    row[len(row) - 1] = 0
    first, end = np.int64(up.offsets[vertex]), np.int64(up.offsets[vertex + 1])
    for shortcut in range(end - 1, first - 1, -1):
        upper, weight = up.other[shortcut], metric.weights[shortcut]
        if upper == anchor:
            row[0] = min(row[0], weight)
            continue
        theirs = _from_row(rows, upper)[: rows.size[upper]]
        if weight < row[len(theirs) - 1]:  # else a lower shortcut leads there as quickly
            for at in range(len(theirs)):
                through = row.dtype.type(weight + theirs[at])
                row[at] = through if through < row[at] else row[at]


@kernel
def _fill(metric: _Metric, rows: LabelRows, positions: Vertices, base: NDArray[Any]) -> bool:
    """Returns whether all distances fit."""
    for vertex in positions:
        row = base[rows.start[vertex] : rows.start[vertex] + rows.size[vertex]]
        _make_row(metric, rows, vertex, row)
        if is_too_long(row):
            return False
    return True


@kernel
def _refill(
    metric: _Metric, rows: LabelRows, end: Vertices, stale: Mask, spare: NDArray[Any], used: int
) -> int:
    """Returns how much of `spare` is now used. `stale` comes to mark the rows that have changed."""
    up, affected_until = metric.up, 0
    for vertex in range(len(stale)):
        if vertex < affected_until:
            for upper in up.other[up.offsets[vertex] : up.offsets[vertex + 1]]:
                stale[vertex] |= stale[upper] and upper != metric.anchor[vertex]
        if not stale[vertex]:
            continue
        old = _from_row(rows, vertex)[: rows.size[vertex]]
        if used + len(old) > len(spare):
            return _FULL
        row, differences = spare[used : used + len(old)], 0
        _make_row(metric, rows, vertex, row)
        if is_too_long(row):
            return _TOO_LONG
        for at in range(len(row)):
            differences += row[at] != old[at]
        stale[vertex] = differences > 0
        if differences:
            rows.start[vertex], used = len(rows.base) + used, used + len(row)
            affected_until = max(affected_until, end[vertex])
    return used


@kernel
def _gather(rows: LabelRows, base: NDArray[Any]) -> None:
    start = 0
    for vertex in range(len(rows.start)):
        row, copy = _from_row(rows, vertex)[: rows.size[vertex]], base[start:]
        for at in range(len(row)):
            copy[at] = row[at]
        start += len(row)
