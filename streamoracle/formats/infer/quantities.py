"""What a column measures, by its name, and whether it may stand in for the settled weight."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

from streamoracle.formats.display import excerpt
from streamoracle.formats.infer import names
from streamoracle.formats.reading import PLAIN_WEIGHT, Reading
from streamoracle.formats.words import words

_GENERAL = "general"
_UNITS = {  # by kind; the spellings of one unit have bars between them
    "length": "m|meter|meters|metre|metres km|kilometers|kilometres mi|mile|miles ft|feet",
    "time": "ms|millis s|sec|secs|seconds min|mins|minutes h|hour|hours",
    "money": "usd eur gbp",
}
_UNIT_OF = {
    spelling: (kind, unit)
    for kind, units in _UNITS.items()
    for unit in units.split()
    for spelling in unit.split("|")
}
_KINDS = {  # an earlier kind goes before a later one, so that `delay_seconds` is a delay
    "rate": "speed maxspeed velocity kph kmh kmph mph",
    "factor": "factor multiplier percent pct ratio scale congestion",
    "delay": "delay penalty extra delta",
    "length": "length distance dist len",
    "time": "time duration travel traveltime latency eta",
    "money": "price fare",
    _GENERAL: "weight weights w wt cost value",
}
_RELATIVE = ("rate", "factor", "delay")  # these qualify a weight, and are none themselves


class Quantity(NamedTuple):
    kind: str
    unit: str | None


@lru_cache(maxsize=1024)
def quantity_of(name: str) -> Quantity | None:
    """None if the name does not tell. A bare `time` does not, since it may be a timestamp."""
    parts = words(name.rpartition(".")[2] or name)
    if names.is_key(name) or names.is_moment(name) or parts == ("time",):
        return None
    if names.is_rate(name):
        return Quantity("rate", None)
    kinds = [kind for kind, spellings in _KINDS.items() if set(spellings.split()) & set(parts)]
    units = [_UNIT_OF[part] for part in parts if part in _UNIT_OF and (kinds or len(part) > 1)]
    kind, unit = units[-1] if units else (None, None)
    kind = next((each for each in kinds if each != _GENERAL), kind or next(iter(kinds), None))
    return None if kind is None else Quantity(kind, unit)


def is_relative(name: str) -> bool:
    """A speed, a limit, a factor or a delay."""
    return (quantity := quantity_of(name)) is not None and quantity.kind in _RELATIVE


def may_stand_in(name: str, settled: Reading) -> bool:
    """Whether the only column that could be the weight is not known to be something else."""
    if name.casefold() in map(str.casefold, settled.unused):
        return False
    own = quantity_of(name)
    telling = [each for each in settled.weight_names if not _is_general(each)]
    if not telling:
        return not is_relative(name)
    if own is None or (wanted := quantity_of(telling[0])) is None:
        return _is_general(name) or (set(words(telling[0])) <= set(words(name)) and own is None)
    return own.kind == _GENERAL or (own.kind == wanted.kind and own.unit in (None, wanted.unit))


def _is_general(name: str) -> bool:
    return quantity_of(name) == (_GENERAL, None)


def mismatch(found: list[str], settled: Reading) -> str:
    """Why these columns are not taken for the weight."""
    listed = " and ".join(map(excerpt, found[:3]))
    if not settled.weight_names:
        return (
            f"{listed} seems to be a speed, a factor or a delay, and a change gives the new weight "
            f"itself; if it is that, pass --weight {found[0]}"
        )
    weights = " or ".join(map(excerpt, [settled.weight, *settled.stand_ins[:1]]))
    return (
        f"the graph is weighed by {weights}, but this has {listed} in its place; convert the "
        f"values and name them {excerpt(settled.weight)}, or pass --weight {found[0]} if they are "
        "in the same unit"
    )


def stand_in_notice(name: str, settled: Reading | None) -> str | None:
    """What to say of a weight that was taken under another name than the settled one."""
    known = [each.casefold() for each in settled.weight_names] if settled else []
    if settled is None or not known or name.strip().casefold() in known:
        return None
    if name.rpartition(".")[2] in (PLAIN_WEIGHT, *known):
        return None
    return (
        f"took {excerpt(name)} for the weight, though earlier edges were weighed by "
        f"{excerpt(settled.weight)}; both must be in the same unit"
    )
