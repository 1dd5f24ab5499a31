"""The first pass: number the vertices, count degrees and fingerprint the stream."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.intrinsics import prefetch
from streamoracle.compute.jit import inline, kernel
from streamoracle.edges.batch import Counts, Distances, Edges, LabelledEdges, Vertices
from streamoracle.edges.components import Components
from streamoracle.edges.hashing import mix
from streamoracle.edges.names import VertexNames
from streamoracle.edges.numbering import Numbering
from streamoracle.edges.opposites import PairSample, sample_row

_mix = inline(mix)
_AHEAD = 16  # edges
_FEW_EDGES = 1 << 13
_FINEST_SCALE = 1e6  # six decimals
_WEIGHT_SALT = np.uint64(0x9E3779B97F4A7C15)
_ARC_SALT = np.uint64(0xD1B54A32D192ED03)  # so that an arc never hashes like the same edge


class Prefix(NamedTuple):
    """The part of a stream before a mark, and the vertices that later edges touch."""

    edges: int
    fingerprint: str
    touched: NDArray[np.bool_]
    later: Edges | None = None  # those edges, if they are few


@dataclass(frozen=True)
class Survey:
    """What one pass tells about a graph. Arrays are indexed by final vertex number."""

    labels: VertexNames
    keys: NDArray[np.uint64]  # a hash of each label
    degrees: Counts  # records at each vertex, loops apart
    edges: int  # records read, closed ones apart
    fingerprint: str  # of the multiset of edges, whatever their order; see `edge_fingerprint`
    lightest: float  # the least positive weight; inf if there is none
    heaviest: float
    decimals: int | None  # that every weight has at most; None if there are many
    renumbering: Vertices  # from the numbers that `Surveyor.add` gave out to the final ones
    components: Counts  # their sizes; see `edges.components`
    prefix: Prefix | None = None
    directed: bool = False  # each edge is an arc from its source to its target
    closed: int = 0  # records of infinite weight, which give their ends and nothing else
    is_symmetric: bool = False  # every record has an opposite one of the same weight; if undirected
    direction_sign: str | None = None  # what in the records suggests that they are arcs

    @property
    def vertices(self) -> int:
        return len(self.keys)

    @property
    def whole_weights(self) -> bool:
        return self.decimals == 0

    @property
    def exact_sums(self) -> bool:
        """Whether every path's length is a whole number that a float holds exactly."""
        return self.whole_weights and self.heaviest * self.vertices < 2**52

    def extends(self, edges: int, fingerprint: str) -> bool:
        """Whether the stream before the mark had so many edges, with this fingerprint."""
        return self.prefix is not None and self.prefix[:2] == (edges, fingerprint)

    def renumber(self, edges: Edges) -> Edges:
        """A batch that `Surveyor.add` returned, in final numbers."""
        sources, targets = np.empty_like(edges.sources), np.empty_like(edges.targets)
        _look_up(self.renumbering, edges.sources, sources)
        _look_up(self.renumbering, edges.targets, targets)
        return Edges(sources, targets, edges.weights)


class Surveyor:
    """Takes in the stream's batches. `mark_at` sets a mark after that many edges."""

    def __init__(self, mark_at: int | None = None, directed: bool = False) -> None:
        self.edges = self.closed = 0
        self._directed = directed
        self._numbering = Numbering()
        self._degrees = np.zeros(0, np.int64)
        self._components = Components()
        self._fingerprint = 0
        self._balance = 0  # a sum over the edges, to which two opposite ones add 0
        self._sample = PairSample.empty()
        self._weights = np.array([math.inf, 0.0, 1.0])  # least positive, greatest, 10**decimals
        self._mark_at = mark_at
        self._mark: tuple[int, str, Counts] | None = None
        self._later: list[Edges] = []

    @property
    def vertices(self) -> int:
        return len(self._numbering)

    def add(self, batch: LabelledEdges) -> Edges:
        """Count a batch and return its open edges in provisional numbers, for `Survey.renumber`."""
        if batch.declared is not None:
            self._numbering.add(batch.declared)
        weights = np.asarray(batch.weights, np.float64) + 0.0  # a writable copy, without -0.0
        sources, targets = self._numbering.add(batch.sources), self._numbering.add(batch.targets)
        edges = Edges(sources, targets, weights)
        if weights.max(initial=0.0) == math.inf:
            edges = edges.take(weights < math.inf)
            self.closed += len(weights) - edges.size
        rest = edges
        if self.vertices > len(self._degrees):
            self._degrees = np.pad(self._degrees, (0, 2 * self.vertices - len(self._degrees)))
        if self._mark_at is not None and 0 < (ahead := self._mark_at - self.edges) <= edges.size:
            self._count(edges.take(slice(ahead)))
            self.mark()
            rest = edges.take(slice(ahead, None))
        self._count(rest)
        if self._mark is not None and self.edges - self._mark[0] <= _FEW_EDGES:
            self._later.append(rest)
        self._components.add(edges, self.vertices)
        return edges

    def mark(self) -> None:
        """Take all edges so far as the earlier stream that `Survey.prefix` describes."""
        self._mark = (self.edges, f"{self._fingerprint:016x}", self._degrees.copy())
        self._later = []

    def finish(self) -> Survey:
        """The survey so far. More batches may follow."""
        numbers, text, arrival = self._numbering.sorted()
        renumbering = np.empty(len(arrival), np.uint32)
        renumbering[arrival] = np.arange(len(arrival))
        prefix = None
        if self._mark is not None:
            edges, fingerprint, degrees = self._mark
            touched = self._degrees != np.pad(degrees, (0, len(self._degrees) - len(degrees)))
            sources, targets, weights = Edges.join(self._later)
            later = Edges(renumbering[sources], renumbering[targets], weights)
            is_whole = edges + later.size == self.edges
            prefix = Prefix(edges, fingerprint, touched[arrival], later if is_whole else None)
        lightest, heaviest, scale = self._weights.tolist()
        return Survey(
            labels=VertexNames(numbers, *text),
            keys=self._numbering.keys[arrival],
            degrees=self._degrees[arrival],
            edges=self.edges,
            fingerprint=f"{self._fingerprint:016x}",
            lightest=lightest,
            heaviest=heaviest,
            decimals=round(math.log10(scale)) if scale <= _FINEST_SCALE else None,
            renumbering=renumbering,
            components=self._components.sizes(self.vertices),
            prefix=prefix,
            directed=self._directed,
            closed=self.closed,
            is_symmetric=self._balance == 0,
            direction_sign=self._sample.direction_sign(self._balance == 0),
        )

    def _count(self, edges: Edges) -> None:
        bits, keys = edges.weights.view(np.uint64), self._numbering.keys
        total, balance = _count_edges(
            edges, bits, keys, self._directed, self._degrees, self._weights, self._sample
        )
        self._balance = (self._balance + int(balance)) % 2**64
        self._fingerprint = (self._fingerprint + int(total)) % 2**64
        self.edges += edges.size


