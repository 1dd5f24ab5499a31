"""Seeded test streams of any length, made a batch at a time. Vertices are 0 to n − 1.

With at least n − 1 edges every vertex appears, and every kind but `geometric` is connected.
There are no loops; a pair may come twice.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Counts, LabelledEdges
from streamoracle.errors import OptionError

_BATCH = 1 << 19

Maker = Callable[[Counts], tuple[Counts, Counts, NDArray[np.generic]]]  # from edges' positions


def generate(kind: str, vertices: int, edges: int, seed: int = 0) -> Iterator[LabelledEdges]:
    if vertices < 2 or edges < 1:
        raise OptionError("a stream needs at least 2 vertices and 1 edge")
    make = KINDS[kind](vertices, edges, np.random.default_rng(seed % 2**64))
    batches = (make(np.arange(at, min(at + _BATCH, edges))) for at in range(0, edges, _BATCH))
    return (LabelledEdges(u, v, weights.astype(np.float64)) for u, v, weights in batches)


def _pairs(draw: Callable[[int], Counts], vertices: int, random: np.random.Generator) -> Maker:
    """Edges with weights from 1 to 1000, between ends that `draw` gives as two rows.

    The first n − 1 are replaced by a random tree, and a loop by an edge to the next vertex.
    """

    def make(positions: Counts) -> tuple[Counts, Counts, Counts]:
        sources, targets = draw(len(positions))
        tree = positions < vertices - 1
        sources[tree], targets[tree] = positions[tree] + 1, random.integers(positions[tree] + 1)
        targets = np.where(sources == targets, (targets + 1) % vertices, targets)
        return sources, targets, random.integers(1, 1001, len(positions))

    return make


def _random(vertices: int, edges: int, random: np.random.Generator) -> Maker:
    """Uniform pairs."""
    return _pairs(lambda count: random.integers(vertices, size=(2, count)), vertices, random)


def _power_law(vertices: int, edges: int, random: np.random.Generator) -> Maker:
    """Chung-Lu pairs with degree exponent 2.5."""
    return _pairs(
        lambda count: (vertices * random.random((2, count)) ** 3).astype(np.int64), vertices, random
    )


def _band(vertices: int, edges: int, random: np.random.Generator) -> Maker:
    """Pairs of near numbers. Weights grow as gap^1.3, so shortest paths take very many hops."""
    width = min(max(round(1.6 * edges / vertices), 2), vertices - 1)

    def make(positions: Counts) -> tuple[Counts, Counts, NDArray[np.float64]]:
        gaps = random.integers(1, width + 1, len(positions))
        later = random.integers(gaps, vertices)
        tree = positions < vertices - 1
        later[tree] = positions[tree] + 1
        gaps = np.minimum(gaps, later)
        return later - gaps, later, np.rint(gaps**1.3 * random.uniform(10, 30, len(gaps)))

    return make


def _geometric(vertices: int, edges: int, random: np.random.Generator) -> Maker:
    """Points in the unit square, each joined to its nearest, at their Euclidean distance."""
    from scipy.spatial import KDTree

    points = random.random((vertices, 2))
    tree = KDTree(points)
    neighbours = min(2 * math.ceil(edges / vertices) + 2, vertices - 1)

    def make(positions: Counts) -> tuple[Counts, Counts, NDArray[np.float64]]:
        sources = positions * vertices // edges
        places = (positions - -(-sources * edges // vertices)) % neighbours
        owners, rows = np.unique(sources, return_inverse=True)
        lengths, near = tree.query(points[owners], range(2, neighbours + 2))
        # Of two neighbours, parity picks the one that lists the edge, so few come twice.
        others = (near > owners[:, None]) == ((near + owners[:, None]) % 2 == 1)
        columns = np.argsort(others, axis=1, kind="stable")[rows, places]
        return sources, near[rows, columns], lengths[rows, columns].round(9)

    return make


def _grid(vertices: int, edges: int, random: np.random.Generator) -> Maker:
    """A square lattice, with weights from 1 to 1000. Edges beyond its 2n or so repeat it."""
    side, numbers = math.ceil(math.sqrt(vertices)), np.arange(vertices)
    across, down = numbers[numbers % side != 0], numbers[side:]
    down = np.concatenate([down[down % side == 0], random.permutation(down[down % side != 0])])
    earlier, later = np.concatenate([across - 1, down - side]), np.concatenate([across, down])

    def make(positions: Counts) -> tuple[Counts, Counts, Counts]:
        places = positions % len(later)
        return earlier[places], later[places], random.integers(1, 1001, len(places))

    return make


def _path(vertices: int, edges: int, random: np.random.Generator) -> Maker:
    """Each vertex joined to the next, with weights from 1 to 10. Edges beyond n − 1 repeat it."""

    def make(positions: Counts) -> tuple[Counts, Counts, Counts]:
        earlier = positions % (vertices - 1)
        return earlier, earlier + 1, random.integers(1, 11, len(positions))

    return make


def usual_edges(kind: str, vertices: int) -> int:
    """How many edges a stream has unless its user says."""
    return vertices - 1 if kind == "path" else 2 * vertices


KINDS = {
    "random": _random,
    "band": _band,
    "geometric": _geometric,
    "power-law": _power_law,
    "grid": _grid,
    "path": _path,
}
