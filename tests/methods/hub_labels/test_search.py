"""The search layout and its versions, against SciPy."""

import gc
import math
import pickle
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

import streamoracle
from streamoracle import InputError, StreamOracleError
from streamoracle.index import searcher
from streamoracle.index.search import graph as search_graph
from streamoracle.oracle.oracle import snapshot_of
from tests.methods.hub_labels.test_updates import NAMES, truth
from tests.support import (
    Graph,
    all_bounds,
    damaged_copies,
    generated,
    invoke,
    random_graph,
    small_graphs,
)


@pytest.fixture(autouse=True)
def sweeping_small_graphs_too(monkeypatch):
    monkeypatch.setattr(searcher, "_SWEPT_ARC_COST", 1)


@settings(max_examples=400)
@given(small_graphs(), st.booleans(), st.integers(1, 3))
def test_every_way_of_asking_is_exact(graph, directed, threads):
    oracle = graph.build(layout="search", directed=directed, threads=threads)
    exact, every = graph.exact(directed), np.arange(graph.vertices)
    shuffled = np.divmod(np.random.default_rng(0).permutation(exact.size), len(exact))
    for found, expected in (
        (all_bounds(oracle)[1], exact),
        (oracle.distances(*shuffled), exact[shuffled]),
        ([oracle.distance(0, each) for each in every], exact[0]),
        (oracle.matrix(every, every), exact),
        (oracle.matrix(every, every[:2]), exact[:, :2]),
    ):
        np.testing.assert_allclose(found, expected, rtol=1e-9)
    ends = oracle.sketch(0), oracle.sketch(every[-1])
    assert streamoracle.sketch_distance(*ends) == pytest.approx(exact[0, -1])


@given(small_graphs(weights=["unit", "ties and zeros", "whole"]), st.booleans(), st.data())
def test_a_search_stops_at_the_limit(graph, directed, data):
    exact, every = graph.exact(directed), np.arange(graph.vertices)
    limit = data.draw(st.sampled_from(np.unique(exact[exact < np.inf]).tolist()))
    exact[exact > limit] = np.inf
    oracle = graph.build(layout="search", directed=directed)
    np.testing.assert_array_equal(oracle.matrix(every, every, limit=limit), exact)
    np.testing.assert_array_equal(oracle.distances(every, 0, limit=limit), exact[:, 0])


class Versions(RuleBasedStateMachine):
    """Any version may be changed next, and all of them must keep their answers."""

    @initialize(
        graph=small_graphs(24, ["unit", "unit", "ties and zeros", "tenths"]),
        directed=st.booleans(),
        room=st.sampled_from([3, 12, 1024]),
    )
    def build(self, graph, directed, room):
        self.patch.setattr(search_graph, "_FEW_CHANGES", room)
        self.weights = [1, 1, math.inf] + [0, 0, 2, 0.1, 2**33] * bool((graph.weights != 1).any())
        matrix = graph.matrix(directed)
        arcs = {(str(u), str(v)): matrix[u, v] for u, v in np.argwhere(matrix < np.inf)}
        self.versions = [(graph.build(layout="search", directed=directed), arcs)]

    def __init__(self):
        super().__init__()
        self.patch = pytest.MonkeyPatch()

    def teardown(self):
        self.patch.undo()

    @rule(back=st.sampled_from([0, 0, 0, 1, 3]), is_known=st.booleans(), data=st.data())
    def change(self, back, is_known, data):
        oracle, arcs = self.versions[-1 - back % len(self.versions)]
        pairs = st.tuples(*[st.sampled_from(NAMES)] * 2)
        pairs = st.sampled_from(list(arcs)) if is_known and arcs else pairs
        rows = data.draw(st.lists(st.tuples(pairs, st.sampled_from(self.weights)), max_size=6))
        arcs = dict(arcs)
        for (source, target), weight in rows:
            arcs[source, target] = weight
            if not oracle.directed:
                arcs[target, source] = weight
        new = oracle.updated([(*pair, weight) for pair, weight in rows], weight=3)
        self.versions = [*self.versions[-4:], (new, arcs)]

    @rule()
    def allow_other_weights(self):
        self.weights = [*self.weights, 0, 3]

    @rule()
    def store_and_open(self):
        oracle, arcs = self.versions[-1]
        self.versions.append((opened := pickle.loads(pickle.dumps(oracle)), arcs))
        assert opened.info["id"] == oracle.info["id"]
        assert [*map(opened.sketch, oracle)] == [*map(oracle.sketch, oracle)]

    @invariant()
    def every_version_is_exact(self):
        for oracle, arcs in self.versions:
            names = list(oracle)
            exact = truth(names, arcs)
            np.testing.assert_allclose(oracle.matrix(names, names), exact, rtol=1e-9)
            by_target = oracle.distances(names * len(names), np.repeat(names, len(names)))
            np.testing.assert_allclose(by_target, exact.T.ravel(), rtol=1e-9)
            reached = dict(oracle.within(names[-1], 1e18))
            assert [reached.get(name, math.inf) for name in names] == pytest.approx(exact[-1])
            route = oracle.path(names[0], names[-1])
            length = sum(arcs[step] for step in pairwise(route)) if route else math.inf
            assert length == pytest.approx(exact[0, -1])


