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


@lru_cache(maxsize=256)
def has_own_id(keys: tuple[str, ...]) -> bool:
    """Whether a row has an id beside its ends, so that an update could move it."""
    ends = {end for pair in names.endpoint_pairs(keys) for end in pair}
    return any(names.is_id(key) for at, key in enumerate(keys) if at not in ends)


@lru_cache(maxsize=256)
def form_of(keys: tuple[str, ...]) -> Form:
    if "op" in keys and ("after" in keys or "before" in keys):
        return Form.ROW if names.endpoint_pairs(keys, loosely=False) else Form.EVENT
    if "__deleted" in keys or "__op" in keys:
        return Form.FLATTENED
    return Form.VERTEX if keys == ("vertex",) else Form.ROW