def edge_fingerprint(edges: Edges, keys: NDArray[np.uint64], directed: bool) -> int:
    """The sum of the open edges' hashes modulo 2**64. `keys` has a hash of each vertex's label.

    Turning an edge round changes its hash only if `directed`.
    """
    return int(edge_hashes(keys[edges.sources], keys[edges.targets], edges.weights, directed).sum())


def edge_hashes(
    source_keys: NDArray[np.uint64],
    target_keys: NDArray[np.uint64],
    weights: Distances,
    directed: bool,
) -> NDArray[np.uint64]:
    hashes = (np.asarray(weights, np.float64) + 0.0).view(np.uint64)
    _hash_in_place(source_keys, target_keys, hashes, directed)
    return hashes * (weights < math.inf)


@inline
def _edge_hash(source_key: Any, target_key: Any, weight_bits: Any, directed: bool) -> Any:
    if directed:
        salt, first, second = _ARC_SALT, source_key, target_key
    else:
        salt, first, second = _WEIGHT_SALT, min(source_key, target_key), max(source_key, target_key)
    return _mix(_mix(_mix(weight_bits + salt) + first) + second)


@kernel
def _hash_in_place(
    source_keys: NDArray[np.uint64],
    target_keys: NDArray[np.uint64],
    weight_bits: NDArray[np.uint64],
    directed: bool,
) -> None:
    for at in range(len(weight_bits)):
        weight_bits[at] = _edge_hash(source_keys[at], target_keys[at], weight_bits[at], directed)


@kernel
def _count_edges(
    edges: Edges,
    weight_bits: NDArray[np.uint64],
    keys: NDArray[np.uint64],
    directed: bool,
    degrees: Counts,
    extremes: Distances,
    sample: PairSample,
) -> Any:
    """Update degrees, weight extremes and the sample; return the hashes' sum and balance."""
    total = balance = np.uint64(0)
    lightest, heaviest, scale = extremes[0], extremes[1], extremes[2]
    for edge in range(len(edges.weights)):
        soon = min(edge + _AHEAD, len(edges.weights) - 1)
        for end in (edges.sources[soon], edges.targets[soon]):
            prefetch(keys, end)
            prefetch(degrees, end)
        source, target, weight = edges.sources[edge], edges.targets[edge], edges.weights[edge]
        degrees[source] += source != target
        degrees[target] += source != target
        source_key, target_key = keys[source], keys[target]
        hashed = _edge_hash(source_key, target_key, weight_bits[edge], directed)
        total += hashed
        balance += hashed * (source_key - target_key)  # an opposite edge cancels it
        sample_row(sample, source_key, target_key, weight)
        if 0 < weight < lightest:
            lightest = weight
        heaviest = max(heaviest, weight)
        if weight != np.floor(weight):
            while scale <= _FINEST_SCALE and np.rint(weight * scale) / scale != weight:
                scale *= 10
    extremes[0], extremes[1], extremes[2] = lightest, heaviest, scale
    return total, balance


@kernel
def _look_up(table: Vertices, places: Vertices, values: Vertices) -> None:
    for position in range(len(places)):
        values[position] = table[places[position]]
