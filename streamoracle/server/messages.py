"""The JSON of requests and replies, and its limits. /openapi.json is made from these types."""

from __future__ import annotations

from abc import abstractmethod
from typing import Annotated, Any, Literal, TypeVar

import msgspec
import numpy as np
from msgspec import UNSET, Meta, Struct, UnsetType

from streamoracle.edges.batch import Distances
from streamoracle.errors import InputError

MAX_BODY_BYTES = 8 << 20
MAX_PAIRS = 1_000_000
MAX_MATRIX_SIDE = 10_000
MAX_MATRIX_CELLS = 4_000_000
MAX_NEAREST_PAIRS = 100_000_000
MAX_NEAREST_ROWS = 100_000
MAX_WITHIN_SOURCES = 1000
MAX_POINTS = 100_000
MAX_CARRIED = 100_000  # sums, each of which may cost a route
_NUMBER_BYTES = 24  # the longest that a distance is in JSON, with its comma
_NUMBERS_AT_ONCE = 1 << 13  # the encoder holds the GIL, for under a millisecond at this size

Point = Annotated[tuple[float, float], Meta(description="[lon, lat], or [x, y].")]
Label = int | str | Point
Carries = Annotated[bool, Meta(description="false leaves out the carried sums, and their cost.")]
Distance = Annotated[float | None, Meta(description="null is infinity: there is no path.")]
Limit = Annotated[float, Meta(ge=0, description="What is farther is left out, or null.")]
Missing = Annotated[float | UnsetType | None, Meta(description="The answer for an unknown vertex.")]


class TooLargeError(InputError):
    """A request beyond one of the limits."""


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise TooLargeError(f"{count:,} {what} are over the limit of {limit:,}: split the request")


class Question(Struct, forbid_unknown_fields=True):
    """A request's body. No field takes any JSON, so the decoder never follows deep nesting."""

    @property
    @abstractmethod
    def pairs(self) -> int:
        """How many distances it takes to answer."""

    @property
    @abstractmethod
    def reply_bytes(self) -> int:
        """About the most that the reply may take."""

    @abstractmethod
    def check(self) -> None:
        """Raise InputError if the fields do not go together or are beyond a limit."""


class DistancesQuestion(Question):
    """The first source with the first target, and so on."""

    sources: list[Label]
    targets: list[Label]
    missing: Missing = UNSET
    carried: Carries = True

    @property
    def pairs(self) -> int:
        return len(self.sources)

    @property
    def reply_bytes(self) -> int:
        return 2 * self.pairs * _NUMBER_BYTES

    def check(self) -> None:
        if len(self.sources) != len(self.targets):
            raise InputError(
                f"{len(self.sources):,} sources but {len(self.targets):,} targets; "
                "/matrix takes all against all"
            )
        check_limit(self.pairs, MAX_PAIRS, "pairs")


class MatrixQuestion(Question):
    """Every source with every target."""

    sources: list[Label]
    targets: list[Label]
    limit: Limit | None = None
    missing: Missing = UNSET
    carried: Carries = True

    @property
    def pairs(self) -> int:
        return len(self.sources) * len(self.targets)

    @property
    def reply_bytes(self) -> int:
        return self.pairs * _NUMBER_BYTES

    def check(self) -> None:
        check_limit(len(self.sources), MAX_MATRIX_SIDE, "sources")
        check_limit(len(self.targets), MAX_MATRIX_SIDE, "targets")
        check_limit(self.pairs, MAX_MATRIX_CELLS, "cells")


class NearestQuestion(Question):
    """The `n` of `among` that are closest to `source`, or to each of `sources`."""

    among: list[Label]
    source: Label | UnsetType = UNSET
    sources: list[Label] | UnsetType = UNSET
    n: Annotated[int, Meta(ge=1)] = 1
    limit: Limit | None = None
    carried: Carries = True

    @property
    def pairs(self) -> int:
        return self._source_count * len(self.among)

    @property
    def reply_bytes(self) -> int:
        return 4 * self._rows * _NUMBER_BYTES  # each has two labels and the names of its fields

    def check(self) -> None:
        if (self.source is UNSET) == (self.sources is UNSET):
            raise InputError("give either `source` or `sources`")
        check_limit(len(self.among), MAX_PAIRS, "vertices in `among`")
        check_limit(self.pairs, MAX_NEAREST_PAIRS, "pairs")
        check_limit(self._rows, MAX_NEAREST_ROWS, "results")

    @property
    def _rows(self) -> int:
        return self._source_count * min(self.n, max(len(self.among), 1))

    @property
    def _source_count(self) -> int:
        return 1 if self.sources is UNSET else len(self.sources)


