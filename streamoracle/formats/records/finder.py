"""Taking the ends, the weight and the --key fields out of a decoded row.

Rows of one topic have few shapes, so the choice among their fields is made once for each shape.
The first rows settle the ends and the weight, and later shapes are held to them.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from operator import itemgetter
from typing import Any

from streamoracle.formats.infer.ways import BACKWARD, BOTH, FORWARD, ONLY
from streamoracle.formats.input_log import ColumnDoubt
from streamoracle.formats.options import ReadOptions, extended
from streamoracle.formats.reading import Reading
from streamoracle.formats.records.account import Account
from streamoracle.formats.records.cells import BothWays
from streamoracle.formats.records.envelopes import (
    change_sign,
    is_change,
    operation_fields,
    unknown_event,
)
from streamoracle.formats.records.fields import Layout, choose_layout
from streamoracle.formats.records.forms import Form, form_of
from streamoracle.formats.records.paths import KEY, FieldPath, find, flatten

Row = dict[str, Any]
Cells = tuple[Any, ...]

_MOST_SHAPES = 1024
_MOST_NAMES = 16
_PAIR = re.compile(r"[,;|\t]".join([r"([^,;|\t\"'=(){}\[\]\x00-\x1f]+)"] * 2))


class FieldFinder:
    def __init__(
        self,
        options: ReadOptions,
        account: Account,
        decode_key: Callable[[bytes], Any],
        follows_ways: bool,
    ) -> None:
        self.directed = bool(options.directed)
        self.follows_ways = follows_ways  # not if a table's first rows show that they are none
        self.options, self._account, self._decode_key = options, account, decode_key
        self.row_name = ""  # of the object that holds the two ends, if they are nested
        self.unweighed: tuple[str, ...] = ()  # quantities of rows that came before any weight
        self._key_fields = options.key_fields
        self._getter = lru_cache(_MOST_SHAPES)(self._top_level_getter)
        self.plain_getter = lru_cache(_MOST_SHAPES)(self._plain_getter)
        self._layout = lru_cache(_MOST_SHAPES)(self._choose)
        self._key_paths = lru_cache(_MOST_SHAPES)(self._find_key_fields)
        self.reading = (options.settled if options.are_changes else None) or Reading()

    @property
    def reading(self) -> Reading:
        """What is settled so far."""
        return self._reading

    @reading.setter
    def reading(self, reading: Reading) -> None:
        self._reading = reading
        self.options = extended(self.options, settled=reading, are_changes=True)
        self._only_ends = replace(self.options, weight=None, unweighted=True)
        asked = self.options.source, self.options.target
        rows = {str(end).rpartition(".")[0] for end in (asked if all(asked) else reading.ends)}
        self.row_name = rows.pop() if len(rows) == 1 and "key" not in rows else ""
        self._inner_getters: dict[tuple[str, ...], Callable[[Row], Cells]] = {}
        for cache in self._getter, self.plain_getter, self._layout, self._key_paths:
            cache.cache_clear()

    def settle(self, reading: Reading) -> None:
        if (joined := self._reading.joined(reading)) != self._reading:
            self.reading = joined

    def arcs(self, row: Row, key: bytes | None) -> tuple[list[Cells], int]:
        """Source, target and weight of a row's arcs, or of its edge; and which way the row goes.

        Raises `ColumnDoubt`.
        """
        if getter := self._getter(tuple(row)):
            return [getter(row)], FORWARD
        inner = row.get(self.row_name)
        shape = (*row, "", *inner) if type(inner) is dict else ()
        if shape and (getter := self._inner_getters.get(shape)):
            return [getter(row[self.row_name])], FORWARD
        layout, fields = self.layout(row, key)
        if shape and self._is_plain_inside(layout) and len(self._inner_getters) < _MOST_SHAPES:
            self._inner_getters[shape] = itemgetter(*(path[1] for path in layout.paths))
        source, target = fields[layout.source], fields[layout.target]
        weight: Any = 1 if layout.weight is None else fields[layout.weight]
        if layout.weight is None:
            self._account.saw_weightless(1, source, target)
        elif layout.reverse is not None:
            weight = BothWays(weight, fields[layout.reverse])
        elif self.closes_by_sign(layout) and weight is not None:
            weight = BothWays(weight, None)
        if not self.directed:
            return [(source, target, weight)], FORWARD
        way, weights = self.way(layout, fields), [weight, weight]
        if layout.reverse:  # a negative cost makes a closed row, which is needless for the way back
            if way & FORWARD and _is_closed(weight.backward):
                way = FORWARD | ONLY
            elif way == BOTH and _is_closed(weight.forward) and self.options.sets_pairs:
                way = BACKWARD | ONLY
            weights = [BothWays(cost, None) for cost in weight]
        arcs = {FORWARD: (source, target, weights[0]), BACKWARD: (target, source, weights[1])}
        return [cells for bit, cells in arcs.items() if way & bit], way

    def _is_plain_inside(self, layout: Layout) -> bool:
        """Whether an envelope's row has the ends and the settled weight, and no direction."""
        are_inside = [path[:-1] for path in layout.paths] == [(self.row_name,)] * 3
        has_way = self.directed and layout.way is not None
        is_settled = layout.reading.weight == self._reading.weight
        return (
            are_inside
            and is_settled
            and not (has_way or self._reading.reverse_weight or layout.reverse)
        )

    def closes_by_sign(self, layout: Layout) -> bool:
        """Whether the weight is the first of pgRouting's two costs, which earlier rows had."""
        reading = self._reading
        return bool(reading.reverse_weight) and layout.reading.weight == reading.weight

    def way(self, layout: Layout, fields: dict[FieldPath, Any]) -> int:
        """Which way a row goes. Unless directed, that is only noted."""
        way = BOTH if layout.reverse else FORWARD
        if layout.way and self.follows_ways:
            value, *tags = (fields[path] for path in layout.way_paths)
            stated = layout.way.way_of(value, *tags)
            self._account.saw_way(layout.way, stated & BOTH)
            if self.directed and layout.way.is_strict and not stated:
                raise ValueError(layout.way.fault(value))
            way = stated or FORWARD
        if self.directed and way & BACKWARD and self.options.bipartite:
            raise ValueError("a directed bipartite graph is read only from plain rows, each an arc")
        return way if self.directed else FORWARD

    def layout(
        self, row: Row, key: bytes | None, *, only_ends: bool = False
    ) -> tuple[Layout, dict[FieldPath, Any]]:
        """The choice of fields, and all fields by path. The key is decoded only if need be."""
        fields = flatten(row)
        layout = self._layout(tuple(fields), tuple(map(type, fields.values())), only_ends)
        if isinstance(layout, str) and key:
            fields |= self._fields_of_key(key)
            layout = self._layout(tuple(fields), tuple(map(type, fields.values())), only_ends)
        if isinstance(layout, str):
            raise ColumnDoubt(layout)
        return layout, fields

    def check_for_change(self, row: Row, key: bytes | None, with_updates: bool) -> None:
        """Refuse an envelope that seems to delete. In a plain row that may be a kind of edge."""
        if self.options.changelog is False or not (sign := change_sign(row, with_updates)):
            return
        with suppress(ColumnDoubt):
            if len(self.layout(row, key, only_ends=True)[0].source) == 1:
                self._account.deletion_sign = self._account.deletion_sign or change_sign(row)
                return
        raise ValueError(unknown_event(row, sign))

    def ends(self, row: Row) -> list[Cells]:
        """The ends of each arc of a row that is being deleted. Empty if left out or blank."""
        try:
            layout, fields = self.layout(row, None, only_ends=True)
        except ColumnDoubt:
            return []
        ends = fields[layout.source], fields[layout.target]
        if None in ends or "" in ends:
            return []
        with suppress(ColumnDoubt):
            if self.directed and ((full := self.layout(row, None)[0]).way or full.reverse):
                return [cells[:2] for cells in self.arcs(row, None)[0]]
        return [ends]

    def key_cells(self, row: Row, key: bytes | None) -> Cells:
        """The --key fields. A record key without names, such as `7`, stands for them."""
        fields = flatten(row)
        paths = self._key_paths(tuple(fields))
        if isinstance(paths, str) and key:
            fields |= self._fields_of_key(key)
            whole = fields.get((KEY,), {})
            parts = whole if type(whole) is list else [whole]
            if type(whole) is not dict and len(parts) == len(self._key_fields):
                return tuple(parts)
            paths = self._key_paths(tuple(fields))
        if isinstance(paths, str):
            raise ColumnDoubt(paths)
        return tuple(fields[path] for path in paths)

    def _fields_of_key(self, key: bytes) -> dict[FieldPath, Any]:
        """A key such as `a,b` or `["a", "b"]` has the fields `source` and `target`."""
        try:
            whole = self._decode_key(key)
        except ValueError:
            return {}
        pair = _PAIR.fullmatch(whole) if type(whole) is str else None
        ends = [end.strip() for end in pair.groups()] if pair else whole
        if type(ends) is list and len(ends) == 2:
            return {(KEY,): whole, (KEY, "source"): ends[0], (KEY, "target"): ends[1]}
        return flatten({KEY: whole})

    def _plain_getter(self, names: tuple[str, ...]) -> Callable[[Row], Cells] | None:
        """The top-level getter, if objects with these names are plain edges and need no --key."""
        is_plain = form_of(names) is Form.ROW and not self.options.changelog_flag
        if not is_plain or (getter := self._getter(names)) is None:
            return None
        operations = operation_fields(names)

        def checked(row: Row) -> Cells:
            for name in operations:
                if type(value := row[name]) is str and is_change(name, value, False):
                    self.check_for_change(row, None, with_updates=False)
            return getter(row)

        return checked if operations else getter

    def _top_level_getter(self, names: tuple[str, ...]) -> Callable[[Row], Cells] | None:
        """The quick way, for rows that have all three at the top whatever else they hold."""
        settled = self._reading.source, self._reading.weight, self.options.weight
        if any(str(name).partition(".")[0] in names for name in settled if name not in names):
            return None  # the fields that count may be further down
        try:
            layout = choose_layout([(name,) for name in names], [object] * len(names), self.options)
        except ColumnDoubt:
            return None
        if layout.weight is None or layout.reverse or (layout.way and self.directed):
            return None
        if self.closes_by_sign(layout) or self._doubt_about(layout):
            return None
        self._take(layout)
        return itemgetter(*(name for (name,) in layout.paths))

    def _choose(
        self, paths: tuple[FieldPath, ...], types: tuple[type, ...], only_ends: bool
    ) -> Layout | str:
        """A doubt is returned as its message, so that it is cached too."""
        try:
            layout = choose_layout(paths, types, self._only_ends if only_ends else self.options)
        except ColumnDoubt as doubt:
            return str(doubt)
        if only_ends:
            return layout
        if cause := self._doubt_about(layout):
            return cause
        self._take(layout)
        return layout

    def _doubt_about(self, layout: Layout) -> str | None:
        """Partitions are read in any order, so a row with a speed may come before the weights."""
        if layout.weight is None or self._reading.weight is not None:
            return None
        if not (others := [name for name in self.unweighed if name not in layout.quantities]):
            return None
        return (
            f"this has the weight {layout.reading.weight!r}, but earlier records have "
            f"{others[0]!r} in its place, and weigh 1; pass --weight or --unweighted"
        )

    def _take(self, layout: Layout) -> None:
        self._account.saw_layout(layout)
        if layout.weight is None and self._reading.weight is None:
            self.unweighed = tuple(dict.fromkeys([*self.unweighed, *layout.quantities]))[
                :_MOST_NAMES
            ]
        self.settle(layout.reading)

    def _find_key_fields(self, paths: tuple[FieldPath, ...]) -> list[FieldPath] | str:
        try:
            return [find(paths, "key", name, self.row_name) for name in self._key_fields]
        except ColumnDoubt as doubt:
            return str(doubt) if paths else "the deletion has no fields in which to find --key"


def _is_closed(cost: Any) -> bool:
    with suppress(TypeError, ValueError, OverflowError):
        return cost is None or float(cost) < 0
    return False
