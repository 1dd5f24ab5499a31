"""What a column's name says about its role."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_ENDPOINTS = [
    pair.split("/")
    for pair in _words(
        "source/target from/to src/dst u/v src/dest src/tgt src/trg source/destination source/dest "
        "source/sink origin/destination origin/dest orig/dest start/end head/tail parent/child "
        "sender/receiver sender/recipient follower/followee i/j s/t row/col von/nach de/vers"
    )
]
_SOURCES = frozenset(source for source, _ in _ENDPOINTS)
_TARGETS = frozenset(target for _, target in _ENDPOINTS)
_FILLERS = _words("id ids node nodes vertex name label index idx")
_WEIGHTS = (  # an earlier group is preferred to a later one
    _words("weight weights w wt"),
    _words("length distance cost dist len"),
    _words("miles mile km kilometers kilometres meters metres minutes seconds hours duration "
           "latency delay price fare value travel"),
)  # fmt: skip
_KEYS = _words(
    "id ids key index idx uuid guid osmid fid gid eid edgeid objectid rowid unnamed no nr number "
    "seq sequence offset partition code ref type label class category version"
)
_STAMPS = _words(
    "timestamp timestamps stamp unix unixts unixtime epoch date datetime created updated"
)
_DATES = _words("ts year month day modified at when since timeset")
_PLACES = _words("lat lon lng latitude longitude x y")
_ROW_NUMBERS = {(), ("id",), ("index",), ("idx",), ("key",), ("no",), ("row",), ("edge",),
                ("edge", "id"), ("unnamed", "0"), ("fid",), ("eid",), ("link", "id")}  # fmt: skip
_VERTICES = _words(
    "vertex vertice node id label name code source target origin destination from to src dst "
    "airport city citie station stop site place location depot store user"
)


@lru_cache(maxsize=1024)
def words(name: str) -> tuple[str, ...]:
    """`FromNodeId`, `from_node_id` and ` From node ID` all give from, node, id."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200])
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.lower()))


def endpoint_pairs(names: Sequence[str], loosely: bool = True) -> list[tuple[int, int]]:
    """The best candidates for source and target. More than one means that the names leave doubt.

    Loosely, `origin_airport` and `dest_airport` will do too, and so will `city1` and `city2`.
    """
    cores = [tuple(word for word in words(name) if word not in _FILLERS) for name in names]
    sources = [index for index, core in enumerate(cores) if core and core[0] in _SOURCES]
    targets = [index for index, core in enumerate(cores) if core and core[0] in _TARGETS]
    alike = [
        (source, target)
        for source in sources[:20]
        for target in targets[:20]
        if cores[source][1:] == cores[target][1:] and _may_be_vertex(names[source])
    ]
    plain = [(source, target) for source, target in alike if len(cores[source]) == 1]
    usual = [pair for pair in plain if [cores[index][0] for index in pair] in _ENDPOINTS]
    bare = [pair for pair in usual if len(words(names[pair[0]])) == 1]
    first = [pair for pair in bare if cores[pair[0]][0] in ("source", "from", "src", "u")]
    found = first or bare or usual or plain or _numbered_pairs(names, loosely=False)
    return found or (alike or _numbered_pairs(names, loosely=True) if loosely else [])


def _numbered_pairs(names: Sequence[str], loosely: bool) -> list[tuple[int, int]]:
    endings = {("1", "2"), ("a", "b"), ("u", "v"), ("i", "j"), ("from", "to"), ("source", "target")}
    return [
        (source, target)
        for (source, one), (target, other) in combinations(enumerate(map(words, names[:50])), 2)
        if len(one) > 1
        and one[:-1] == other[:-1]
        and (one[-1], other[-1]) in endings
        and (_may_be_vertex(names[source]) if loosely else one[0] in _FILLERS)
    ]


def _may_be_vertex(name: str) -> bool:
    return not (is_moment(name) or may_be_moment(name) or _PLACES.intersection(words(name)))


def weight_columns(names: Sequence[str], among: Sequence[int]) -> list[int]:
    """The best candidates for the weight. More than one means that the names leave doubt."""
    allowed = [index for index in among if not is_key(names[index]) and not is_moment(names[index])]
    for group in _WEIGHTS:
        named = [index for index in allowed if group.intersection(words(names[index]))]
        if named:
            return [index for index in named if len(words(names[index])) == 1] or named
    return []


def is_key(name: str) -> bool:
    """An id, a key or a row number: never a weight."""
    parts = words(name)
    return not parts or parts[-1] in _KEYS or parts[0] in ("id", "unnamed")


def is_moment(name: str) -> bool:
    parts = words(name)
    is_rate = "per" in parts
    return bool(_STAMPS.intersection(parts)) or (
        bool(parts) and parts[-1] in _DATES and not is_rate
    )


def may_be_moment(name: str) -> bool:
    """`time` is as often a timestamp as a time of travel."""
    return "time" in words(name) or words(name) == ("t",)


def is_row_number(name: str) -> bool:
    return words(name) in _ROW_NUMBERS


def is_vertex(name: str) -> bool:
    """Whether this could head a list of vertices."""
    return bool(words(name)) and all(word.removesuffix("s") in _VERTICES for word in words(name))
