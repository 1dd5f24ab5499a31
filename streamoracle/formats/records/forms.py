"""What kind of object a record is, by the names of its fields."""

from __future__ import annotations

from enum import Enum, auto
from functools import lru_cache

from streamoracle.formats.infer import names


class Form(Enum):
    ROW = auto()
    EVENT = auto()  # Debezium's own: before, after and op
    FLATTENED = auto()  # after its ExtractNewRecordState: the row, and __deleted or __op
    VERTEX = auto()
    MARKER = auto()  # of a feed's progress: CockroachDB's `resolved`, or Debezium's heartbeat


@lru_cache(maxsize=256)
def has_own_id(keys: tuple[str, ...]) -> bool:
    """Whether a row has an id beside its ends, so that an update could move it."""
    ends = {end for pair in names.endpoint_pairs(keys) for end in pair}
    return any(names.is_id(key) for at, key in enumerate(keys) if at not in ends)


@lru_cache(maxsize=256)
def id_field(keys: tuple[str, ...]) -> str | None:
    """The field that tells a row from others with the same ends."""
    ends = {end for pair in names.endpoint_pairs(keys) for end in pair}
    found = names.edge_id_column(keys, ends)
    return keys[found] if found is not None else "id" if "id" in keys else None


@lru_cache(maxsize=256)
def form_of(keys: tuple[str, ...]) -> Form:
    if "op" in keys and ("after" in keys or "before" in keys):
        return Form.ROW if names.endpoint_pairs(keys, loosely=False) else Form.EVENT
    if "__deleted" in keys or "__op" in keys:
        return Form.FLATTENED
    if keys in (("resolved",), ("ts_ms",)):
        return Form.MARKER
    return Form.VERTEX if keys == ("vertex",) else Form.ROW
