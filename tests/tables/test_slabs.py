"""Slabs that a memory limit has no room for."""

import mmap
import resource

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from streamoracle import StreamOracleError
from streamoracle.edges.batch import Edges
from streamoracle.edges.graph import Graph
from streamoracle.tables.grow import grow

COUNT = 1800  # whose entries fill several slabs
RING = np.arange(COUNT, dtype=np.uint32)


def grown(weights, memory):
    graph = Graph.from_edges(COUNT, Edges(RING, np.roll(RING, 1), weights))
    return grow(RING, np.full(COUNT, np.inf), graph, 2, memory)


@pytest.mark.parametrize("scale", [1, 0.25])
@pytest.mark.parametrize(
    ("memory", "places"), [(0, {True}), (2.4e7, {True, False}), (1e9, {False})]
)
def test_entries_are_the_same_wherever_they_lie(scale, memory, places):
    weights = np.random.default_rng(0).integers(1, 99, COUNT) * float(scale)
    slabs = grown(weights, memory * (1 if scale < 1 else 0.6))
    assert {isinstance(slab.distances.base, mmap.mmap) for slab in slabs._slabs} == places
    truth = dijkstra(coo_array((weights, (RING, np.roll(RING, 1)))).tocsr(), directed=False)
    for _ in range(2):  # reading gives the pages back
        np.testing.assert_array_equal(slabs.rows(0, COUNT).distances, truth.ravel())


def test_a_full_temporary_folder_is_named():
    weights, limits = np.ones(COUNT), resource.getrlimit(resource.RLIMIT_FSIZE)
    grown(weights, 0)  # compiles
    resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, limits[1]))
    try:
        with pytest.raises(StreamOracleError, match=r"no room for entries .* set TMPDIR"):
            grown(weights, 0)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
