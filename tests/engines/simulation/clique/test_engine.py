import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamoracle import OptionError, simulate_clique_spanner, simulate_clique_sssp, spanner
from streamoracle.api.clique import HOPSET_KINDS, simulate_clique
from streamoracle.controller.controller import Controller
from streamoracle.engines.simulation.clique.engine import CliqueEngine
from streamoracle.plans.sssp import sssp_plan
from streamoracle.tables.phase import Phase
from tests.support import (
    Graph,
    all_bounds,
    assert_keeps_its_guarantee,
    path_graph,
    random_graph,
    small_graphs,
    survey_of,
)


def simulate(graph, **options):
    return simulate_clique(tuple(graph), weight=3, **options)


def by_phase(graph, count, **options):
    phases = simulate(graph, **options).oracle.info["phases"]
    return {each["phase"]: each[count] for each in phases}


@settings(max_examples=60)
@given(small_graphs(), st.integers(1, 4), st.integers(0, 9), st.sampled_from(["mixed", "uniform"]))
def test_answers_are_those_of_replay(graph, k, seed, sampling):
    options = {"k": k, "seed": seed, "sampling": sampling}
    simulated = simulate(graph, **options).oracle
    np.testing.assert_array_equal(all_bounds(simulated), all_bounds(graph.build(**options)))


@settings(max_examples=25)
@given(small_graphs(weights=("unit", "ties and zeros", "whole")), st.sampled_from(HOPSET_KINDS))
def test_a_hopset_changes_no_answer(graph, kind):
    simulated = simulate(graph, hopset_kind=kind).oracle
    np.testing.assert_array_equal(all_bounds(simulated), all_bounds(graph.build()))


@settings(max_examples=40)
@given(
    small_graphs(30),
    st.integers(1, 4),
    st.sampled_from([0, 0.1, 2]),
    st.sampled_from([None, *HOPSET_KINDS]),
    st.sampled_from([None, 1, 2, 3]),
)
def test_every_variant_keeps_its_bound(graph, k, epsilon, kind, t):
    oracle = simulate(graph, k=k, epsilon=epsilon, hopset_kind=kind, spanner=t).oracle
    assert oracle.stretch_bound == pytest.approx((2 * k - 1) * (1 + epsilon) * (2 * (t or 1) - 1))
    assert_keeps_its_guarantee(oracle, graph.exact())


@pytest.mark.parametrize("hops", [1, 2, 5])
def test_a_hop_from_one_source_is_one_round(hops):
    graph = random_graph(0, 60, 200, span=4)
    survey, edges = survey_of(graph), graph.edges()
    engine, source = CliqueEngine(edges, 60), np.array([7], np.uint32)
    found = Controller(engine, survey).run(sssp_plan(60, source, Phase("", ()), hops))
    expected = np.where(np.arange(60) == 7, 0, np.inf)
    for _ in range(hops):
        expected = np.minimum(expected, (expected[:, None] + graph.matrix()).min(axis=0))
    assert (found.distances == expected).all()
    assert len(engine.trace) == hops


def test_round_robin_pipelines_the_sources():
    """All pairs of a path take rounds of the order of its length, not of its square."""
    rounds = by_phase(path_graph(100), "rounds", k=1)
    assert 100 <= rounds["bunches"] <= 3 * 100
    assert rounds["gather"] == 1 + 100


def test_gathering_takes_the_mean_sketch_and_not_the_largest():
    star = Graph(np.zeros(199, int), np.arange(1, 200), np.ones(199))
    gathered = simulate_clique_spanner(tuple(star), 1, weight=3)
    assert len(gathered.result) == 199
    assert sum(each.phase == "gather" for each in gathered.trace) == 2


@settings(max_examples=25)
@given(small_graphs(), st.integers(1, 4))
def test_the_baseline_gathers_the_spanner_of_a_stream(graph, t):
    gathered = simulate_clique_spanner(tuple(graph), t, weight=3).result
    assert gathered.table == spanner(tuple(graph), t, weight=3).table


@settings(max_examples=25)
@given(
    small_graphs(weights=("unit", "ties and zeros", "whole")),
    st.sampled_from([None, *HOPSET_KINDS]),
)
def test_single_source_distances_are_exact(graph, kind):
    found = simulate_clique_sssp(tuple(graph), 0, weight=3, hopset_kind=kind).result
    assert (found.table["distance"].to_numpy() == graph.exact()[0]).all()


@pytest.mark.parametrize("weight", [0.0, 1.0])
def test_a_hopset_frees_the_rounds_from_the_length_of_a_path(weight):
    assert simulate(path_graph(2048, weight), hopset=True).oracle.info["rounds"] < 2048 / 3


@pytest.mark.parametrize("kind", HOPSET_KINDS)
def test_a_hopset_shortens_the_search_for_pivots(kind):
    plain = by_phase(path_graph(300), "rounds", k=6)
    assert (
        by_phase(path_graph(300), "rounds", k=6, hopset_kind=kind)["pivots"] < plain["pivots"] / 3
    )


def test_a_spanner_cuts_messages():
    graph = random_graph(0, 300, 30_000)
    plain, sparse = (sum(by_phase(graph, "messages", spanner=t).values()) for t in (None, 3))
    assert sparse < plain / 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hopset_kind": "best"}, "hopset_kind must be"),
        ({"hopset_kind": "censor-hillel", "kappa": 3}, "kappa= is for the elkin-neiman"),
        ({"resume": True}, "no meaning"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(OptionError, match=message):
        simulate(path_graph(4), **options)
