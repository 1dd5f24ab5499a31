"""The words in the name of a column."""

from __future__ import annotations

import re
from functools import lru_cache

# The bulk loaders of graph databases write `personId:START_ID(Person)` and `km:float`.
NEO4J_END = re.compile(r"^.*:(?P<end>(START|END)_ID)(?P<space>\([^)]*\))?(\{.*\})?$")
_TYPE = re.compile(r":(byte|short|int|long|float|double|string)$", re.IGNORECASE)


@lru_cache(maxsize=1024)
def words(name: str) -> tuple[str, ...]:
    """`FromNodeId`, `from_node_id` and ` From node ID` all give from, node, id."""
    name = _TYPE.sub("", NEO4J_END.sub(r"\g<end>", name[:200]))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.lower()))
