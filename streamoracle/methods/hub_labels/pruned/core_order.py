"""Ordering the core: first the vertices that most shortest paths run through.

Shortest-path trees from sampled roots stand for all paths. The vertex with the most descendants in
them comes next, and takes its subtrees with it (Delling, Goldberg, Pajor and Werneck, "Robust
Distance Queries on Massive Networks", 2014). One vertex is picked for each sampled tree, and
degree orders the rest.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamoracle.compute.jit import kernel
from streamoracle.compute.threads import in_parallel, split
from streamoracle.edges.batch import MISSING, Counts, Distances, Vertices
from streamoracle.edges.graph import Graph
from streamoracle.edges.hashing import ranks
from streamoracle.edges.heap import Heap, pop, push
from streamoracle.methods.hub_labels.shape import by_falling

_MOST_CELLS = 4_000_000  # vertices in all trees together
_MOST_ARCS = 100_000_000  # scanned to grow them


class _Trees(NamedTuple):
    """A row for each tree. A subtree is a run of `preorder`, from its root's `place`."""

    parent: Vertices
    size: Vertices  # of each vertex's subtree, less what has been taken; 0 once it is taken itself
    place: Vertices
    span: Vertices  # the size before anything was taken
    preorder: Vertices


def order_by_sampled_paths(core: Graph, threads: int) -> Vertices:
    count = core.vertices
    roots = np.argsort(ranks(np.arange(count, dtype=np.uint64), 0, "roots")).astype(np.uint32)
    roots = roots[: min(_MOST_CELLS // max(count, 1), _MOST_ARCS // (len(core.targets) + 1))]
    trees = _Trees(*np.zeros((5, len(roots), count), np.uint32))

    def grow(part: slice) -> None:
        scratch = np.empty(count), np.empty(count, np.uint32), Heap.for_vertices(count)
        _grow(core, roots[part], _Trees(*(rows[part] for rows in trees)), *scratch)

    in_parallel(grow, split(len(roots), threads, at_least=16), threads)
    score = trees.size.sum(axis=0, dtype=np.int64)
    picked = np.empty_like(roots)
    _pick(trees, score, picked)
    rest = by_falling(core.degrees)
    return np.concatenate([picked, rest[score[rest] >= 0]])


@kernel
def _grow(
    core: Graph, roots: Vertices, trees: _Trees, best: Distances, settled: Vertices, heap: Heap
) -> None:
    for tree in range(len(roots)):
        parent, size, place = trees.parent[tree], trees.size[tree], trees.place[tree]
        span, preorder = trees.span[tree], trees.preorder[tree]
        for vertex in range(len(best)):
            best[vertex] = np.inf
        best[roots[tree]], parent[roots[tree]] = 0.0, MISSING
        queued, count = push(heap, 0, 0.0, roots[tree]), 0
        while queued:
            vertex = settled[count] = pop(heap, queued)
            queued, count, size[vertex] = queued - 1, count + 1, 1
            for arc in range(core.offsets[vertex], core.offsets[vertex + 1]):
                target, distance = core.targets[arc], best[vertex] + core.weights[arc]
                if distance < best[target]:
                    best[target], parent[target] = distance, vertex
                    queued = push(heap, queued, distance, target)
        for at in range(count - 1, 0, -1):
            size[parent[settled[at]]] += size[settled[at]]
        for vertex in settled[:count]:  # a span grows from 1 as the children get their places
            if parent[vertex] != MISSING:
                place[vertex] = place[parent[vertex]] + span[parent[vertex]]
                span[parent[vertex]] += size[vertex]
            span[vertex], preorder[place[vertex]] = 1, vertex


@kernel
def _pick(trees: _Trees, score: Counts, picked: Vertices) -> None:
    """Leaves the score of each picked vertex at −1."""
    for turn in range(len(picked)):
        vertex = 0
        for other in range(len(score)):
            vertex = other if score[other] > score[vertex] else vertex
        for tree in range(len(trees.size)):
            size, taken = trees.size[tree], trees.size[tree, vertex]
            if not taken:
                continue
            ancestor = trees.parent[tree, vertex]
            while ancestor != MISSING:
                size[ancestor] -= taken
                score[ancestor] -= taken
                ancestor = trees.parent[tree, ancestor]
            at = np.int64(trees.place[tree, vertex])
            end = at + trees.span[tree, vertex]
            while at < end:
                descendant = trees.preorder[tree, at]
                at += 1 if size[descendant] else trees.span[tree, descendant]
                score[descendant] -= size[descendant]
                size[descendant] = 0
        picked[turn], score[vertex] = vertex, -1
