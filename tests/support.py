"""Small graphs, their true distances, and the checks that many tests share."""

import json
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from click.testing import CliRunner
from hypothesis import strategies as st
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

import streamoracle
from streamoracle.cli import cli
from streamoracle.edges.batch import Edges, LabelledEdges
from streamoracle.edges.survey import Surveyor
from streamoracle.edges.synthetic import generate
from streamoracle.oracle.oracle import snapshot_of

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "tests" / "samples"
ROUNDING = 1 + 1e-9

WEIGHTS = {
    "unit": lambda random, count: np.ones(count),
    "ties and zeros": lambda random, count: random.integers(0, 4, count).astype(float),
    "whole": lambda random, count: random.integers(1, 1000, count).astype(float),
    "beyond 32 bits": lambda random, count: random.integers(1, 2**33, count).astype(float),
    "tenths": lambda random, count: random.integers(0, 30, count) / 10,
    "1e-9 to 1e12": lambda random, count: 10 ** random.uniform(-9, 12, count),
}


class Graph(NamedTuple):
    """Vertices 0 to n − 1, each of which is on an edge, if only on a loop."""

    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray

    @property
    def vertices(self):
        return int(max(self.sources.max(), self.targets.max())) + 1

    def take(self, which):
        return Graph(*(column[which] for column in self))

    def plus(self, other):
        return Graph(*map(np.concatenate, zip(self, other, strict=True)))

    def edges(self):
        """As the tables take them."""
        sources, targets, weights = self
        return Edges(sources.astype(np.uint32), targets.astype(np.uint32), weights.astype(float))

    def build(self, **options):
        return streamoracle.build(tuple(self), weight=3, **options)

    def matrix(self, directed=False):
        """The cheapest edge of each pair; inf if there is none."""
        matrix = np.full((self.vertices, self.vertices), np.inf)
        np.minimum.at(matrix, (self.sources, self.targets), self.weights)
        return matrix if directed else np.minimum(matrix, matrix.T)

    def exact(self, directed=False):
        """All distances, by SciPy."""
        return dijkstra(csgraph_from_dense(self.matrix(directed), null_value=np.inf))

    def write(self, path):
        rows = zip(*(column.tolist() for column in self), strict=True)
        path.write_text("source,target,weight\n" + "".join(f"{u},{v},{w!r}\n" for u, v, w in rows))
        return path


def random_graph(seed, vertices, edges, weights="whole", span=None):
    """With a `span`, edges join near numbers only, so that paths take many hops."""
    random = np.random.default_rng(seed)
    sources = random.integers(vertices, size=edges)
    targets = (sources + random.integers(1, (span or vertices) + 1, edges)) % vertices
    lonely = np.setdiff1d(np.arange(vertices), np.concatenate([sources, targets]))
    ends = np.concatenate([sources, lonely]), np.concatenate([targets, lonely])
    return Graph(*ends, WEIGHTS[weights](random, len(ends[0])))


def path_graph(vertices, weight=1.0):
    return Graph(np.arange(vertices - 1), np.arange(1, vertices), np.full(vertices - 1, weight))


def chain_of_cliques(count, size):
    """Its links are its heaviest edges, so a cache of each vertex's lightest lacks them."""
    starts, pairs = size * np.arange(count), np.triu_indices(size, 1)
    weights = np.random.default_rng(0).integers(1, 101, count * len(pairs[0])).astype(float)
    cliques = Graph(*(np.add.outer(starts, end).ravel() for end in pairs), weights)
    return cliques.plus(Graph(starts[1:] - 1, starts[1:], np.full(count - 1, 200.0)))


def survey_of(graph, batch=2**30, mark_at=None):
    surveyor = Surveyor(mark_at)
    for first in range(0, len(graph.weights), batch):
        surveyor.add(LabelledEdges(*graph.take(slice(first, first + batch))))
    return surveyor.finish()


def generated(kind, vertices, edges, seed=0):
    """What `streamoracle generate` writes."""
    batches = [batch[:3] for batch in generate(kind, vertices, edges, seed)]
    return Graph(*map(np.concatenate, zip(*batches, strict=True)))


@st.composite
def small_graphs(draw, most_vertices=40, weights=tuple(WEIGHTS)):
    """From many components to dense, with loops, parallel edges, ties and zero weights."""
    vertices = draw(st.integers(1, most_vertices))
    edges = round(vertices * draw(st.sampled_from([0.5, 1, 1.5, 3, 8])))
    kind, span = draw(st.sampled_from(weights)), draw(st.sampled_from([None, 2]))
    return random_graph(draw(st.integers(0, 2**16)), vertices, edges, kind, span)


def all_bounds(oracle):
    """The matrices (lower, upper) of an oracle whose vertices are 0 to n − 1."""
    count = len(oracle)
    bounds = oracle.intervals(*np.divmod(np.arange(count * count), count))
    return tuple(bound.reshape(count, count) for bound in bounds)


def assert_keeps_its_guarantee(oracle, exact):
    lower, upper = all_bounds(oracle)
    assert (lower <= exact).all()
    assert (exact <= upper * ROUNDING).all()
    if oracle.stretch_bound is not None:
        assert (upper <= oracle.stretch_bound * exact * ROUNDING).all()


def damaged_copies(sample, sections, folder):
    """A file for each byte of the sections that start with these words, with that byte flipped."""
    sound = snapshot_of(streamoracle.load(SAMPLES / sample)).file
    spans = [at for name, at in sound._sections.items() if name.startswith(sections)]
    for place in (offset + at for offset, size, _ in spans for at in range(size)):
        damaged = bytearray(sound.buffer[:])
        damaged[place] ^= 0xFF
        (path := folder / f"{place}").write_bytes(damaged)
        yield path


def haversine(lon, lat, other_lon, other_lat):
    """In metres, on a sphere of the Earth's mean radius."""
    lon, lat, other_lon, other_lat = map(np.radians, (lon, lat, other_lon, other_lat))
    across = np.cos(lat) * np.cos(other_lat) * np.sin((lon - other_lon) / 2) ** 2
    return 2 * 6_371_008.8 * np.arcsin(np.sqrt(np.sin((lat - other_lat) / 2) ** 2 + across))


def invoke(*arguments, status=0, stdin=None):
    """Run a command in this process. The result has `stdout` and `stderr`."""
    result = CliRunner().invoke(cli, list(map(str, arguments)), stdin, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def invoke_json(*arguments):
    return json.loads(invoke(*arguments, "--json").stdout)


def command_line(*arguments):
    return [sys.executable, "-m", "streamoracle", *map(str, arguments)]


def run_process(*arguments, **options):
    return subprocess.run(command_line(*arguments), capture_output=True, text=True, **options)
