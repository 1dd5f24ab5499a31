"""The public face of an oracle: labels in, questions asked of `queries`, and labels out.

Kernels load when a method first needs them.
"""

from __future__ import annotations

import copy
import math
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import MISSING, Distances
from streamoracle.errors import InputError, OptionError, StreamOracleError, UnknownVertexError
from streamoracle.index.map import as_positions
from streamoracle.index.snapshot import Snapshot
from streamoracle.live.opening import Newest, open_oracle, reopened
from streamoracle.methods.registry import open_file
from streamoracle.oracle.naming import LabelType, Naming, converter
from streamoracle.paths import FilePath
from streamoracle.queries.asking import Asking
from streamoracle.queries.avoiding import avoid_notice
from streamoracle.queries.matrix import BLOCK_CELLS, MatrixBlock, matrix
from streamoracle.queries.pairs import PairAnswers, SinglePairs, pairs
from streamoracle.queries.places import Places, named, snap, snap_notice
from streamoracle.queries.routes import FoundRoute, route, routes
from streamoracle.store.file import OracleFile

if TYPE_CHECKING:
    from streamoracle.queries.answers import Answers

_PLAIN = Asking()
_reopened = reopened  # the name that pickles of earlier releases have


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

    Questions share some keywords. `missing` is the answer where a label is unknown or null. What is
    farther than `limit` is left out, or is `inf`. With `inbound`, distances are measured towards
    the given vertex. `threads` is how many cores to use, by default all.

    A path passes through no vertex of `avoid`, and none with more than `max_degree` neighbours, but
    may start or end at one. Those two keywords need an exact oracle that has kept all of its edges.
    """

    def __init__(
        self, snapshot: Snapshot, label_type: LabelType | None = None, newest: Newest | None = None
    ) -> None:
        self._snapshot, self._newest = snapshot, newest or reopened
        self._naming = Naming(snapshot.names, converter(label_type))
        self._single = SinglePairs(snapshot)
        self._numbers, self._has_warned = self._single.numbers, False

    def __len__(self) -> int:
        return self._snapshot.description.vertices

    def __iter__(self) -> Iterator[Any]:
        return map(self._naming.label, range(len(self)))

    def __contains__(self, label: object) -> bool:
        return label in self._naming.labels

    def __repr__(self) -> str:
        if not isinstance(self._snapshot, Snapshot):
            return "<Oracle: closed>"
        kind = self._snapshot.description.settings
        return f"<Oracle: {len(self):,} vertices, {kind}, stretch bound {self.stretch_bound}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle an oracle by reference if it has a file of its own, and else with its bytes."""
        file, rest = self._snapshot.mapped, (self._naming.convert, self._newest)
        if file.path is None:
            return _from_bytes, (file.buffer[:], file.name, *rest)
        return _from_path, (file.path, file.preamble, *rest)

    @property
    def k(self) -> int:
        """The number of levels; 1 for hub labels."""
        return self._snapshot.description.k or 1

    @property
    def directed(self) -> bool:
        """Whether answers run from the source to the target, along arcs."""
        return self._snapshot.description.directed

    @property
    def stretch_bound(self) -> float | None:
        """The proven bound on answer / true distance; None if the build was cut short."""
        return self._snapshot.description.stretch_bound

    @property
    def info(self) -> dict[str, Any]:
        """Parameters, sizes and the pass ledger, as `streamoracle info --json` prints them."""
        return copy.deepcopy(self._snapshot.info)

    def distance(
        self,
        source: object,
        target: object,
        *,
        limit: float | None = None,
        missing: float | None = None,
        avoid: Iterable[object] | None = None,
        max_degree: int | None = None,
    ) -> float:
        """The length of a real path, within the stretch bound; `math.inf` if unreachable."""
        if limit is None and avoid is None and max_degree is None:
            try:  # the shortest way to the kernel, since every call counts here
                u, v = self._numbers[source], self._numbers[target]
            except (TypeError, UnknownVertexError):
                pass
            else:
                if (compiled := self._single.compiled) is not None:
                    return compiled(u, v)[1]
                return self._single.answer(u, v, with_lower=False)[1]
        ask = self._asking(limit=limit, missing=missing, avoid=avoid, max_degree=max_degree)
        return self._single.bounds(source, target, ask)[1]

    def bounds(
        self,
        source: object,
        target: object,
        *,
        limit: float | None = None,
        missing: float | None = None,
        avoid: Iterable[object] | None = None,
        max_degree: int | None = None,
    ) -> tuple[float, float]:
        """(lower, upper) around the true distance. An uncertified oracle's lower end is 0."""
        ask = _PLAIN
        if not (limit is None and missing is None and avoid is None and max_degree is None):
            ask = self._asking(limit=limit, missing=missing, avoid=avoid, max_degree=max_degree)
        return self._single.bounds(source, target, ask)

    def contains(self, labels: Iterable[object]) -> NDArray[np.bool_]:
        """`in` for many labels at once. A null is not in the oracle."""
        return named(self._snapshot, labels, Asking(missing=math.nan)).have_vertex

    def distances(
        self,
        sources: object,
        targets: object,
        *,
        limit: float | None = None,
        missing: float | None = None,
        avoid: Iterable[object] | None = None,
        max_degree: int | None = None,
        threads: int | None = None,
    ) -> Distances:
        """`distance` pair by pair, compiled and on all cores. Either side may be one label."""
        return self._pairs(
            sources,
            targets,
            limit=limit,
            missing=missing,
            avoid=avoid,
            max_degree=max_degree,
            threads=threads,
        ).upper

    def intervals(
        self,
        sources: object,
        targets: object,
        *,
        limit: float | None = None,
        missing: float | None = None,
        avoid: Iterable[object] | None = None,
        max_degree: int | None = None,
        threads: int | None = None,
    ) -> tuple[Distances, Distances]:
        """`bounds` pair by pair: the arrays (lower, upper). It takes what `distances` does."""
        return self._pairs(
            sources,
            targets,
            limit=limit,
            missing=missing,
            avoid=avoid,
            max_degree=max_degree,
            threads=threads,
        )[:2]

    def matrix(
        self,
        sources: Iterable[object],
        targets: Iterable[object],
        *,
        limit: float | None = None,
        missing: float | None = None,
        threads: int | None = None,
    ) -> Distances:
        """`distance` from every source (rows) to every target (columns)."""
        ask = self._asking(limit=limit, missing=missing, threads=threads)
        return next(self._matrix(sources, targets, ask)).distances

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
        ask = self._asking(limit=limit, missing=missing, threads=threads)
        return (block.distances for block in self._matrix(sources, targets, ask, BLOCK_CELLS))

    def nearest(
        self,
        source: object,
        among: Iterable[object],
        n: int = 1,
        *,
        limit: float | None = None,
        missing: float | None = None,
        inbound: bool = False,
        threads: int | None = None,
    ) -> list[tuple[Any, float]]:
        """The `n` of `among` with the least `distance`, nearest first, as (label, distance).

        Those beyond `limit` or out of reach are left out, a repeated one counts once, and ties keep
        their order. With `missing`, an unknown or null label is out of reach.
        """
        from streamoracle.queries.nearest import nearest

        ask, oracle = (
            self._asking(limit=limit, missing=missing, inbound=inbound, threads=threads),
            self._snapshot,
        )
        start = named(oracle, [source], ask)
        return self._listed(nearest(oracle, [start], named(oracle, among, ask), n, ask))

    def nearest_many(
        self,
        sources: Iterable[object],
        among: Iterable[object],
        n: int = 1,
        *,
        limit: float | None = None,
        missing: float | None = None,
        inbound: bool = False,
        threads: int | None = None,
    ) -> tuple[NDArray[np.object_], Distances]:
        """`nearest` for each source: the arrays (labels, distances), with a row for each.

        They have `n` columns, or as many as `among` has vertices. Where a source reaches fewer, its
        row ends in None and infinity; that of an unknown source has None and `missing`. The full
        matrix of distances is never held.
        """
        from streamoracle.queries.nearest import candidates, nearest

        ask = self._asking(limit=limit, missing=missing, inbound=inbound, threads=threads)
        starts, ends = named(self._snapshot, sources, ask), named(self._snapshot, among, ask)
        shape = starts.size, max(0, min(n, len(candidates(ends))))
        vertices, distances = np.full(shape, MISSING, np.uint32), np.full(shape, np.inf)
        for found in nearest(self._snapshot, [starts], ends, n, ask):
            rows = found.source_rows
            cells = rows, np.arange(len(rows)) - np.searchsorted(rows, rows) if n > 1 else 0
            if shape[1]:
                vertices[cells], distances[cells] = found.vertices, found.distances
        if missing is not None:
            distances[starts.are_unknown] = missing
        return self._naming.labels_of(vertices), distances

    def within(
        self,
        source: object,
        limit: float,
        among: Iterable[object] | None = None,
        *,
        missing: float | None = None,
        inbound: bool = False,
    ) -> list[tuple[Any, float]]:
        """(label, distance) of all vertices, or of `among`, at most `limit` away, nearest first.

        An approximate oracle finds only vertices within the limit, and all within the limit divided
        by `stretch_bound`. With `missing`, an unknown or null label is out of reach.
        """
        ask = self._asking(limit=limit, missing=missing, inbound=inbound)
        return self._listed(self._within([source], among, ask))

    def within_many(
        self,
        sources: Iterable[object],
        limit: float,
        among: Iterable[object] | None = None,
        *,
        missing: float | None = None,
        inbound: bool = False,
        threads: int | None = None,
    ) -> tuple[NDArray[np.object_], NDArray[np.object_], Distances]:
        """`within` for each source in turn: the arrays (sources, labels, distances).

        An unknown source has one row, of None, None and `missing`.
        """
        ask = self._asking(limit=limit, missing=missing, inbound=inbound, threads=threads)
        blocks = [(b.starts, b.vertices, b.distances) for b in self._within(sources, among, ask)]
        starts, vertices, distances = map(np.concatenate, zip(*blocks, strict=True))
        return self._naming.labels_of(starts), self._naming.labels_of(vertices), distances

    def path(
        self,
        source: object,
        target: object,
        *,
        avoid: Iterable[object] | None = None,
        max_degree: int | None = None,
    ) -> list[Any]:
        """The vertices of `route`."""
        return self.route(source, target, avoid=avoid, max_degree=max_degree).vertices

    def route(
        self,
        source: object,
        target: object,
        *,
        avoid: Iterable[object] | None = None,
        max_degree: int | None = None,
    ) -> Route:
        """A route over input edges, with its length, which is at most `distance` and often less.

        The oracle must be exact, or have been built with `paths=True`.
        """
        find = self._snapshot.names.find
        ask = self._asking(carried=True, avoid=avoid, max_degree=max_degree)
        return self._public(route(self._snapshot, find(source), find(target), ask))

    def routes(
        self,
        source: object,
        target: object,
        n: int = 10,
        *,
        avoid: Iterable[object] | None = None,
        max_degree: int | None = None,
    ) -> list[Route]:
        """Up to `n` distinct shortest routes, beginning with `route`; none if there is no path.

        No route visits a vertex twice. The oracle must have kept all of its edges.
        """
        find = self._snapshot.names.find
        ask = self._asking(carried=True, avoid=avoid, max_degree=max_degree)
        return list(map(self._public, routes(self._snapshot, find(source), find(target), n, ask)))

    def carried(
        self,
        sources: object,
        targets: object,
        *,
        limit: float | None = None,
        missing: float | None = None,
        avoid: Iterable[object] | None = None,
        max_degree: int | None = None,
        threads: int | None = None,
    ) -> Distances:
        """The sum of the column `carry` along each pair's `route`; `inf` if there is none.

        It takes what `distances` does. Each sum costs a route, or less if targets repeat.
        """
        ask = {"limit": limit, "missing": missing, "avoid": avoid, "max_degree": max_degree}
        return self._sums(
            self._pairs(sources, targets, carried=True, threads=threads, **ask).carried
        )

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
        ask = self._asking(limit=limit, missing=missing, threads=threads, carried=True)
        return self._sums(next(self._matrix(sources, targets, ask)).carried)

    def snap(
        self, xs: object, ys: object, *, max_offset: float | None = None, threads: int | None = None
    ) -> tuple[NDArray[np.object_], Distances]:
        """The nearest vertex to each point, and how far away it is: the arrays (labels, offsets).

        Longitude comes first. For degrees an offset is in metres, along a great circle. A point
        beyond `max_offset` has the label None, which has no path under `missing=math.inf`. A
        warning is logged if there are such points, or else if some are far from every vertex.
        """
        ask = Asking(max_offset=max_offset, threads=threads)
        vertices, offsets = snap(self._snapshot, as_positions(xs, ys), ask)
        _warn(snap_notice(self._snapshot, offsets, ask))
        return self._naming.labels_of(vertices), offsets

    def coordinates(self, labels: Iterable[object]) -> tuple[Distances, Distances]:
        """Where vertices lie: the arrays (xs, ys), as `snap` takes them. NaN if it is not known."""
        positions = self._snapshot.map.positions(named(self._snapshot, labels, _PLAIN).vertices)
        return positions[:, 0], positions[:, 1]

    def sketch(self, vertex: object) -> bytes:
        """All that the oracle knows about one vertex, for `sketch_distance` and `sketch_bounds`."""
        from streamoracle.index.portable import sketch_of

        return sketch_of(self._snapshot, self._snapshot.names.find(vertex))

    def updated(
        self,
        changes: object,
        *,
        source: str | int | None = None,
        target: str | int | None = None,
        weight: str | int | None = None,
        carry: str | int | None = None,
        coordinates: object = None,
        existing_only: bool = False,
        layout: Literal["tree", "pruned", "search"] | None = None,
        memory: int | str | None = None,
        threads: int | None = None,
    ) -> Oracle:
        """A new exact oracle, of the graph with these changes. This one stays valid.

        `changes` is any file or graph that `build` reads. A row sets its pair's weight, `inf`
        closes it, and an unknown pair or vertex is added. `carry` names the changes' carried
        column, and `coordinates` places new vertices. With `existing_only`, a row for an unknown
        pair is refused. `update` has all the options for reading.
        """
        from streamoracle.controller.observer import Observer
        from streamoracle.jobs.update import update_oracle
        from streamoracle.request.request import job_request
        from streamoracle.request.spelling import as_keywords, naming_keywords

        given = {"source": source, "target": target, "weight": weight, "carry": carry}
        (observer := Observer()).respell = as_keywords
        with naming_keywords([changes, coordinates, self._snapshot.name]):
            building = {"coordinates": coordinates, "layout": layout, "memory": memory}
            request = job_request({**given, **building, "threads": threads}, observer, None)
            new = update_oracle(self._snapshot, changes, request, existing_only)
            return Oracle(new, self._naming.convert)

    def save(self, path: FilePath) -> None:
        """Write the oracle to a file, atomically. It replaces only an oracle or an empty file."""
        from streamoracle.store.writer import replacing_oracle

        with replacing_oracle(path) as stream:
            self._snapshot.write_to(stream)

    def refresh(self) -> Oracle:
        """The newest version of this oracle's file or URL: itself, if nothing has changed.

        This one stays valid, and goes on giving its own answers.
        """
        new = self._newest(self._snapshot)
        return self if new is self._snapshot else Oracle(new, self._naming.convert, self._newest)

    def close(self) -> None:
        """Let go of the file. Queries that are under way finish, and later ones raise."""
        closed: Any = _Closed()
        self._snapshot = self._naming = self._single = closed
        self._numbers = closed

    def _asking(self, carried: bool = False, **options: Any) -> Asking:
        if isinstance(avoid := options.get("avoid"), Iterator):  # which is read more than once
            options["avoid"] = list(avoid)
        ask = Asking(carried=carried, **options)
        _warn(avoid_notice(self._snapshot, ask))
        if not self._has_warned:
            self._has_warned = _warn(ask.limit_notice(self.stretch_bound))
        return ask

    def _pairs(self, sources: object, targets: object, **options: Any) -> PairAnswers:
        """One label stands against each of the others."""
        ask, both = self._asking(**options), (sources, targets)
        columns = [
            each
            for each in both
            if isinstance(each, Iterable) and not isinstance(each, str | bytes)
        ]
        if not columns:
            raise InputError("these are two labels, and no sequences: distance() takes one pair")
        many = named(self._snapshot, columns[-1], ask)
        if len(columns) == 2:
            return pairs(self._snapshot, named(self._snapshot, columns[0], ask), many, ask)
        one = named(self._snapshot, [targets if columns[0] is sources else sources], ask)
        one = Places(None, one.vertices.repeat(many.size))
        return pairs(self._snapshot, *((many, one) if columns[0] is sources else (one, many)), ask)

    def _matrix(
        self,
        sources: Iterable[object],
        targets: Iterable[object],
        ask: Asking,
        cells: int | None = None,
    ) -> Iterator[MatrixBlock]:
        oracle = self._snapshot
        return matrix(oracle, named(oracle, sources, ask), named(oracle, targets, ask), ask, cells)

    def _within(
        self, sources: Iterable[object], among: Iterable[object] | None, ask: Asking
    ) -> Iterator[Answers]:
        from streamoracle.queries.within import within

        starts = named(oracle := self._snapshot, sources, ask)
        return within(oracle, starts, None if among is None else named(oracle, among, ask), ask)

    def _public(self, found: FoundRoute) -> Route:
        public = Route(self._naming.label_all(found.vertices), found.distances.tolist())
        public.carried = found.carried
        return public

    def _listed(self, blocks: Iterable[Answers]) -> list[tuple[Any, float]]:
        """Turn the answers for one source into pairs of a label and a distance."""
        (found,) = blocks
        is_there = found.vertices != MISSING
        labels = self._naming.label_all(found.vertices[is_there])
        return list(zip(labels, found.distances[is_there].tolist(), strict=True))

    def _sums(self, sums: Distances | None) -> Distances:
        if sums is None:
            raise OptionError(
                f"{self._snapshot.name} carries no second column: build it with --carry COL"
            )
        return sums


