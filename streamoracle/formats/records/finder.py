"""Taking the ends, the weight and the --key fields out of a decoded row.

Rows of one topic have few shapes, so the choice among their fields is made once for each shape.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from operator import itemgetter
from typing import Any

from streamoracle.formats.infer.ways import BACKWARD, BOTH, FORWARD
from streamoracle.formats.input_log import ColumnDoubt
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.records.account import Account
from streamoracle.formats.records.cells import BothWays
from streamoracle.formats.records.envelopes import (
    change_sign,
    is_change,
    operation_fields,
    unknown_event,
)
from streamoracle.formats.records.fields import KEY, FieldPath, Layout, choose_layout, find, flatten
from streamoracle.formats.records.forms import Form, form_of

Row = dict[str, Any]
Cells = tuple[Any, ...]

_MOST_SHAPES = 1024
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
        self._options, self._account, self._decode_key = options, account, decode_key
        self._only_ends = replace(options, weight=None, unweighted=True)
        self._key_fields = options.key_fields
        self._getter = lru_cache(_MOST_SHAPES)(self._top_level_getter)
        self.plain_getter = lru_cache(_MOST_SHAPES)(self._plain_getter)
        self._layout = lru_cache(_MOST_SHAPES)(self._choose)
        self._key_paths = lru_cache(_MOST_SHAPES)(self._find_key_fields)

    def arcs(self, row: Row, key: bytes | None) -> list[Cells]:
        """Source, target and weight of a row's arcs, or of its edge. Raises `ColumnDoubt`."""
        if getter := self._getter(tuple(row)):
            return [getter(row)]
        layout, fields = self.layout(row, key)
        source, target = fields[layout.source], fields[layout.target]
        weight: Any = 1 if layout.weight is None else fields[layout.weight]
        if layout.weight is None:
            self._account.saw_weightless(1, source, target)
        elif layout.reverse is not None:
            weight = BothWays(weight, fields[layout.reverse])
        if not self.directed:
            return [(source, target, weight)]
        way, weights = self.way(layout, row), [weight, weight]
        if layout.reverse:  # a negative cost makes a closed row, which is needless for the way back
            way &= FORWARD if way != BACKWARD and _is_closed(weight.backward) else BOTH
            weights = [BothWays(cost, None) for cost in weight]
        arcs = {FORWARD: (source, target, weights[0]), BACKWARD: (target, source, weights[1])}
        return [cells for bit, cells in arcs.items() if way & bit]

    def way(self, layout: Layout, row: Row) -> int:
        """Which way a row goes. Unless directed, that is only noted."""
        way = BOTH if layout.reverse else FORWARD
        if layout.way and self.follows_ways:
            stated = layout.way.way_of(value := row[layout.way.name])
            self._account.saw_way(layout.way, stated)
            if self.directed and layout.way.is_strict and not stated:
                raise ValueError(layout.way.fault(value))
            way = stated or FORWARD
        if self.directed and way != FORWARD and self._options.bipartite:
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
        if self._options.changelog is False or not (sign := change_sign(row, with_updates)):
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
                return [cells[:2] for cells in self.arcs(row, None)]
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
        is_plain = form_of(names) is Form.ROW and not self._options.changelog_flag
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
        try:
            layout = choose_layout(
                [(name,) for name in names], [object] * len(names), self._options
            )
        except ColumnDoubt:
            return None
        if layout.weight is None or layout.reverse or (layout.way and self.directed):
            return None
        self._account.saw_layout(layout)
        return itemgetter(*(name for (name,) in layout.paths))

    def _choose(
        self, paths: tuple[FieldPath, ...], types: tuple[type, ...], only_ends: bool
    ) -> Layout | str:
        """A doubt is returned as its message, so that it is cached too."""
        try:
            layout = choose_layout(paths, types, self._only_ends if only_ends else self._options)
        except ColumnDoubt as doubt:
            return str(doubt)
        if not only_ends:
            self._account.saw_layout(layout)
        return layout

    def _find_key_fields(self, paths: tuple[FieldPath, ...]) -> list[FieldPath] | str:
        try:
            return [find(paths, "key", name) for name in self._key_fields]
        except ColumnDoubt as doubt:
            return str(doubt) if paths else "the deletion has no fields in which to find --key"


def _is_closed(cost: Any) -> bool:
    with suppress(TypeError, ValueError, OverflowError):
        return cost is None or float(cost) < 0
    return False
