"""The JSON of requests and replies, and its limits. /openapi.json is made from these types."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

import msgspec
import numpy as np
from msgspec import UNSET, Meta, Struct, UnsetType

from streamoracle.edges.batch import Distances
from streamoracle.errors import InputError
from streamoracle.options import help_of, option_names
from streamoracle.queries.asking import Asking, check_limit

if TYPE_CHECKING:
    from multidict import MultiMapping

MAX_BODY_BYTES = 8 << 20
MAX_PAIRS = 1_000_000
MAX_MATRIX_SIDE = 10_000
MAX_MATRIX_CELLS = 4_000_000
MAX_NEAREST_PAIRS = 100_000_000
MAX_NEAREST_ROWS = 100_000
MAX_WITHIN_SOURCES = 1000
MAX_POINTS = 100_000
MAX_NAME_BYTES = 32 << 20  # in one reply
MAX_ROUTES = 1000
MAX_CARRIED = 100_000  # sums, each of which may cost a route
_ASKING = option_names(Asking)
_AVOID = Meta(description=help_of(Asking, "avoid"))
_NUMBER_BYTES = 24  # the longest that a distance is in JSON, with its comma
_NUMBERS_AT_ONCE = 1 << 13  # the encoder holds the GIL, for under a millisecond at this size

Point = Annotated[tuple[float, float], Meta(description="[lon, lat], or [x, y].")]
Label = int | str | Point
Distance = Annotated[float | None, Meta(description="null is infinity: there is no path.")]
Carries = Annotated[bool, Meta(description=help_of(Asking, "carried"))]
Inbound = Annotated[bool, Meta(description=help_of(Asking, "inbound"))]
Limit = Annotated[float, Meta(ge=0, description=help_of(Asking, "limit"))]
MaxOffset = Annotated[float, Meta(ge=0, description=help_of(Asking, "max_offset"))]
MaxDegree = Annotated[int, Meta(ge=0, description=help_of(Asking, "max_degree"))]
Missing = Annotated[float | UnsetType | None, Meta(description=help_of(Asking, "missing"))]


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


class PlacesQuestion(Question, kw_only=True):
    limit: Limit | None = None
    missing: Missing = UNSET
    carried: Carries = True
    max_offset: MaxOffset | None = None


class DistancesQuestion(PlacesQuestion):
    """The first source with the first target, and so on."""

    sources: list[Label]
    targets: list[Label]
    avoid: Annotated[list[int | str] | None, _AVOID] = None
    max_degree: MaxDegree | None = None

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


class MatrixQuestion(PlacesQuestion):
    """Every source with every target."""

    sources: list[Label]
    targets: list[Label]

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


class NearestQuestion(PlacesQuestion):
    """The `n` of `among` that are closest to `source`, or to each of `sources`."""

    among: list[Label]
    source: Label | UnsetType = UNSET
    sources: list[Label] | UnsetType = UNSET
    n: Annotated[int, Meta(ge=1)] = 1
    inbound: Inbound = False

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


class WithinQuestion(PlacesQuestion):
    """The vertices, or those of `among`, within `limit` of `source` or of each of `sources`."""

    limit: Limit
    source: Label | UnsetType = UNSET
    sources: list[Label] | UnsetType = UNSET
    among: list[Label] | None = None
    inbound: Inbound = False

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
    max_offset: MaxOffset | None = None

    @property
    def pairs(self) -> int:
        return len(self.points)

    @property
    def reply_bytes(self) -> int:
        return 2 * self.pairs * _NUMBER_BYTES

    def check(self) -> None:
        check_limit(self.pairs, MAX_POINTS, "points")


class PairQuery(Struct, forbid_unknown_fields=True):
    """The parameters of a GET request."""

    source: str
    target: str
    carried: Carries = True
    avoid: Annotated[list[str] | None, _AVOID] = None  # the parameter is repeated for each
    max_degree: MaxDegree | None = None


class PathQuery(PairQuery):
    n: (
        Annotated[int, Meta(ge=1, le=MAX_ROUTES, description="List equally short routes.")] | None
    ) = None


class DistanceQuery(PairQuery):
    limit: Limit | None = None
    missing: Missing = UNSET


class Snapped(Struct):
    """For each point its nearest vertex, and how far away that is: in metres, for degrees."""

    vertices: list[str | None]  # null beyond `max_offset`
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
    warning: str | UnsetType = UNSET


class DistancesReply(Struct):
    distances: list[Distance]
    lower_bounds: list[Distance]
    version: str
    carried: list[Distance] | UnsetType = UNSET
    snapped: SnappedFields = UNSET
    warning: str | UnsetType = UNSET


class MatrixReply(Struct):
    """`distances` has a row for each source."""

    sources: list[str | None]
    targets: list[str | None]
    distances: list[list[Distance]]
    version: str
    carried: list[list[Distance]] | UnsetType = UNSET
    snapped: SnappedFields = UNSET


class Neighbour(Struct, kw_only=True):
    """With `sources`, one that reaches no vertex has a single entry, of nulls."""

    source: str | UnsetType | None = UNSET
    vertex: str | None
    distance: Distance
    carried: Distance | UnsetType = UNSET


class NearestReply(Struct, kw_only=True):
    """Nearest first. `source` stands here for one source, and in each entry for many."""

    source: str | UnsetType | None = UNSET
    nearest: list[Neighbour]
    version: str
    snapped: SnappedFields = UNSET


class WithinReply(Struct, kw_only=True):
    """As for /nearest. No vertex is missing whose true distance is at most `complete_to`."""

    source: str | UnsetType | None = UNSET
    within: list[Neighbour]
    complete_to: Distance
    version: str
    snapped: SnappedFields = UNSET


class RouteReply(Struct):
    path: list[str]
    length: Distance
    carried: Distance | UnsetType = UNSET
    coordinates: list[Point | None] | UnsetType = UNSET


class PathReply(RouteReply, kw_only=True):
    """`path` is empty if there is none. Its `length` is at most the oracle's `distance`."""

    source: str
    target: str
    distance: Distance
    version: str
    routes: list[RouteReply] | UnsetType = UNSET  # with `n`; the first is the one above
    warning: str | UnsetType = UNSET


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
Query = TypeVar("Query", bound=PairQuery)


def decode(body: bytearray, kind: type[Asked]) -> Asked:
    try:
        question = msgspec.json.decode(body, type=kind)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise InputError(f"cannot use the request's body: {error}") from error
    question.check()
    return question


def decode_query(parameters: MultiMapping[str], kind: type[Query], path: str) -> Query:
    try:
        given: dict[str, Any] = dict(parameters)
        avoided = parameters.getall("avoid", [])
        if len(given) + max(len(avoided) - 1, 0) < len(parameters):
            raise msgspec.ValidationError("a parameter is repeated")
        if avoided:
            given["avoid"] = avoided
        return msgspec.convert(given, kind, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"expected {path}?source=U&target=V: {error}") from error


def asking(request: Question | PairQuery) -> Asking:
    """Take a request's options. A `missing` of null is NaN, which is written as null."""
    given = {name: getattr(request, name, UNSET) for name in _ASKING}
    if given["missing"] is None:
        given["missing"] = math.nan
    return Asking(**{name: value for name, value in given.items() if value is not UNSET})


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