def _warn(notice: str | None) -> bool:
    """Log a notice, if there is one. Returns whether there was."""
    if notice is not None:
        import logging

        logging.getLogger("streamoracle").warning(notice)
    return notice is not None


class _Closed:
    def __getattr__(self, name: object) -> Any:
        raise StreamOracleError("the oracle is closed")

    __getitem__ = __getattr__


def snapshot_of(oracle: object, kafka_config: FilePath | None = None) -> Snapshot:
    """Open what a job was given as its oracle: an `Oracle`, a path or a URL."""
    if isinstance(oracle, Oracle):
        return oracle._snapshot
    if not isinstance(oracle, str | os.PathLike):
        raise OptionError(f"expected an oracle, its path or its URL, not {oracle!r}")
    return open_oracle(oracle, kafka_config)


def label_type_of(oracle: object) -> LabelType | None:
    return oracle._naming.convert if isinstance(oracle, Oracle) else None


def _from_bytes(content: bytes, name: str, label_type: LabelType | None, newest: Newest) -> Oracle:
    return Oracle(open_file(OracleFile.from_bytes(content, name)), label_type, newest)


def _from_path(path: Path, preamble: bytes, label_type: LabelType | None, newest: Newest) -> Oracle:
    if (file := OracleFile.open(path)).preamble != preamble:
        raise InputError(f"{path} has been replaced since this oracle was opened: load it again")
    return Oracle(open_file(file), label_type, newest)
