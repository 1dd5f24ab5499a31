"""A changelog's bad records, each of which does no harm once a later record has replaced it."""

from __future__ import annotations

from collections.abc import Callable

import pyarrow as pa

from streamoracle.errors import InputError
from streamoracle.formats.records.changes import Changes, merge

_MOST_WAITING = 250_000


class Uncorrected:
    def __init__(self) -> None:
        self._errors: dict[tuple[int, bytes], InputError] = {}  # by partition and identity

    def __len__(self) -> int:
        return len(self._errors)

    def update(
        self, good: Changes, bad: Changes, error_of: Callable[[int], InputError], partition: int = 0
    ) -> None:
        """Take the next batch. `bad` has a row for each identity that a bad record is about."""
        if not (self._errors or len(bad.records)):
            return
        rows, bad_records = merge([good, bad]), set(bad.records.tolist())
        identities = [] if rows.identities is None else rows.identities.view(pa.large_binary())
        for record, identity in zip(rows.records.tolist(), identities, strict=True):
            if record in bad_records:
                self._errors[partition, identity.as_py()] = error_of(record)
            else:
                self._errors.pop((partition, identity.as_py()), None)

    def has_room(self, records: int) -> bool:
        return len(self._errors) + records <= _MOST_WAITING

    def check(self) -> None:
        """Raise the error of the first that remains."""
        for error in self._errors.values():
            raise error.with_traceback(None)