class WithinQuestion(Question):
    """The vertices, or those of `among`, within `limit` of `source` or of each of `sources`."""

    limit: Limit
    source: Label | UnsetType = UNSET
    sources: list[Label] | UnsetType = UNSET
    among: list[Label] | None = None
    carried: Carries = True

    @property
    def starts(self) -> list[Label]:
        return [self.source] if self.source is not UNSET else self.sources or []

    @property
    def pairs(self) -> int:
        return len(self.starts) * (MAX_NEAREST_ROWS if self.among is None else len(self.among))

    @property
    def reply_bytes(self) -> int:
        return 4 * min(self.pairs, MAX_NEAREST_ROWS) * _NUMBER_BYTES

    def check(self) -> None:
        if (self.source is UNSET) == (self.sources is UNSET):
            raise InputError("give either `source` or `sources`")
        check_limit(len(self.starts), MAX_WITHIN_SOURCES, "sources")
        check_limit(len(self.starts) * len(self.among or ()), MAX_PAIRS, "pairs")


class SnapQuestion(Question):
    """The nearest vertex to each point."""

    points: list[Point]

    @property
    def pairs(self) -> int:
        return len(self.points)

    @property
    def reply_bytes(self) -> int:
        return 2 * self.pairs * _NUMBER_BYTES

    def check(self) -> None:
        check_limit(self.pairs, MAX_POINTS, "points")


class Snapped(Struct):
    """For each point its nearest vertex, and how far away that is: in metres, for degrees."""

    vertices: list[str]
    offsets: list[float]
    warning: str | UnsetType = UNSET


class SnapReply(Snapped, kw_only=True):
    version: str


SnappedFields = Annotated[
    dict[str, Snapped] | UnsetType, Meta(description="The points of each field that had any.")
]


class DistanceReply(Struct):
    distance: Distance
    lower_bound: Distance
    version: str
    carried: Distance | UnsetType = UNSET


class DistancesReply(Struct):
    distances: list[Distance]
    lower_bounds: list[Distance]
    version: str
    carried: list[Distance] | UnsetType = UNSET
    snapped: SnappedFields = UNSET


class MatrixReply(Struct):
    """`distances` has a row for each source."""

    sources: list[str]
    targets: list[str]
    distances: list[list[Distance]]
    version: str
    carried: list[list[Distance]] | UnsetType = UNSET
    snapped: SnappedFields = UNSET


class Neighbour(Struct, kw_only=True):
    """With `sources`, one that reaches no vertex has a single entry, of nulls."""

    source: str | UnsetType = UNSET
    vertex: str | None
    distance: Distance
    carried: Distance | UnsetType = UNSET


class NearestReply(Struct, kw_only=True):
    """Nearest first. `source` stands here for one source, and in each entry for many."""

    source: str | UnsetType = UNSET
    nearest: list[Neighbour]
    version: str
    snapped: SnappedFields = UNSET


class WithinReply(Struct, kw_only=True):
    """As for /nearest. No vertex is missing whose true distance is at most `complete_to`."""

    source: str | UnsetType = UNSET
    within: list[Neighbour]
    complete_to: Distance
    version: str
    snapped: SnappedFields = UNSET


class PathReply(Struct):
    """`path` is empty if there is none. Its `length` is at most the oracle's `distance`."""

    source: str
    target: str
    distance: Distance
    path: list[str]
    length: Distance
    version: str
    carried: Distance | UnsetType = UNSET
    coordinates: list[Point | None] | UnsetType = UNSET


class HealthReply(Struct):
    """Unless the status is ok, answers may be out of date, and `message` says why.

    `lag` counts the topic's offsets that the version does not cover. It and `follower_alive` are
    null for a file, and while they cannot be known.
    """

    status: Literal["ok", "stale", "behind"]
    version: str
    seconds_since_check: float
    age_seconds: float
    lag: int | None
    follower_alive: bool | None
    message: str | UnsetType = UNSET


class RoutesReply(Struct):
    """What each route does, by its method and path."""

    routes: dict[str, str]


class ErrorReply(Struct):
    """`error` is for programs, and `message` for people."""

    error: str
    message: str
    version: str | UnsetType = UNSET


Asked = TypeVar("Asked", bound=Question)


def decode(body: bytearray, kind: type[Asked]) -> Asked:
    try:
        question = msgspec.json.decode(body, type=kind)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise InputError(f"cannot use the request's body: {error}") from error
    question.check()
    return question


def number(distance: float) -> float:
    """12 rather than 12.0. The encoder writes null for infinity."""
    return int(distance) if distance.is_integer() and abs(distance) < 2**53 else distance


def numbers(distances: Distances) -> Any:
    """An array as JSON that a reply can hold. It is made in pieces, so that other threads run."""
    if (np.abs(distances) < 2**53).all() and ((whole := distances.astype(int)) == distances).all():
        distances = whole
    pieces = (
        msgspec.json.encode(distances[first : first + _NUMBERS_AT_ONCE].tolist())[1:-1]
        for first in range(0, len(distances), _NUMBERS_AT_ONCE)
    )
    return msgspec.Raw(b"[%b]" % b",".join(pieces))
