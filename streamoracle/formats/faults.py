"""The bad rows of a batch."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from streamoracle.edges.batch import LabelColumn
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Mask
from streamoracle.formats.limits import MAX_LABEL_BYTES


class Faults:
    """The bad rows of one batch. Checks are masks; a cause is put into words only on demand."""

    def __init__(self, rows: int) -> None:
        self.bad: Mask = np.zeros(rows, np.bool_)
        self.closed: Mask | None = None  # sound rows that say that there is no edge
        self.lacks_an_end = False
        self._checks: list[tuple[Mask, str | Callable[[int], str]]] = []

    def add(self, bad: Mask, cause: str | Callable[[int], str]) -> None:
        if bad.any():
            self.bad |= bad
            self._checks.append((bad, cause))

    def explain(self, bad: Mask, cause: str) -> None:
        """Give rows that are bad already a cause that goes before those found so far."""
        self._checks.insert(0, (bad, cause))

    def add_missing_end(self, bad: Mask, cause: str | Callable[[int], str]) -> None:
        self.lacks_an_end |= bool(bad.any())
        self.add(bad, cause)

    def add_each(self, causes: dict[int, str]) -> None:
        bad = np.zeros_like(self.bad)
        bad[list(causes)] = True
        self.add(bad, causes.__getitem__)

    def check_labels(self, labels: LabelColumn, role: str) -> None:
        if not isinstance(labels, np.ndarray):
            lengths = np.diff(arrow.offsets_of(labels))
            self.add_missing_end(lengths == 0, f"the {role} is empty")
            too_long = f"the {role} is longer than the limit of {MAX_LABEL_BYTES:,} bytes"
            self.add(lengths > MAX_LABEL_BYTES, too_long)

    @property
    def dropped(self) -> Mask:
        return self.bad if self.closed is None else self.bad | self.closed

    def cause(self, row: int) -> str:
        """What the first check that the row failed has to say."""
        cause = next(cause for bad, cause in self._checks if bad[row])
        return cause if isinstance(cause, str) else cause(row)
