"""How a question is asked: the options that all questions share."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Annotated

from streamoracle.errors import InputError, OptionError
from streamoracle.options import Flag, ThreadOption, whole_number


class TooLargeError(InputError):
    """A question that is beyond one of its asker's limits."""


@dataclass(frozen=True, kw_only=True)
class Asking(ThreadOption):
    limit: Annotated[float | None, "Leave out what is farther than this.", Flag("D")] = None
    missing: Annotated[
        float | None, "The answer for an unknown or empty vertex.", Flag("VALUE", "an error")
    ] = None
    inbound: Annotated[
        bool, "Measure towards the given vertex, to find those that can reach it."
    ] = False
    carried: Annotated[
        bool,
        "Whether to sum the oracle's carried column, which costs a route for each answer.",
        Flag(default="on"),
    ] = True
    avoid: Annotated[
        Iterable[object] | None,
        "Pass through none of these vertices. The two ends are exempt.",
        Flag("FILE"),
    ] = None
    max_degree: Annotated[
        int | None,
        "Pass through no vertex that has more neighbours than this. The two ends are exempt.",
        Flag("D", least=0),
    ] = None
    max_offset: Annotated[
        float | None,
        "A point farther than this from the network has no path to or from anything.",
        Flag("METRES"),
    ] = None

    def __post_init__(self) -> None:
        for name in ("limit", "max_offset"):
            value = getattr(self, name)
            if not (value is None or (isinstance(value, Real) and float(value) >= 0)):
                raise OptionError(f"{name} must be a distance of 0 or more, not {value!r}")
        if self.max_degree is not None:
            whole_number("max_degree", self.max_degree, 0)

    @property
    def avoids(self) -> bool:
        return self.avoid is not None or self.max_degree is not None

    def reach(self, rounding: float) -> float:
        """The greatest answer that counts as within the limit, so that 0.1 + 0.2 is within 0.3."""
        return math.inf if self.limit is None else float(self.limit) * (1 + rounding)

    def complete_to(self, stretch_bound: float | None) -> float:
        """The true distance up to which no vertex has an answer beyond the limit."""
        return self.reach(0) / stretch_bound if stretch_bound else 0.0

    def limit_notice(self, stretch_bound: float | None) -> str | None:
        """What an approximate oracle may miss."""
        if stretch_bound == 1 or self.reach(0) == math.inf:
            return None
        return (
            f"this oracle is approximate: all that it finds lie within {self.limit:g}, but it may "
            f"miss some beyond {self.complete_to(stretch_bound):g}. An exact one misses none"
        )


def check_limit(count: int, limit: float, what: str) -> None:
    if count > limit:
        raise TooLargeError(f"{count:,} {what} are over the limit of {limit:,}: split the request")
