"""The public face of a stored oracle. Kernels load when a method first needs them."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import MISSING, Distances
from streamoracle.errors import InputError, StreamOracleError
from streamoracle.oracle.coordinates import as_positions
from streamoracle.oracle.file import OracleFile
from streamoracle.oracle.layout import SingleQuery
from streamoracle.oracle.naming import LabelType, Naming, Remembered, converter
from streamoracle.paths import FilePath

if TYPE_CHECKING:
    from streamoracle.oracle.questions import Questions

Newest = Callable[[OracleFile], OracleFile]  # the newest version of a file, which may be itself

_UNCOMPILED_QUERIES = 1000  # by now a caller is looping, and loading the compiler pays
_MATRIX_CELLS = 1 << 22  # in one block


class _Steps(NamedTuple):
    vertices: list[Any]
    distances: list[float]  # along the route, from its first vertex to each


class Route(_Steps):
    """A path over input edges, as the pair (vertices, distances). Both are empty if there is none.

    `carried` is the sum of the carried column along it, or None if the oracle has no such column.
    """

    carried: float | None = None

    @property
    def length(self) -> float:
        return self.distances[-1] if self.distances else math.inf


class Oracle:
    """Distances, from a memory-mapped file. Get one from `build` or `load`.

    An answer is never below the true distance and, if `stretch_bound` is not None, at most that
    many times it. Labels are text; 7 stands for "7". An unknown label raises UnknownVertexError.
    An oracle never changes, so threads may share it, and it pickles for other processes.
    """

    def __init__(
        self, file: OracleFile, label_type: LabelType | None = None, newest: Newest | None = None
    ) -> None:
        self._file, self._newest = file, newest or _reopened
        self._naming = Naming(file.names, converter(label_type))
        self._remembered = Remembered(self._naming.labels)
        self._layout = file.layout
        self._compiled: SingleQuery | None = None
        self._queries, self._has_warned = 0, False

    def __len__(self) -> int:
        return self._file.description.vertices

    def __iter__(self) -> Iterator[Any]:
        return map(self._naming.label, range(len(self)))

    def __contains__(self, label: object) -> bool:
        return label in self._naming.labels

    def __repr__(self) -> str:
        if not isinstance(self._file, OracleFile):
            return "<Oracle: closed>"
        kind = self._file.description.settings
        return f"<Oracle: {len(self):,} vertices, {kind}, stretch bound {self.stretch_bound}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        """One with a file of its own goes by reference, and any other with all of its bytes."""
        file, rest = self._file, (self._naming.convert, self._newest)
        if file.path is None:
            return _from_bytes, (file.buffer[:], file.name, *rest)
        return _from_path, (file.path, file.preamble, *rest)

    @property
    def k(self) -> int:
        """The number of levels; 1 for hub labels."""
        return self._file.description.k or 1

    @property
    def directed(self) -> bool:
        """Whether answers run from the source to the target, along arcs."""
        return self._file.description.directed

    @property
    def stretch_bound(self) -> float | None:
        """The proven bound on answer / true distance; None if the build was cut short."""
        return self._file.description.stretch_bound

    @property
    def info(self) -> dict[str, Any]:
        """Parameters, sizes and the pass ledger, as `streamoracle info --json` prints them."""
        return copy.deepcopy(self._file.description.info(self._file.size))

    def distance(self, source: object, target: object) -> float:
        """The length of a real path, within the stretch bound; `math.inf` if unreachable."""
        try:
            u, v = self._remembered[source], self._remembered[target]
        except TypeError:  # not hashable
            return self.bounds(source, target)[1]
        if (compiled := self._compiled) is None:
            return self._answer(u, v, with_lower=False)[1]
        return compiled(u, v)[1]

    def bounds(self, source: object, target: object) -> tuple[float, float]:
        """(lower, upper) around the true distance. An uncertified oracle's lower end is 0."""
        try:
            u, v = self._remembered[source], self._remembered[target]
        except TypeError:
            u, v = map(self._naming.labels.find, (source, target))
        if (compiled := self._compiled) is None:
            return self._answer(u, v, with_lower=True)
        return compiled(u, v)

    def contains(self, labels: Iterable[object]) -> NDArray[np.bool_]:
        """`in` for many labels at once. A null is not in the oracle."""
        from streamoracle.compute.threads import available_threads

        return self._naming.known_numbers(labels, available_threads()) != MISSING

    def distances(
        self,
        sources: object,
        targets: object,
        *,
        missing: float | None = None,
        threads: int | None = None,
    ) -> Distances:
        """`distance` pair by pair, compiled and on all cores. Either side may be one label.

        With `missing`, that is the answer for a pair with an unknown or null label.
        """
        return self.intervals(sources, targets, missing=missing, threads=threads)[1]

    def intervals(
        self,
        sources: object,
        targets: object,
        *,
        missing: float | None = None,
        threads: int | None = None,
    ) -> tuple[Distances, Distances]:
        """`bounds` pair by pair: the arrays (lower, upper). It takes what `distances` does."""
        return self._ask(threads, missing).intervals(sources, targets)

    def matrix(
        self,
        sources: Iterable[object],
        targets: Iterable[object],
        *,
        limit: float | None = None,
        missing: float | None = None,
        threads: int | None = None,
    ) -> Distances:
        """`distance` from every source (rows) to every target (columns); `inf` beyond `limit`."""
        starts, _, rows = self._ask(threads, missing, limit).matrix(sources, targets)
        return rows(starts)

    def matrix_blocks(
        self,
        sources: Iterable[object],
        targets: Iterable[object],
        *,
        limit: float | None = None,
        missing: float | None = None,
        threads: int | None = None,
    ) -> Iterator[Distances]:
        """`matrix`, some rows at a time, for one too large to hold."""
        starts, columns, rows = self._ask(threads, missing, limit).matrix(sources, targets)
        step = max(1, _MATRIX_CELLS // max(1, columns))
        return (rows(starts[first : first + step]) for first in range(0, len(starts), step))

    def nearest(
        self,
        source: object,
        among: Iterable[object],
        n: int = 1,
        *,
        limit: float | None = None,
        missing: float | None = None,
        threads: int | None = None,
    ) -> list[tuple[Any, float]]:
        """The `n` of `among` with the least `distance`, nearest first, as (label, distance).

        Those beyond `limit` or out of reach are left out, a repeated one counts once, and ties keep
        their order. With `missing`, an unknown or null label is out of reach.
        """
        return self._ask(threads, missing, limit).nearest(source, among, n)

    def nearest_many(
        self,
        sources: Iterable[object],
        among: Iterable[object],
        n: int = 1,
        *,
        limit: float | None = None,
        missing: float | None = None,
        threads: int | None = None,
    ) -> tuple[NDArray[np.object_], Distances]:
        """`nearest` for each source: the arrays (labels, distances), with a row for each.

        They have `n` columns, or as many as `among` has vertices. Where a source reaches fewer, its
        row ends in None and infinity; that of an unknown source has None and `missing`. The full
        matrix of distances is never held.
        """
        return self._ask(threads, missing, limit).nearest_many(sources, among, n)

    def within(
        self, source: object, limit: float, among: Iterable[object] | None = None
    ) -> list[tuple[Any, float]]:
        """(label, distance) of all vertices, or of `among`, at most `limit` away, nearest first.

        An approximate oracle finds only vertices within the limit, and all within the limit divided
        by `stretch_bound`.
        """
        _, vertices, distances = self._ask(1, limit=limit).within([source], among)
        return list(zip(self._naming.labels_of(vertices).tolist(), distances.tolist(), strict=True))

    def within_many(
        self,
        sources: Iterable[object],
        limit: float,
        among: Iterable[object] | None = None,
        *,
        threads: int | None = None,
    ) -> tuple[NDArray[np.object_], NDArray[np.object_], Distances]:
        """`within` for each source in turn: the arrays (sources, labels, distances)."""
        starts, vertices, distances = self._ask(threads, limit=limit).within(sources, among)
        return self._naming.labels_of(starts), self._naming.labels_of(vertices), distances

    def path(self, source: object, target: object) -> list[Any]:
        """The vertices of `route`."""
        return self.route(source, target).vertices

    def route(self, source: object, target: object) -> Route:
        """A route over input edges, with its length, which is at most `distance` and often less.

        The oracle must be of hub labels, or have been built with `paths=True`.
        """
        if self._layout.graph is None:
            raise StreamOracleError(
                f"{self._file.name} has no routes: build it with --paths (in Python, paths=True)"
            )
        distance, naming = self.distance(source, target), self._naming
        route, vertices = Route([], []), list[int]()
        if distance < math.inf:
            vertices, distances = self._layout.route(*map(naming.labels.find, (source, target)))
            route = Route(naming.label_all(np.array(vertices, np.uint32)), distances)
        if route.length > distance * (1 + 1e-9):
            raise InputError(f"{self._file.name} is damaged: its routes do not bear out a distance")
        if self._file.extras.carried is not None:
            route.carried = float(self._file.carrier.along(vertices)[-1]) if vertices else math.inf
        return route

    def carried(
        self,
        sources: object,
        targets: object,
        *,
        missing: float | None = None,
        threads: int | None = None,
    ) -> Distances:
        """The sum of the column `carry` along each pair's `route`; `inf` if there is none.

        It takes what `distances` does. Each sum costs a route, or less if targets repeat.
        """
        return self._ask(threads, missing).carried(self._file.carrier, sources, targets)

    def carried_matrix(
        self,
        sources: Iterable[object],
        targets: Iterable[object],
        *,
        limit: float | None = None,
        missing: float | None = None,
        threads: int | None = None,
    ) -> Distances:
        """`carried` for each cell of `matrix`. The `limit` is one on the distance."""
        questions = self._ask(threads, missing, limit)
        return questions.carried_matrix(self._file.carrier, sources, targets)

    def snap(
        self, xs: object, ys: object, *, threads: int | None = None
    ) -> tuple[NDArray[np.object_], Distances]:
        """The nearest vertex to each point, and how far away it is: the arrays (labels, offsets).

        Longitude comes first. For degrees an offset is in metres, along a great circle. A warning
        is logged if points are far from every vertex.
        """
        from streamoracle.compute.threads import available_threads

        chart = self._file.map
        vertices, offsets = chart.snap(as_positions(xs, ys), threads or available_threads())
        if notice := chart.far_notice(offsets):
            _warn(notice)
        return self._naming.labels_of(vertices), offsets

    def coordinates(self, labels: Iterable[object]) -> tuple[Distances, Distances]:
        """Where vertices lie: the arrays (xs, ys), as `snap` takes them. NaN if it is not known."""
        positions = self._file.map.positions(self._naming.numbers(labels, 1))
        return positions[:, 0], positions[:, 1]

    def sketch(self, vertex: object) -> bytes:
        """All that the oracle knows about one vertex, for `sketch_distance` and `sketch_bounds`."""
        from streamoracle.oracle.portable import Sketch

        number, oracle = self._naming.labels.find(vertex), bytes.fromhex(self._file.description.id)
        return Sketch(
            oracle, number, self._layout.guarantee, self._layout.sketch(number)
        ).to_bytes()

    def updated(
        self,
        changes: object,
        *,
        source: str | int | None = None,
        target: str | int | None = None,
        weight: str | int | None = None,
        carry: str | int | None = None,
        coordinates: object = None,
        threads: int | None = None,
    ) -> Oracle:
        """A new exact oracle, of the graph with these changes. This one stays valid.

        `changes` is any file or graph that `build` reads. A row sets its pair's weight, `inf`
        closes it, and an unknown pair or vertex is added. `carry` names the changes' carried
        column, and `coordinates` places new vertices. `update` has all the options for reading.
        """
        update = import_module("streamoracle").update  # from a layer above this one
        columns = {"source": source, "target": target, "weight": weight, "carry": carry}
        return update(self, changes, coordinates=coordinates, threads=threads, **columns)

    def save(self, path: FilePath) -> None:
        """Write the oracle to a file, atomically. It replaces only an oracle or an empty file."""
        from streamoracle.oracle.output import replacing_oracle

        with replacing_oracle(path) as stream:
            self._file.write_to(stream)

    def refresh(self) -> Oracle:
        """The newest version of this oracle's file or URL: itself, if nothing has changed.

        This one stays valid, and goes on giving its own answers.
        """
        file = self._newest(self._file)
        return self if file is self._file else Oracle(file, self._naming.convert, self._newest)

    def close(self) -> None:
        """Let go of the file. Queries that are under way finish, and later ones raise."""
        closed: Any = _Closed()
        self._file = self._naming = self._layout = closed
        self._remembered, self._compiled = Remembered(closed), None

    def _answer(self, source: int, target: int, with_lower: bool) -> tuple[float, float]:
        self._queries += 1
        if self._queries > _UNCOMPILED_QUERIES:
            compile_queries(self)
        return self._layout.answer(source, target, with_lower)

    def _ask(
        self, threads: int | None, missing: float | None = None, limit: float | None = None
    ) -> Questions:
        from streamoracle.oracle.questions import Questions, limit_notice

        questions = Questions(self._layout, self._naming, threads, missing, limit)
        if (
            limit is not None
            and not self._has_warned
            and (notice := limit_notice(limit, self.stretch_bound))
        ):
            _warn(notice)
            self._has_warned = True
        return questions


def _warn(notice: str) -> None:
    import logging

    logging.getLogger("streamoracle").warning(notice)


class _Closed:
    def __getattr__(self, name: str) -> Any:
        raise StreamOracleError("the oracle is closed")


def stored(oracle: Oracle) -> OracleFile:
    """The file behind an oracle, for the rest of the package."""
    return oracle._file


def successor(oracle: Oracle, file: OracleFile) -> Oracle:
    """Another oracle, whose labels come back in the same type."""
    return Oracle(file, oracle._naming.convert)


def compile_queries(oracle: Oracle) -> None:
    """Load the kernel of single queries now, so that none of them waits for it."""
    oracle._compiled = oracle._layout.compiled()


def _reopened(file: OracleFile) -> OracleFile:
    if file.path is None:
        return file
    newest = OracleFile.open(file.path)
    return file if newest.preamble == file.preamble else newest


def _from_bytes(content: bytes, name: str, label_type: LabelType | None, newest: Newest) -> Oracle:
    return Oracle(OracleFile.from_bytes(content, name), label_type, newest)


def _from_path(path: Path, preamble: bytes, label_type: LabelType | None, newest: Newest) -> Oracle:
    if (file := OracleFile.open(path)).preamble != preamble:
        raise InputError(f"{path} has been replaced since this oracle was opened: load it again")
    return Oracle(file, label_type, newest)
