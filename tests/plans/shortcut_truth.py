"""Brute force for the tests of distances, hopsets and spanners."""

import numpy as np
from hypothesis import strategies as st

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