TestVersions = Versions.TestCase
TestVersions.settings = settings(max_examples=120, stateful_step_count=14)


@pytest.mark.parametrize("directed", [False, True])
def test_a_chain_of_updates_ends_as_a_build_of_its_edges_would(directed):
    graph = random_graph(0, 300, 3000, "whole")
    graph = graph.take(np.unique(np.sort(graph[:2], axis=0), axis=1, return_index=True)[1])
    graph = graph.take(graph.sources != graph.targets)
    oracle = graph.take(slice(100)).build(layout="search", directed=directed)
    for first in range(100, len(graph.weights), 70):
        oracle = oracle.updated(tuple(graph.take(slice(first, first + 70))), weight=3)
    fresh = graph.build(layout="search", directed=directed)
    for key in ("vertices", "edges", "fingerprint", "entries"):
        assert oracle.info[key] == fresh.info[key]
    ours, theirs = (snapshot_of(each).index.source_sections() for each in (oracle, fresh))
    np.testing.assert_equal(ours, theirs)


def test_an_update_allocates_for_its_rows_and_not_for_the_graph():
    graph = generated("power-law", 100_000, 400_000)
    oracle = graph.build(layout="search").updated([(1, 2, 3), (1, "new", 1)], weight=3)
    oracle.distance(1, 2)
    rows = [(5, 70_000, 1), (*map(int, graph.take(0)[:2]), math.inf), (7, "newer", 4)]
    oracle = oracle.updated(rows, weight=3)
    tracemalloc.start()
    try:
        assert oracle.updated([(9, "newest", 2), *rows], weight=3).distance("newest", 9) == 2
        assert tracemalloc.get_traced_memory()[1] < 4 * 100_000
    finally:
        tracemalloc.stop()


def test_old_versions_and_their_bases_are_let_go():
    graph = random_graph(0, 200, 1000, "unit")
    oracle, random = graph.build(layout="search"), np.random.default_rng(0)
    gc.collect()
    gc.disable()
    try:
        before = sum(isinstance(each, search_graph.Base) for each in gc.get_objects())
        for _ in range(40):
            rows = *random.integers(200, size=(2, 300)), random.choice([1, np.inf], 300)
            (oracle := oracle.updated(rows, weight=3)).distance(1, 2)
        assert sum(isinstance(each, search_graph.Base) for each in gc.get_objects()) <= before + 1
    finally:
        gc.enable()


@pytest.mark.parametrize("weights", ["unit", "whole"])
def test_a_matrix_scans_far_fewer_arcs_than_its_pairs_would(weights, monkeypatch):
    def counting(*arguments):
        scanned.append(search_pairs(*arguments))
        return scanned[-1]

    graph, every = random_graph(0, 2000, 8000, weights), np.arange(2000)
    oracle, scanned, search_pairs = graph.build(layout="search"), [], searcher._search_pairs
    one_by_one = snapshot_of(oracle).index.pair_cost * 64 * 2000
    monkeypatch.setattr(searcher, "_search_pairs", counting)
    np.testing.assert_array_equal(oracle.matrix(every[:64], every), graph.exact()[:64])
    assert sum(scanned) < one_by_one / 5


@pytest.mark.parametrize(("weights", "arc_bytes"), [("unit", 4), ("whole", 12)])
def test_the_file_holds_each_edge_at_both_ends_and_little_else(weights, arc_bytes):
    graph = random_graph(0, 2000, 30_000, weights)
    info = graph.build(layout="search").info
    foreseen = streamoracle.estimate(tuple(graph), weight=3, layout="search")["hub_labels"]
    assert info["bytes"] == pytest.approx(2 * arc_bytes * 30_000 + 16 * 2000, rel=0.1)
    assert foreseen["file_bytes"] == pytest.approx(info["bytes"], rel=0.05)


def test_a_damaged_file_gives_an_answer_or_an_error_of_ours(tmp_path):
    refused = 0
    for path in damaged_copies("oracle-v4-search.oracle", ("arc_", "back_arc_"), tmp_path):
        try:
            oracle = streamoracle.load(path)
            assert oracle.matrix(list(oracle), list(oracle)).shape == (5, 5)
            assert len(oracle.routes(2, "b")) < 5
        except InputError:
            refused += 1
    assert refused


def test_it_is_verified_and_described_like_any_other(tmp_path):
    edges = random_graph(0, 50, 200).write(tmp_path / "edges.csv")
    invoke("replay", edges, "-o", oracle := tmp_path / "o", "--layout", "search")
    invoke("verify", oracle, edges)
    assert "search" in invoke("info", oracle).stdout
    Graph(*random_graph(1, 50, 200)).write(edges)
    invoke("verify", oracle, edges, status=1)


def test_a_graph_that_cannot_fit_is_refused_with_its_size():
    with pytest.raises(StreamOracleError, match=r"the search layout needs about .* raise memory="):
        random_graph(0, 50, 200).build(layout="search", memory="1MB")
