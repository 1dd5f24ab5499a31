"""Answers by searching a graph from both ends, with no index beside it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np
from numba import typeof

from streamoracle.compute.jit import kernel
from streamoracle.compute.threads import in_parallel, map_ahead, split
from streamoracle.edges.batch import Counts, Distances, Edges, Vertices
from streamoracle.edges.runs import runs_of
from streamoracle.index.index import Index, MatrixRows, SingleQuery
from streamoracle.index.search import hops
from streamoracle.index.search.arcs import Arcs, arc_at, first_arc, next_arc
from streamoracle.index.search.graph import SearchGraph
from streamoracle.index.search.hops import Bounds, Frontiers, Sweep
from streamoracle.index.search.spreading import NO_BOUND, Reached
from streamoracle.index.search.weighted import Balls, list_routes, pairs_by_weight
from streamoracle.index.sketch_query import Guarantee

UNBOUNDED = Bounds(np.empty(0, np.uint8), math.inf, NO_BOUND)

_SAMPLED_PAIRS = 64
_MOST_SAMPLED = 1 << 21  # arcs, for one pair
_WORTH_A_THREAD = 1 << 17  # arcs
_ARCS_AT_ONCE = 1 << 24  # after which a thread takes its next part, and Ctrl-C is heard
_SWEPT_ARC_COST = (
    40  # arcs of searches from both ends, which mostly stop early and stay in the cache
)
_QUICK_ARCS = 50_000  # which take a fraction of a millisecond


class Searcher(Index):
    """A sum of fractional weights may differ in its last digits with where the two sides meet."""

    def __init__(
        self,
        vertices: int,
        graph: Callable[[], SearchGraph],
        guarantee: Guarantee,
        bounds: Bounds = UNBOUNDED,
    ) -> None:
        """`graph` is called when it is first needed, so that opening a file reads none of it."""
        self.vertices, self._open_graph = vertices, graph
        self.guarantee, self.bounds = guarantee, bounds

    @cached_property
    def graph(self) -> SearchGraph:
        return self._open_graph()

    @cached_property
    def pair_cost(self) -> float:
        return max(1.0, sampled_work(self.graph))

    def narrowed(self, avoided: Vertices, max_degree: int | None, limit: float) -> Searcher:
        """Make a searcher that passes no avoided vertex, none of a higher degree, and no limit."""
        graph, blocked = self.graph, self.bounds.blocked
        if len(avoided) or max_degree is not None:
            is_blocked = np.zeros(graph.vertices, np.bool_)
            if max_degree is not None:
                np.greater(self._neighbours, max_degree, out=is_blocked)
            is_blocked[avoided] = True
            blocked = np.packbits(is_blocked, bitorder="little")
        return Searcher(
            graph.vertices, lambda: graph, self.guarantee, Bounds(blocked, limit, NO_BOUND)
        )

    def answer(self, source: int, target: int, with_lower: bool) -> tuple[float, float]:
        return self._one(self.bounds, source, target)

    def answer_quickly(self, source: int, target: int) -> tuple[float, float] | None:
        """Answer a pair, unless that takes long enough to hold up a server's other requests."""
        bounds = self._one(self.bounds._replace(budget=_QUICK_ARCS), source, target)
        return None if math.isnan(bounds[1]) else bounds

    def compiled(self) -> SingleQuery:
        self._one(self.bounds, 0, 0)
        return partial(self._one, self.bounds)

    def fill(
        self, sources: Vertices, targets: Vertices, lower: Distances, upper: Distances
    ) -> None:
        _search_pairs(self.graph, False, self.bounds, sources, targets, upper)
        np.divide(upper, self.guarantee.divisor, out=lower)

    def matrix_to(self, targets: Vertices) -> MatrixRows:
        return lambda sources, threads: self.matrix(sources, targets, threads)

    def matrix(self, sources: Vertices, targets: Vertices, threads: int) -> Distances:
        """Search from the side that has fewer vertices, with one search for many cells."""
        graph, bounds = self.graph, self.bounds
        is_turned = len(targets) < len(sources)
        roots, ends = (targets, sources) if is_turned else (sources, targets)
        rows, step = np.full((len(roots), len(ends)), np.inf), graph.step

        def by_sweep(step: float, run: range) -> None:
            arcs, part = graph.backward if is_turned else graph.forward, slice(run.start, run.stop)
            with graph.borrowing(Sweep.on) as work:
                hops.sweep(arcs, step, bounds.limit, work, roots[part], ends, rows[part])

        def by_pairs(part: slice) -> None:
            for root, row in zip(roots[part], rows[part], strict=True):
                _search_pairs(graph, is_turned, bounds, np.full_like(ends, root), ends, row)

        sweeps = runs_of(len(roots), hops.SWEPT_AT_ONCE)
        sweep_cost = _SWEPT_ARC_COST * len(sweeps) * (len(graph.forward.targets) + graph.vertices)
        if step is not None and not len(bounds.blocked) and rows.size * self.pair_cost > sweep_cost:
            in_parallel(partial(by_sweep, step), sweeps, threads)
        else:
            in_parallel(by_pairs, self._parts(len(roots), threads, len(ends)), threads)
        return np.ascontiguousarray(rows.T) if is_turned else rows

    def edges(self) -> Edges:
        return self.graph.edges()

    def route(self, source: int, target: int, answer: float) -> Reached:
        ends = np.array([source], np.uint32), np.array([target], np.uint32)
        ((vertices, _),) = self.route_blocks(*ends, threads=1)
        return Reached(vertices, self.distances_along(vertices))

    def distances_along(self, route: Vertices) -> Distances:
        weights = self.graph.weights_of(route[:-1], route[1:])
        return np.cumsum(np.concatenate([[0.0], weights]))[: len(route)]

    def route_blocks(
        self, sources: Vertices, targets: Vertices, threads: int
    ) -> Iterator[tuple[Vertices, Counts]]:
        """Find the routes of many pairs, in blocks: their vertices end to end, and their sizes."""
        graph = self.graph

        def block(part: slice) -> tuple[Vertices, Counts]:
            starts, ends, found = sources[part], targets[part], [np.empty(0, np.uint32)]
            sizes, first = np.empty(len(starts), np.int64), 0
            room = np.empty(3 * graph.base.most_vertices, np.uint32)
            with graph.borrowing(Balls.on) as work:
                fixed = graph.forward, graph.backward, self.bounds, work
                while first < len(starts):
                    rest = slice(first, None)
                    done = list_routes(*fixed, starts[rest], ends[rest], room, sizes[rest])
                    found.append(room[: sizes[rest][:done].sum()].copy())
                    first += done
            return np.concatenate(found), sizes

        parts = self._parts(len(sources), threads)
        return map_ahead(block, parts, min(threads, len(parts)))

    def _one(self, bounds: Bounds, source: int, target: int) -> tuple[float, float]:
        graph = self.graph
        if graph.step is None:
            ends, found = np.array([[source], [target]], np.uint32), np.empty(1)
            _search_pairs(graph, False, bounds, ends[0], ends[1], found)
            upper = float(found[0])
        else:  # as `borrowing` does, which would take longer than most searches
            idle = graph.base.idle[Frontiers.on]
            try:
                work = idle.pop()
            except IndexError:
                work = Frontiers.on(graph.base)
            upper = self._by_hops(bounds, work, source, target)[0]
            idle.append(work)
        return upper / self.guarantee.divisor, upper

    @cached_property
    def _by_hops(self) -> partial[tuple[float, int]]:
        """The kernel for one pair, bound so that no call of it has to inspect any types."""
        graph = self.graph
        fixed = graph.forward, graph.backward, graph.step
        with graph.borrowing(Frontiers.on) as work:
            types = tuple(map(typeof, (*fixed, self.bounds, work, 0, 0)))
        return partial(hops.search_by_hops.compile(types), *fixed)  # type: ignore[attr-defined]

    def _parts(self, count: int, threads: int, pairs_each: int = 1) -> list[slice]:
        if count * pairs_each <= 1:
            return [slice(count)]
        arcs = int(count * pairs_each * self.pair_cost)
        return split(count, max(min(threads, arcs // _WORTH_A_THREAD), arcs // _ARCS_AT_ONCE))

    @cached_property
    def _neighbours(self) -> Vertices:
        graph, (counts, seen_from) = self.graph, np.zeros((2, self.vertices), np.uint32)
        _count_neighbours(graph.forward, graph.backward, graph.directed, counts, seen_from)
        return counts


def sampled_work(graph: SearchGraph) -> float:
    """The mean number of arcs that a search between two random vertices touches."""
    known, is_equal = graph.base.search_work, graph.step is not None
    if is_equal not in known:
        ends = np.random.default_rng(0).integers(graph.vertices, size=(2, _SAMPLED_PAIRS))
        bounds, found = UNBOUNDED._replace(budget=_MOST_SAMPLED), np.empty(_SAMPLED_PAIRS)
        sources, targets = ends.astype(np.uint32)
        known[is_equal] = _search_pairs(graph, False, bounds, sources, targets, found) / len(found)
    return known[is_equal]


def _search_pairs(
    graph: SearchGraph,
    is_turned: bool,
    bounds: Bounds,
    sources: Vertices,
    targets: Vertices,
    distances: Distances,
) -> int:
    out, back = (graph.backward, graph.forward) if is_turned else (graph.forward, graph.backward)
    if graph.step is None:
        with graph.borrowing(Balls.on) as balls:
            return pairs_by_weight(out, back, bounds, balls, sources, targets, distances)
    with graph.borrowing(Frontiers.on) as work:
        return hops.pairs_by_hops(out, back, graph.step, bounds, work, sources, targets, distances)


@kernel
def _count_neighbours(
    forward: Arcs, backward: Arcs, directed: bool, counts: Vertices, seen_from: Vertices
) -> None:
    """A vertex that is joined both ways counts once."""
    for vertex in range(len(counts)):
        for side in range(1 + directed):
            arcs = backward if side else forward
            arc = first_arc(arcs, vertex)
            while arc >= 0:
                if directed:
                    target = arc_at(arcs, arc)[0]
                    counts[vertex] += seen_from[target] != vertex + 1
                    seen_from[target] = vertex + 1
                else:
                    counts[vertex] += 1
                arc = next_arc(arcs, vertex, arc)
