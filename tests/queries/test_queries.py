"""Every way of asking gives the same answers."""

import math
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamoracle
from streamoracle import InputError, OptionError, StreamOracleError, UnknownVertexError
from streamoracle.oracle import oracle as oracle_module
from tests.support import ROUNDING, all_bounds, random_graph, small_graphs

builds = st.fixed_dictionaries(
    {
        "k": st.integers(1, 5),
        "epsilon": st.sampled_from([0, 1]),
        "edge_cache": st.sampled_from([0, None]),
        "max_passes": st.sampled_from([None, None, 3]),
    }
)


@pytest.fixture(scope="module")
def towns():
    roads = [("a", "b", 1), ("b", "c", 2), ("c", "007", 4), ("7", "8", 0.5), ("b", "d", 2)]
    return streamoracle.build(roads, k=1, paths=True)


@given(small_graphs(12), builds)
def test_single_queries_and_sketches_agree_with_batches(graph, options):
    oracle = graph.build(**options)
    lower, upper = all_bounds(oracle)
    sketches = [oracle.sketch(vertex) for vertex in oracle]
    for u, v in product(range(len(oracle)), repeat=2):
        assert oracle.bounds(u, str(v)) == (lower[u, v], upper[u, v])
        assert streamoracle.sketch_bounds(sketches[u], sketches[v]) == (lower[u, v], upper[u, v])


@pytest.mark.parametrize("weights", ["whole", "tenths"])
def test_a_long_loop_of_single_queries_agrees_with_batches(weights):
    oracle = random_graph(0, 50, 60, weights).build()
    answers = [[oracle.distance(u, v) for v in oracle] for u in oracle]
    np.testing.assert_array_equal(answers, all_bounds(oracle)[1])


@given(small_graphs(), builds, st.randoms(use_true_random=False))
def test_matrix_and_nearest_agree_with_pairs(graph, options, random):
    oracle = graph.build(**options)
    upper = all_bounds(oracle)[1]
    rows, columns = (random.choices(range(len(oracle)), k=random.randint(0, 50)) for _ in "rc")
    np.testing.assert_array_equal(oracle.matrix(rows, columns), upper[rows][:, columns])
    ranked = sorted(((str(v), upper[0, v]) for v in dict.fromkeys(columns)), key=lambda x: x[1])
    assert oracle.nearest(0, columns, 3) == [pair for pair in ranked[:3] if pair[1] < math.inf]


def test_a_large_matrix_comes_in_blocks(monkeypatch):
    monkeypatch.setattr(oracle_module, "BLOCK_CELLS", 100_000)
    oracle = random_graph(0, 700, 1500).build()
    blocks = list(oracle.matrix_blocks(range(700), range(700), threads=3))
    assert len(blocks) == 5
    np.testing.assert_array_equal(np.vstack(blocks), all_bounds(oracle)[1])


@settings(max_examples=150)
@given(small_graphs(16), st.integers(1, 4), st.sampled_from([0, 0.5]), st.sampled_from([0, None]))
def test_routes_are_made_of_input_edges_and_no_longer_than_the_answer(graph, k, epsilon, cache):
    oracle, weight = graph.build(k=k, epsilon=epsilon, edge_cache=cache, paths=True), graph.matrix()
    exact, upper = graph.exact(), all_bounds(oracle)[1]
    for u, v in product(range(0, len(oracle), 3), range(len(oracle))):
        route = [int(label) for label in oracle.path(u, v)]
        assert bool(route) == (exact[u, v] < math.inf)
        if route:
            assert (route[0], route[-1], len(set(route))) == (u, v, len(route))
            assert sum(weight[hop] for hop in pairwise(route)) <= upper[u, v] * ROUNDING


def test_routes_keep_only_a_part_of_a_dense_graph():
    graph = random_graph(0, 300, 60_000, "unit")
    plain, routed = (graph.build(paths=paths).info["bytes"] for paths in (False, True))
    assert routed - plain < 16 * 60_000 / 10


def test_the_small_cases(towns):
    assert (len(towns), list(towns)) == (7, ["7", "8", "007", "a", "b", "c", "d"])
    assert 7 in towns
    assert "07" not in towns
    assert towns.distance(7, "8") == 0.5
    assert towns.distance("a", "007") == 7
    assert towns.bounds("a", "a") == (0, 0)
    assert towns.bounds("a", 7) == (math.inf, math.inf)
    assert towns.distances(["a", 7], ("d", 8)).tolist() == [3, 0.5]
    assert towns.distances([], []).shape == (0,)
    assert towns.path("a", "007") == ["a", "b", "c", "007"]
    assert towns.nearest("b", ["7", "d", "c", "a"], n=9) == [("a", 1), ("d", 2), ("c", 2)]


@pytest.mark.parametrize(
    "ask",
    [
        lambda oracle: oracle.distance("a", "Atlantis"),
        lambda oracle: oracle.distance("Atlantis", "Atlantis"),
        lambda oracle: oracle.distances(["a", "Atlantis"], ["a", "b"]),
        lambda oracle: oracle.matrix(["a"], ["Atlantis"]),
        lambda oracle: oracle.nearest("a", ["Atlantis"]),
        lambda oracle: oracle.path("a", "Atlantis"),
        lambda oracle: oracle.sketch("Atlantis"),
    ],
)
def test_an_unknown_vertex_is_named(towns, ask):
    with pytest.raises(UnknownVertexError, match="unknown vertex 'Atlantis'"):
        ask(towns)


def test_questions_that_have_no_answer(towns):
    plain = streamoracle.build([("a", "b")])
    with pytest.raises(InputError, match="1 sources but 2 targets"):
        towns.distances(["a"], ["a", "b"])
    with pytest.raises(OptionError, match="at least 1"):
        towns.nearest("a", ["b"], 0)
    with pytest.raises(StreamOracleError, match="build it with --paths"):
        plain.path("a", "b")
    with pytest.raises(InputError, match="different oracles"):
        streamoracle.sketch_distance(towns.sketch("a"), plain.sketch("b"))


def test_a_damaged_sketch_is_refused(towns):
    sketch = towns.sketch("a")
    for place in range(len(sketch)):
        flipped = sketch[:place] + bytes([sketch[place] ^ 4]) + sketch[place + 1 :]
        for damaged in (flipped, sketch[:place]):
            with pytest.raises(InputError):
                streamoracle.sketch_distance(damaged, sketch)
