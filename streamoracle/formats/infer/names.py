"""What a column's name says about its role."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import permutations

from streamoracle.formats.words import NEO4J_END, words


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_ENDPOINTS = [
    pair.split("/")
    for pair in _words(
        "source/target from/to src/dst u/v src/dest src/tgt src/trg source/destination source/dest "
        "source/sink origin/destination origin/dest orig/dest start/end head/tail parent/child "
        "sender/receiver sender/recipient follower/followee i/j s/t row/col von/nach de/vers "
        "subject/object init/term"
    )
]
_TRIP_ENDS = [
    pair.replace("_", " ").split("/")
    for pair in [
        "pickup/dropoff",
        "pickup/drop_off",
        "pick_up/drop_off",
        "pickup/delivery",
        "pu/do",
        "pulocation/dolocation",
        "o/d",
        "departure/arrival",
        "dep/arr",
        "boarding/alighting",
        "start/stop",
        "origin/destination",
        "orig/dest",
        "start/end",
        "src/dst",
    ]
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
_MEASURES = frozenset().union(*_WEIGHTS)
_PLAIN = _MEASURES | _words("edge link arc total time in m mi ft s sec ms min mins h usd eur")
_RATES = _words("per speed rate limit max maximum minimum capacity")
_KEYS = _words(
    "id ids key index idx uuid guid osmid fid gid eid edgeid objectid rowid unnamed no nr number "
    "seq sequence offset partition code ref type label class category version "
    "relation rel predicate"
)
_STAMPS = _words(
    "timestamp timestamps ts stamp unix unixts unixtime epoch date datetime created updated"
)
_DATES = _words("year month day modified at when since timeset")
_PLACES = _words("lat lon lng latitude longitude x y")
_ROW_NUMBERS = {(), ("id",), ("index",), ("idx",), ("key",), ("no",), ("row",), ("edge",),
                ("edge", "id"), ("unnamed", "0"), ("fid",), ("eid",), ("link", "id")}  # fmt: skip
_EDGES = _words("edge link road street segment arc e f g object")  # before `id`
_PLAIN_ID, _NO_EDGE_ID = 2, 3  # ranks
_VERTICES = _words(
    "vertex vertice node id label name code source target origin destination from to src dst "
    "airport city citie station stop site place location depot store user "
    "nearest closest snapped osm osmid"
)


def endpoint_pairs(names: Sequence[str], loosely: bool = True) -> list[tuple[int, int]]:
    """The best candidates for source and target. More than one means that the names leave doubt.

    Loosely, `origin_airport` and `dest_airport` will do too, and so will `city1` and `city2`.
    Such pairs are rivals of `from`/`to` and `start`/`end`, which may as well bound a period.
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
    if not loosely:
        return found
    numbered = _numbered_pairs(names, loosely=True)
    found = found or alike or numbered or _trip_pairs(names)
    if len(found) != 1:
        return found
    best = names[found[0][0]]
    rivals = [pair for pair in alike + numbered if _is_rival(names[pair[0]], best)]
    return found + [pair for pair in rivals if set(pair).isdisjoint(found[0])]


def _is_rival(name: str, best: str) -> bool:
    """`city1` is a rival of `from`, but `from_city` and `start` only say more about the edge."""
    first = words(best)[0]
    may_be_period = first in ("from", "start") and _FILLERS.isdisjoint(words(best))
    return may_be_period and (_MEASURES | {first, "start"}).isdisjoint(words(name))


def _numbered_pairs(names: Sequence[str], loosely: bool) -> list[tuple[int, int]]:
    endings = {("1", "2"), ("a", "b"), ("u", "v"), ("i", "j"), ("from", "to"), ("source", "target")}
    parts = [  # AequilibraE's `a_node` is read as `node_a`
        each[::-1] if each in (("a", "node"), ("b", "node")) else each
        for each in map(words, names[:50])
    ]
    return [
        (source, target)
        for (source, one), (target, other) in permutations(enumerate(parts), 2)
        if len(one) > 1
        and one[:-1] == other[:-1]
        and (one[-1], other[-1]) in endings
        and (_may_be_vertex(names[source]) if loosely else one[0] in _FILLERS)
    ]


def _trip_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """As records of trips have them: `pickup_zone` and `dropoff_zone`, or `o` and `d`."""
    spelled = [f" {' '.join(words(name))} " if _may_be_vertex(name) else "" for name in names[:50]]
    return [
        (source, spelled.index(other))
        for source, name in enumerate(spelled)
        for start, end in _TRIP_ENDS
        if f" {start} " in name and (other := name.replace(f" {start} ", f" {end} ", 1)) in spelled
    ]


def _may_be_vertex(name: str) -> bool:
    return not (is_moment(name) or may_be_moment(name) or _PLACES.intersection(words(name)))


