"""What goes wrong while one input is read, and what the user is told about it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import LabelColumn, LabelledEdges
from streamoracle.errors import InputError, UnknownVertexError
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Mask
from streamoracle.formats.display import counted
from streamoracle.formats.limits import MAX_LABEL_BYTES
from streamoracle.formats.options import ReadOptions

DIRECTION_IGNORED = "direction ignored"


class Faults:
    """The bad rows of one batch. Checks are masks; a cause is put into words only on demand."""

    def __init__(self, rows: int) -> None:
        self.bad: Mask = np.zeros(rows, np.bool_)
        self._checks: list[tuple[Mask, str | Callable[[int], str]]] = []

    def add(self, bad: Mask, cause: str | Callable[[int], str]) -> None:
        if bad.any():
            self.bad |= bad
            self._checks.append((bad, cause))

    def add_each(self, causes: dict[int, str]) -> None:
        bad = np.zeros_like(self.bad)
        bad[list(causes)] = True
        self.add(bad, causes.__getitem__)

    def check_labels(self, labels: LabelColumn, role: str) -> None:
        if not isinstance(labels, np.ndarray):
            lengths = np.diff(arrow.offsets_of(labels))
            self.add(lengths == 0, f"the {role} is empty")
            too_long = f"the {role} is longer than the limit of {MAX_LABEL_BYTES:,} bytes"
            self.add(lengths > MAX_LABEL_BYTES, too_long)

    def cause(self, row: int) -> str:
        """What the first check that the row failed has to say."""
        cause = next(cause for bad, cause in self._checks if bad[row])
        return cause if isinstance(cause, str) else cause(row)


def without(edges: LabelledEdges, unwanted: Mask) -> LabelledEdges:
    return select(edges, np.flatnonzero(~unwanted)) if unwanted.any() else edges


def select(edges: LabelledEdges, rows: NDArray[Any]) -> LabelledEdges:
    sources, targets = arrow.take(edges.sources, rows), arrow.take(edges.targets, rows)
    return LabelledEdges(sources, targets, edges.weights[rows])


@dataclass
class InputLog:
    """One input's name and options, and the account of its reading."""

    name: str
    options: ReadOptions
    unit: str = "line"  # what places in the input are counted in
    lists_vertices: bool = False  # pairs or vertices rather than edges: other columns do not matter
    known: Callable[[str], bool] | None = None  # for those: is this a vertex of the oracle?
    sought: str | None = None  # an unknown vertex, when the input is read again for its place
    skipped_rows: int = 0
    _first_skipped: str = ""
    _details: list[str] = field(default_factory=list)
    _notices: list[str] = field(default_factory=list)
    _tallies: Counter[str] = field(default_factory=Counter)

    def error(self, cause: str, place: int | None = None) -> InputError:
        where = self.name if place is None else f"{self.name}, {self.unit} {place}"
        return InputError(f"{where}: {cause}")

    def describe(self, *details: str) -> None:
        self._details += [detail for detail in details if detail and detail not in self._details]

    def notice(self, message: str) -> None:
        if message not in self._notices:
            self._notices.append(message)

    def tally(self, message: str, rows: int) -> None:
        """Add `rows` to the count in a notice, which `message` has a `{}` for."""
        if rows:
            self._tallies[message] += rows

    def settle(self, faults: Faults, places: NDArray[Any] | range) -> None:
        """Fail at the first bad row, unless the user asked for bad rows to be skipped."""
        if not faults.bad.any():
            return
        first = int(faults.bad.argmax())
        if self.options.on_bad_row == "fail":
            raise self.error(faults.cause(first), int(places[first]))
        self.skipped_rows += int(faults.bad.sum())
        if not self._first_skipped:
            self._first_skipped = f"{self.unit} {places[first]}: {faults.cause(first)}"

    def good_edges(
        self, edges: LabelledEdges, faults: Faults, places: NDArray[Any] | range
    ) -> LabelledEdges:
        self.settle(faults, places)
        self.seek([edges.sources, edges.targets], places, faults.bad)
        return without(edges, faults.bad)

    def seek(
        self, columns: Sequence[LabelColumn], places: NDArray[Any] | range, bad: Mask | None = None
    ) -> None:
        """Fail at the first good row that has the sought vertex, if there is one."""
        if self.sought is None:
            return
        label = arrow.scalar(self.sought)
        equal = (arrow.compute().equal(arrow.as_text(column), label) for column in columns)
        found = np.any([arrow.to_mask(mask) for mask in equal], axis=0)
        rows = np.flatnonzero(found if bad is None else found & ~bad)
        if len(rows):
            raise UnknownVertexError(self.sought, f"{self.name}, {self.unit} {places[rows[0]]}")

    @property
    def description(self) -> str:
        return f"{self.name}: {'; '.join(self._details)}"

    @property
    def notices(self) -> list[str]:
        notices = self._notices + [
            message.format(counted(rows, self.unit)) for message, rows in self._tallies.items()
        ]
        if self.skipped_rows:
            skipped = counted(self.skipped_rows, "bad row")
            notices.append(f"skipped {skipped}, the first at {self._first_skipped}")
        return [f"{self.name}: {notice}" for notice in notices]
