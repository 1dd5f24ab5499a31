"""The public face of a stored oracle."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from streamoracle.edges.batch import Distances, Edges, Vertices
from streamoracle.edges.columns import as_column
from streamoracle.edges.labels import Labels
from streamoracle.errors import InputError, OptionError, StreamOracleError
from streamoracle.oracle.file import OracleFile
from streamoracle.oracle.query import Guarantee, answer_two
from streamoracle.paths import FilePath

if TYPE_CHECKING:
    from streamoracle.oracle.dijkstra import ExactGraph

_INTERPRETED_QUERIES = 1000  # by now a caller is looping, and loading the compiler pays
_REMEMBERED_LABELS = 1 << 20
_MATRIX_CELLS = 1 << 22  # in one block


class Oracle:
    """Approximate distances, from a memory-mapped file. Get one from `build` or `load`.

    An answer is never below the true distance and, if `stretch_bound` is not None, at most that
    many times it. Labels are text; 7 stands for "7". An unknown label raises UnknownVertexError.
    An oracle never changes, so threads may share it.
    """

    def __init__(self, file: OracleFile) -> None:
        self._file = file
        self._labels = Labels.from_arrays(file.arrays)
        self._sketches = file.sketches
        self._guarantee = Guarantee.of(file.info)
        self._found: dict[str | int, int] = {}
        self._answer: Callable[[int, int], tuple[float, float]] | None = None
        self._queries = 0

    def __len__(self) -> int:
        return len(self._labels)

    def __iter__(self) -> Iterator[str]:
        return iter(self._labels)

    def __contains__(self, label: object) -> bool:
        return label in self._labels

    def __repr__(self) -> str:
        return f"<Oracle: {len(self):,} vertices, k={self.k}, stretch bound {self.stretch_bound}>"

    @property
    def k(self) -> int:
        return int(self._file.info["k"])

    @property
    def stretch_bound(self) -> float | None:
        """The proven bound on answer / true distance; None if the build was cut short."""
        return self._file.info["stretch_bound"]

    @property
    def info(self) -> dict[str, Any]:
        """Parameters, sizes and the pass ledger, as `streamoracle info --json` prints them."""
        return {**copy.deepcopy(self._file.info), "bytes": len(self._file.buffer)}

    def distance(self, source: object, target: object) -> float:
        """The length of a real path, within the stretch bound; `math.inf` if unreachable."""
        return self.bounds(source, target)[1]

    def bounds(self, source: object, target: object) -> tuple[float, float]:
        """(lower, upper) around the true distance. An uncertified oracle's lower end is 0."""
        return (self._answer or self._interpret)(self._find(source), self._find(target))

    def distances(
        self, sources: Iterable[object], targets: Iterable[object], *, threads: int | None = None
    ) -> Distances:
        """`distance` pair by pair, compiled and on all cores."""
        return self.intervals(sources, targets, threads=threads)[1]

    def intervals(
        self, sources: Iterable[object], targets: Iterable[object], *, threads: int | None = None
    ) -> tuple[Distances, Distances]:
        """`bounds` pair by pair: the arrays (lower, upper)."""
        from streamoracle.oracle.batch import answer_pairs

        threads = _threads(threads)
        starts, ends = self._find_all(sources, threads), self._find_all(targets, threads)
        if len(starts) != len(ends):
            raise InputError(
                f"{len(starts):,} sources but {len(ends):,} targets; matrix() takes all against all"
            )
        return answer_pairs(self._sketches, self._guarantee, starts, ends, threads)

    def matrix(
        self, sources: Iterable[object], targets: Iterable[object], *, threads: int | None = None
    ) -> Distances:
        """`distance` from every source (rows) to every target (columns)."""
        starts, rows = self._prepare_matrix(sources, targets, threads)
        return rows(starts)

    def matrix_blocks(
        self, sources: Iterable[object], targets: Iterable[object], *, threads: int | None = None
    ) -> Iterator[Distances]:
        """`matrix`, some rows at a time, for one too large to hold."""
        starts, rows = self._prepare_matrix(sources, targets, threads)
        step = max(1, _MATRIX_CELLS // max(1, rows(starts[:0]).shape[1]))
        return (rows(starts[first : first + step]) for first in range(0, len(starts), step))

    def nearest(
        self, source: object, among: Iterable[object], n: int = 1, *, threads: int | None = None
    ) -> list[tuple[str, float]]:
        """The `n` of `among` with the least `distance`, nearest first, as (label, distance).

        Unreachable ones are left out, a repeated one counts once, and ties keep their order.
        """
        from streamoracle.oracle.batch import answer_pairs

        if n < 1:
            raise OptionError(f"n must be at least 1, not {n}")
        start, ends = self._find(source), self._find_all(among, _threads(threads))
        ends = ends[np.sort(np.unique(ends, return_index=True)[1])]
        starts = np.full_like(ends, start)
        _, upper = answer_pairs(self._sketches, self._guarantee, starts, ends, _threads(threads))
        best = np.argsort(upper, kind="stable")[: min(n, np.isfinite(upper).sum())]
        return [(self._labels[int(ends[place])], float(upper[place])) for place in best]

    def path(self, source: object, target: object) -> list[str]:
        """A route over input edges, no longer than `distance`; empty if unreachable.

        The oracle must have been built with `paths=True`.
        """
        graph, distance = self._routes, self.distance(source, target)
        if math.isinf(distance):
            return []
        route = graph.route(self._find(source), self._find(target), abs(distance) * (1 + 1e-9))
        if not route:
            raise InputError(f"{self._file.name} is damaged: its routes do not bear out a distance")
        return [self._labels[vertex] for vertex in route]

    def sketch(self, vertex: object) -> bytes:
        """All that the oracle knows about one vertex, for `sketch_distance` and `sketch_bounds`."""
        from streamoracle.oracle.portable import Sketch

        number = self._find(vertex)
        rows = self._sketches.section(number, number + 1)
        return Sketch(
            bytes.fromhex(self._file.info["id"]), number, self._guarantee, rows
        ).to_bytes()

    def save(self, path: FilePath) -> None:
        """Write the oracle to a file, atomically."""
        from streamoracle.files import replacing

        with replacing(path) as stream:
            stream.write(self._file.buffer)

    def _find(self, label: Any) -> int:
        if type(label) is not str and type(label) is not int:  # True == 1, but it is another label
            return self._labels.find(label)
        vertex = self._found.get(label)
        if vertex is None:
            if len(self._found) >= _REMEMBERED_LABELS:
                self._found.clear()
            vertex = self._found[label] = self._labels.find(label)
        return vertex

    def _find_all(self, labels: Iterable[object], threads: int) -> Vertices:
        return self._labels.find_all(as_column(labels), threads)

    def _interpret(self, source: int, target: int) -> tuple[float, float]:
        self._queries += 1
        if self._queries > _INTERPRETED_QUERIES:
            from streamoracle.oracle.batch import single_query

            self._answer = single_query(self._sketches, self._guarantee)
        if source == target:
            return 0.0, 0.0
        first, second = (self._sketches.section(vertex, vertex + 1) for vertex in (source, target))
        return answer_two(first, second, self._guarantee)

    def _prepare_matrix(
        self, sources: Iterable[object], targets: Iterable[object], threads: int | None
    ) -> tuple[Vertices, Callable[[Vertices], Distances]]:
        from streamoracle.oracle.matrix import Targets

        threads = _threads(threads)
        starts, ends = self._find_all(sources, threads), self._find_all(targets, threads)
        return starts, partial(Targets(self._sketches, ends).distances_from, threads=threads)

    @cached_property
    def _routes(self) -> ExactGraph:
        from streamoracle.oracle.dijkstra import ExactGraph

        if "route_weights" not in self._file.arrays:
            raise StreamOracleError(f"{self._file.name} has no routes: build it with --paths")
        routes = Edges(*(self._file.arrays[f"route_{name}"] for name in Edges._fields))
        routes = Edges.join([routes, self._sketches.near_edges()])
        highest = max(routes.sources.max(initial=0), routes.targets.max(initial=0))
        if highest >= len(self) or not (routes.weights >= 0).all():
            raise InputError(f"{self._file.name} is damaged: its routes are not edges of its graph")
        return ExactGraph(len(self), [routes])


def stored(oracle: Oracle) -> OracleFile:
    """The file behind an oracle, for the rest of the package."""
    return oracle._file


def _threads(asked: int | None) -> int:
    from streamoracle.compute.threads import available_threads

    return asked or available_threads()
