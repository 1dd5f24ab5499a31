"""Brute force for the tests of distances, hopsets and spanners."""

import numpy as np
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from tests.support import Graph

caches = st.sampled_from([0, 3, 40, None])
shards = st.integers(1, 3)


def run(job, graph, *arguments, **options):
    return job(tuple(graph), *arguments, weight=3, **options)


def edges_of(result):
    """A result's rows, if its labels are numbers."""
    sources, targets, weights = result.table.to_pydict().values()
    return Graph(np.array(sources, int), np.array(targets, int), np.array(weights, float))


def distances_of(result):
    return result.table["distance"].to_numpy()


def with_all_vertices(part, whole):
    everyone = np.arange(whole.vertices)
    return part.plus(Graph(everyone, everyone, np.zeros(whole.vertices)))


def scrambled(graph):
    """The same edges in another order and direction."""
    sources, targets, weights = graph.take(np.random.default_rng(0).permutation(len(graph.weights)))
    return Graph(targets, sources, weights)


def hop_by_hop(graph, sources):
    """The distances from `sources` over at most 0, 1, 2, … edges, without end."""
    near = np.concatenate([graph.sources, graph.targets])
    far = np.concatenate([graph.targets, graph.sources])
    weights = np.tile(graph.weights, 2)
    distances = np.full(graph.vertices, np.inf)
    distances[sources] = 0
    while True:
        yield distances
        distances, offers = distances.copy(), distances[near] + weights
        np.minimum.at(distances, far, offers)


def hops_needed(graph, source, exact):
    """For 10% error."""
    steps = enumerate(hop_by_hop(graph, [source]))
    return next(hops for hops, found in steps if (found <= 1.1 * exact).all())


def hops_without_and_with(path, hopset, sources):
    """The most hops needed from some sampled sources, in a DIMACS or cedge file of roads."""
    first, second, weights = np.loadtxt(path, comments=("c", "p"), usecols=(1, 2, 3), unpack=True)
    roads = Graph(first.astype(int), second.astype(int), weights).take(np.argsort(weights))
    roads = roads.take(np.unique(roads[:2], axis=1, return_index=True)[1])  # SciPy would add twins
    matrix = coo_array((roads.weights, roads[:2]), (roads.vertices,) * 2).tocsr()
    starts = np.random.default_rng(0).choice(roads.sources, sources)
    exact = list(zip(starts, dijkstra(matrix, directed=False, indices=starts), strict=True))
    graphs = roads, roads.plus(edges_of(hopset))
    return [max(hops_needed(graph, *each) for each in exact) for graph in graphs]
