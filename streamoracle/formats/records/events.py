"""What decoded records say: edges, lists of edges, and Debezium's change events."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Counts, LabelledEdges
from streamoracle.formats import identities
from streamoracle.formats.display import excerpt
from streamoracle.formats.faults import Faults
from streamoracle.formats.infer.ways import FORWARD
from streamoracle.formats.input_log import ColumnDoubt
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.records.account import Account
from streamoracle.formats.records.cells import label_column, weight_column
from streamoracle.formats.records.changes import (
    CLOSED,
    DELETE,
    EDGE,
    ORIGIN,
    TRUNCATE,
    UNSKIPPABLE,
    VERTEX,
    Causes,
    Changes,
    good_rows,
)
from streamoracle.formats.records.envelopes import (
    MAXWELL_MARKERS,
    operation_fields,
    says,
    wrapped_event,
)
from streamoracle.formats.records.fields import EARLIER_ROWS
from streamoracle.formats.records.finder import FieldFinder
from streamoracle.formats.records.forms import Form, form_of, has_own_id, id_field
from streamoracle.formats.records.json_values import load_json

_LISTS_OF_EDGES = ("edges", "links", "relationships")
_ID_VALUES = 2**32 - 1  # that a row's id is hashed to, beside 0 for none
_ROW, _EVENT, _MARKER = Form.ROW, Form.EVENT, Form.MARKER  # quicker to look up


class EventReader:
    """Gathers the rows of one batch, a record at a time. A ValueError means a bad record."""

    def __init__(
        self, options: ReadOptions, finder: FieldFinder, account: Account, is_changelog: bool
    ) -> None:
        self._finder, self._account, self._is_changelog = finder, account, is_changelog
        self._key_fields = options.key_fields
        self._keeps_deleted = options.changelog is False
        self._rows: list[tuple[Any, ...]] = []  # record, kind, ends, weight, then --key fields
        self._deletes = options.delete_when.split("=", 1) if options.delete_when else None
        self._events: list[int] = []  # for each of Debezium's: its record and three ORIGIN fields
        self._ids: list[int] = []  # for each record without a key: it, and two ORIGIN fields
        self._ways: dict[int, int] = {}  # by row, unless it is a plain arc
        self._goes_by_ends = is_changelog and not options.key
        self._record = 0
        self._key: bytes | None = None

    def read(
        self,
        indices: Sequence[int],
        decode: Callable[[Any], Any],
        values: Sequence[bytes | None],
        keys: Sequence[bytes | None],
        causes: Causes,
    ) -> Changes:
        """The rows of the records that `indices` names. Bad ones are added to `causes`."""
        rows: list[tuple[Any, ...]] = []
        self._rows, self._ways = rows, {}
        plain_getter = self._finder.plain_getter
        for index in indices:
            start = len(rows)
            try:
                value = None if (data := values[index]) is None else decode(data)
                if type(value) is not dict:
                    self._record, self._key = index, keys[index]
                    self._add_value(value)
                elif getter := plain_getter(names := tuple(value)):
                    rows.append((index, EDGE) + getter(value))  # noqa: RUF005 (this is faster)
                else:
                    self._record, self._key = index, keys[index]
                    self._add_object(value, names)
            except (ValueError, ColumnDoubt) as error:
                causes[index] = str(error)
                self._drop_from(start)
            except RecursionError:
                causes[index] = "the record is nested too deeply"
                self._drop_from(start)
        return self._changes(causes)

    def origins(self, records: int) -> tuple[Counts, NDArray[Any]]:
        """Which records were Debezium's events, and the ORIGIN of every record."""
        origins = np.zeros(records, ORIGIN)
        events, *facts = np.array(self._events, np.int64).reshape(-1, 4).T
        origins["table"][events], origins["position"][events], origins["is_update"][events] = facts
        with_ids, *facts = np.array(self._ids, np.int64).reshape(-1, 3).T
        origins["row_id"][with_ids], origins["names_rows"][with_ids] = facts
        return events, origins

    def _drop_from(self, start: int) -> None:
        for row in range(start, len(self._rows)):
            self._ways.pop(row, None)
        del self._rows[start:]

    def _add_value(self, value: Any) -> None:
        kind = type(value)
        if kind is dict:
            self._add_object(value, tuple(value))
        elif kind is list:
            self._add_list(value)
        elif value is None:
            self._add_tombstone()
        elif kind is str and value.startswith(("{", "[")):  # JSON that was encoded twice
            self._add_value(load_json(value.encode()))
        elif self._key and kind is not bool:
            self._add_row({"value": value})  # a bare weight, if the ends are in the key
        else:
            raise ValueError(f"expected a JSON object but found {excerpt(value)}")

    def _add_list(self, items: list[Any]) -> None:
        for item in items:
            if type(item) is dict:
                self._add_object(item, tuple(item))
            elif type(item) is list and len(item) in (2, 3):
                self._add_row(dict(zip(("source", "target", "weight"), item, strict=False)))
            else:
                raise ValueError(f"expected a JSON object in the array but found {excerpt(item)}")
        if not items and self._key and self._is_changelog and not self._key_fields:
            self._add_deletion({})  # the key now has no edges

    def _add_object(self, item: dict[str, Any], names: tuple[str, ...]) -> None:
        if (form := form_of(names)) is _EVENT:
            self._add_event(item)
        elif "specversion" in item and (event := wrapped_event(item)):
            is_deletion = self._deletes and says(item, *self._deletes)
            self._add_event(event | {"op": "d"} if is_deletion else event)
        elif self._deletes and says(item, *self._deletes):
            self._note_id_in(item)
            self._add_deletion(item)
        elif form is _MARKER or ("database" in item and item.get("type") in MAXWELL_MARKERS):
            self._account.markers += 1
        elif form is _ROW:
            if operation_fields(names) or "after" in item or "metadata" in item:
                self._finder.check_for_change(item, self._key, with_updates=not self._is_changelog)
            if self._is_changelog and (self._key_fields or not self._key):
                self._note_id_in(item)
                if "old" in item or "before" in item:
                    self._delete_earlier_row(item)
            self._add_row(item)
        elif form is Form.FLATTENED:
            self._events += self._record, 0, 0, 0
            self._note_id(item, names_rows=True)
            if item.get("__deleted") in ("true", True) or item.get("__op") == "d":
                self._add_deletion(item)
            else:
                self._add_row(item)
        else:
            label = item["vertex"]
            key_cells = [f"vertex {label}"] * len(self._key_fields)  # it has no --key fields
            self._rows.append((self._record, VERTEX, label, label, 0, *key_cells))

    def _add_event(self, event: dict[str, Any]) -> None:
        operation, before, after = event["op"], event.get("before"), event.get("after")
        try:
            source = event["source"]
            table = _table_number(source["table"], source.get("schema"), source.get("db"))
            position = (source.get("lsn") or source.get("pos") or 0) & 0x7FFF_FFFF_FFFF_FFFF
        except (KeyError, TypeError):
            table = position = 0
        is_blind = operation == "u" and not self._key and self._may_have_moved(before, after)
        self._events += self._record, table, position, is_blind
        if not self._key:
            self._note_id(before if operation == "d" else after, names_rows=True)
        if operation in ("c", "r", "u"):
            if type(after) is not dict:
                raise ValueError(f"the change event has {excerpt(after)} for its new row")
            if type(before) is dict and self._is_changelog and (self._key_fields or not self._key):
                self._delete_if_moved(before, after)
            if getter := self._finder.plain_getter(tuple(after)):
                self._rows.append((self._record, EDGE) + getter(after))  # noqa: RUF005
            elif self._deletes and says(after, *self._deletes):
                self._add_deletion(after)
            else:
                self._add_row(after)
        elif operation == "d":
            self._add_deletion(before if type(before) is dict else {})
        elif operation == "t":
            self._add_without_ends(TRUNCATE, ["all"] * len(self._key_fields))
        elif operation != "m":  # a message, which changes no row
            raise ValueError(f"the change event has the unknown op {excerpt(operation)}")

    def _note_id_in(self, item: dict[str, Any]) -> None:
        """Of a plain row, or of the row in an envelope. Maxwell's is a row of a database."""
        if self._goes_by_ends and not self._key:
            self._note_id(item.get(self._finder.row_name, item), names_rows="database" in item)

    def _note_id(self, row: Any, *, names_rows: bool) -> None:
        if self._goes_by_ends and not self._key and type(row) is dict:
            name = id_field(tuple(row))
            if name is not None and (value := row[name]) is not None:
                if type(value) is not int:
                    value = zlib.crc32(str(value).encode(errors="replace"))
                self._ids += self._record, value % _ID_VALUES + 1, names_rows or name != "id"

    def _delete_earlier_row(self, item: dict[str, Any]) -> None:
        """Beside the row, Maxwell has the fields that an update has changed, and others all."""
        name = self._finder.row_name
        for earlier in map(item.get, EARLIER_ROWS):
            if type(earlier) is dict and type(row := item.get(name)) is dict:
                self._delete_if_moved(item | {name: row | earlier}, item)

    def _may_have_moved(self, before: Any, after: Any) -> bool:
        """Whether an update that goes by its ends leaves it unknown what they were."""
        if self._key_fields or type(after) is not dict or not has_own_id(tuple(after)):
            return False
        return not (type(before) is dict and self._finder.ends(before))

    def _add_row(self, row: dict[str, Any]) -> None:
        try:
            arcs, way = self._finder.arcs(row, self._key)
        except ColumnDoubt:
            lists = [name for name in row if name in _LISTS_OF_EDGES or len(row) == 1]
            if len(lists) != 1 or type(row[lists[0]]) is not list:
                raise
            self._add_list(row[lists[0]])
            return
        key_cells = self._finder.key_cells(row, self._key) if self._key_fields else ()
        for cells in arcs:
            if way != FORWARD:
                self._ways[len(self._rows)] = way
            self._rows.append((self._record, EDGE) + cells + key_cells)  # noqa: RUF005

    def _add_tombstone(self) -> None:
        if self._keeps_deleted or (self._is_changelog and self._key):
            self._add_deletion({})
        elif not self._is_changelog:
            raise ValueError(
                "the record is a tombstone (it has no value); "
                "if a key's last record is that edge, pass --changelog"
            )
        elif not (self._events or self._account.has_events):  # Debezium's repeats a delete event
            raise ValueError("the record is a tombstone without a key, and so names no edge")

    def _add_deletion(self, row: dict[str, Any]) -> None:
        if self._key_fields:
            self._add_without_ends(DELETE, self._finder.key_cells(row, self._key))
        elif self._key or not self._is_changelog:
            self._add_without_ends(DELETE, ())
        elif arcs := self._finder.ends(row):
            self._rows += [(self._record, DELETE, *ends, 0) for ends in arcs]
        else:
            raise ValueError(
                f"the deletion {excerpt(row)} has neither a record key nor both ends; "
                f"name the field that identifies an edge, as in --key id{UNSKIPPABLE}"
            )

    def _delete_if_moved(self, before: dict[str, Any], after: dict[str, Any]) -> None:
        """An update that changes what identifies the edge also deletes the edge that it was."""
        finder = self._finder
        identify = partial(finder.key_cells, key=self._key) if self._key_fields else finder.ends
        if (identity := identify(before)) and identity != identify(after):
            self._add_deletion(before)

    def _add_without_ends(self, kind: int, key_cells: Sequence[Any]) -> None:
        self._rows.append((self._record, kind, None, None, 0, *key_cells))

    def _changes(self, causes: Causes) -> Changes:
        rows, faults = self._rows, Faults(len(self._rows))
        records = np.fromiter(map(itemgetter(0), rows), np.int64, len(rows))
        kinds = np.fromiter(map(itemgetter(1), rows), np.int8, len(rows))
        sources, targets, weights, *key_columns = (
            list(map(itemgetter(column), rows)) for column in range(2, 5 + len(self._key_fields))
        )
        # A column of one type converts in bulk, so rows without ends get some of an edge's types.
        ends = next((row[2:4] for row in rows if row[1] == EDGE), (0, 0))
        placeholders = ["-" if type(end) is str else 0 for end in ends]
        for row in np.flatnonzero(kinds >= DELETE).tolist():
            if sources[row] is None:
                sources[row], targets[row] = placeholders
        edges = LabelledEdges(
            label_column(sources, "source", faults),
            label_column(targets, "target", faults),
            weight_column(weights, faults),
        )
        if self._ways:
            ways = np.zeros(len(rows), np.uint8)
            ways[list(self._ways)] = list(self._ways.values())
            edges = edges._replace(ways=ways)
        if faults.closed is not None:
            kinds[faults.closed] = CLOSED
        keys = [label_column(column, "key", faults) for column in key_columns]
        named = identities.of_labels(keys) if keys else None
        return good_rows(Changes(records, kinds, edges, named), faults, causes)


@lru_cache(maxsize=256)
def _table_number(*names: object) -> int:
    """Never 0, and unlike `hash` the same in every process."""
    return zlib.crc32(ascii(names).encode()) | 1