def weight_columns(names: Sequence[str], among: Sequence[int]) -> list[int]:
    """The best candidates for the weight. More than one means that the names leave doubt."""
    named = [index for index in among if _is_measure(names[index])]
    ranks = {index: _rank(names[index]) for index in named}
    plain = [index for index in named if is_plain_weight(names[index])]
    if not plain:
        return named
    top = min(ranks[index] for index in plain)
    best = [index for index in plain if ranks[index] == top]
    best = [index for index in best if len(words(names[index])) == 1] or best
    is_mere_unit = top == len(_WEIGHTS) - 1  # `price` does not beat `road_length`
    return sorted(best + [index for index in named if is_mere_unit and ranks[index] < top])


def _rank(name: str) -> int:
    groups = (rank for rank, group in enumerate(_WEIGHTS) if group.intersection(words(name)))
    return next(groups, len(_WEIGHTS) - 1)


def _is_measure(name: str) -> bool:
    parts = words(name)
    has_unit = bool(_MEASURES.intersection(parts)) or parts in (("time", "min"), ("time", "mins"))
    return has_unit and not (is_key(name) or is_moment(name) or is_rate(name))


def is_plain_weight(name: str) -> bool:
    """`length`, `edge_length` and `length_km` are, but `queue_length` may be something else."""
    return _is_measure(name) and _PLAIN.issuperset(words(name))


def is_rate(name: str) -> bool:
    """A rate or a limit, such as `cost_per_km` or `max_weight`."""
    parts = words(name)
    return bool(_RATES.intersection(parts)) or parts[:1] == ("min",) or parts[-2:] == ("km", "h")


def is_key(name: str) -> bool:
    """An id, a key or a row number: never a weight."""
    parts = words(name)
    return not parts or parts[-1] in _KEYS or parts[0] in ("id", "unnamed")


def edge_id_column(names: Sequence[str], taken: Collection[int | None] = ()) -> int | None:
    """The column that tells parallel edges apart. Beside a timestamp, `id` may number events."""
    ranked = [(_edge_id_rank(name), at) for at, name in enumerate(names) if at not in taken]
    rank, best = min(ranked, default=(_NO_EDGE_ID, 0))
    is_of_events = rank == _PLAIN_ID and any(map(is_moment, names))
    return None if rank == _NO_EDGE_ID or is_of_events else best


def _edge_id_rank(name: str) -> int:
    parts = words(name)
    stem = "".join(parts).removesuffix("id")
    if parts == ("key",) or (stem in _EDGES and stem != "".join(parts)):
        return 0
    if is_shared_id(name):
        return 1
    return _PLAIN_ID if parts == ("id",) else _NO_EDGE_ID


def is_shared_id(name: str) -> bool:
    """Many edges may have one such id, which tells them apart only with the order of their ends."""
    return "".join(words(name)) in ("key", "osmid", "wayid", "osmwayid")


def is_id(name: str) -> bool:
    return "id" in words(name)


def declare_two_spaces(source: str, target: str) -> bool:
    """As `:START_ID(Actor)` and `:END_ID(Film)` do."""
    spaces = [match["space"] for name in (source, target) if (match := NEO4J_END.match(name))]
    return len(set(spaces)) == 2


def name_two_things(source: str, target: str) -> bool:
    """`userId` and `movieId` do, but not `from` and `to`, `city1` and `city2`, or `a` and `b`."""
    stems = {word for name in (source, target) for word in words(name)[:1] if len(word) > 2}
    return len(stems) == 2 and not endpoint_pairs([source, target])


def is_moment(name: str) -> bool:
    parts = words(name)
    ends_in_date = bool(parts) and parts[-1] in _DATES and "per" not in parts
    return ends_in_date or bool(_STAMPS.intersection(parts))


def may_be_moment(name: str) -> bool:
    """`time` is as often a timestamp as a time of travel."""
    return "time" in words(name) or words(name) == ("t",)


def is_surely_an_end(name: str) -> bool:
    """Such a column holds vertices even if they look like times, as the verse `3:16` does."""
    return name.casefold() in ("source", "target", "src", "dst", "u", "v")


def may_be_an_end(name: str) -> bool:
    """`src` or `target_id`, but not `start_date`."""
    core = [word for word in words(name) if word not in _FILLERS]
    return len(core) == 1 and core[0] in _SOURCES | _TARGETS


def is_row_number(name: str) -> bool:
    return words(name) in _ROW_NUMBERS


def is_feature_id(name: str) -> bool:
    """As GIS programs name the number that they give each row."""
    return "".join(words(name)) in ("fid", "ogcfid", "objectid")


def is_vertex(name: str) -> bool:
    """Whether this could head a list of vertices."""
    return bool(words(name)) and all(word.removesuffix("s") in _VERTICES for word in words(name))


def names_a_node(name: str) -> bool:
    """As `node_id` and `osmid` do. A plain `id` or `name` may be that of the row."""
    return not {"vertex", "node", "osmid"}.isdisjoint(words(name))
