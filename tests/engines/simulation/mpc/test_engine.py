import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamoracle import OptionError, StreamOracleError
from streamoracle.api.mpc import simulate_mpc, simulate_mpc_sssp
from tests.support import (
    ROUNDING,
    Graph,
    all_bounds,
    assert_keeps_its_guarantee,
    generated,
    random_graph,
    small_graphs,
)

SMALL = {"gamma": 0.01, "constant": 400}  # about 400 words, whatever n is


def sketches(graph, **options):
    return simulate_mpc(tuple(graph), weight=3, **(SMALL | options))


def distances(graph, vertex=0, **options):
    result = simulate_mpc_sssp(tuple(graph), vertex, weight=3, **(SMALL | options)).result
    return result.table["distance"].to_numpy(), result.info


def phase(info, name):
    return next(each for each in info["phases"] if each["phase"] == name)


def star(leaves):
    weights = np.random.default_rng(0).integers(1, 1000, leaves).astype(float)
    return Graph(np.full(leaves, 7), np.delete(np.arange(leaves + 1), 7), weights)


@settings(max_examples=60)
@given(
    small_graphs(),
    st.integers(1, 4),
    st.integers(0, 9),
    st.sampled_from(["mixed", "uniform"]),
    st.sampled_from(["standard", "extra-space"]),
)
def test_answers_are_those_of_replay(graph, k, seed, sampling, variant):
    options = {"k": k, "seed": seed, "sampling": sampling}
    simulated = sketches(graph, variant=variant, **options).oracle
    np.testing.assert_array_equal(all_bounds(simulated), all_bounds(graph.build(**options)))


@settings(max_examples=15)
@given(
    small_graphs(weights=("unit", "ties and zeros", "whole")),
    st.sampled_from(["none", 2]),
    st.sampled_from([1, 9]),
)
def test_the_hopset_and_its_answers_are_those_of_replay(graph, hop_cap, alpha):
    options = {"hopset": True, "kappa": 2, "rho": 0.5, "hop_cap": hop_cap}
    simulated = sketches(graph, variant="extra-space", alpha=alpha, **options).oracle
    replayed = graph.build(**options)
    assert simulated.info["hopset"]["edges"] == replayed.info["hopset"]["edges"]
    np.testing.assert_array_equal(all_bounds(simulated), all_bounds(graph.build()))


@settings(max_examples=15)
@given(small_graphs(weights=("unit", "ties and zeros", "whole")), st.integers(2, 5))
def test_the_default_hopset_changes_no_answer(graph, k):
    simulated = sketches(graph, k=k, hopset=True).oracle
    np.testing.assert_array_equal(all_bounds(simulated), all_bounds(graph.build(k=k)))


def test_a_hopset_frees_the_rounds_from_the_length_of_a_path():
    """Without one, an oracle takes over 40,000 rounds here."""
    path, machines = generated("path", 4096, 4095), {"gamma": 0.5, "constant": 32, "hopset": True}
    info = sketches(path, **machines).oracle.info
    assert info["rounds"] <= 5000
    assert info["searched_hop_diameter"] < 100 < info["hop_diameter"] == 4095
    found, info = distances(path, epsilon=0.1, **machines)
    assert info["rounds"] <= 4000
    assert phase(info, "sssp")["rounds"] <= 400  # 40 hops, so no improvement crept along the path
    exact = path.weights.cumsum()
    assert ((exact <= found[1:]) & (found[1:] <= 1.1 * exact)).all()


def test_the_cap_lets_few_explorations_meet_in_a_hub():
    """The ends of a spider's legs are near its body, but too many hops from each other."""
    legs = np.arange(1, 1201)
    spider = Graph(np.maximum(legs - 300, 0), legs, np.zeros(1200))
    info = distances(spider, gamma=0.5, constant=32, hopset=True)[1]
    assert info["peak_explorations"] <= 1200 ** info["hopset"]["rho"] * np.log(1200)


def test_the_totals_are_those_of_the_rounds():
    built = sketches(random_graph(0, 60, 200), k=1, constant=600, near_edges=False)
    info, spread = built.oracle.info, built.oracle.info["load_spread"]
    words = sum(each.words for each in built.trace)
    assert spread["mean"] == round(2 * words / info["machines"])
    assert spread["min"] <= spread["median"] <= spread["p99"] <= spread["max"] <= 2 * words
    assert info["peak_explorations"] == phase(info, "bunches")["peak_explorations"] == 60
    stored = 2 * 60 * 60 + 5 * 2 * 190  # all pairs, and the arcs of the edges that are no loops
    assert stored < info["peak_total_words"] < info["machines"] * info["peak_machine_words"]


@settings(max_examples=30)
@given(small_graphs(), st.integers(1, 4), st.sampled_from(["standard", "extra-space"]))
def test_the_spanner_is_that_of_replay(graph, t, variant):
    simulated = sketches(graph, spanner=t, variant=variant).oracle
    np.testing.assert_array_equal(all_bounds(simulated), all_bounds(graph.build(spanner=t)))


@settings(max_examples=30)
@given(
    small_graphs(30, weights=("unit", "ties and zeros", "whole", "tenths")),
    st.integers(1, 3),
    st.sampled_from([0, 0.1, 2]),
    st.sampled_from(["standard", "extra-space", "polylog"]),
)
def test_every_variant_keeps_its_bound(graph, k, epsilon, variant):
    oracle = sketches(graph, k=k, epsilon=epsilon, variant=variant).oracle
    spanner = 4 * k - 1 if variant == "polylog" else 1
    assert oracle.stretch_bound == pytest.approx((2 * k - 1) * (1 + epsilon) * spanner)
    assert_keeps_its_guarantee(oracle, graph.exact())


@pytest.mark.parametrize("seed", range(4))
def test_the_certificate_holds_after_offers_are_combined(seed):
    """No edge, at 1 + ε times its weight, may improve a distance."""
    graph = random_graph(seed, 400, 4000)
    found, _ = distances(graph, epsilon=3)
    assert (found > graph.exact()[0]).any()
    assert (found[:, None] <= found + 4 * graph.matrix()).all()


@pytest.mark.parametrize("variant", ["standard", "extra-space"])
def test_a_star_whose_centre_far_exceeds_a_machine(variant):
    graph = star(12_000)
    oracle = sketches(graph, gamma=0.3, constant=32, k=6, variant=variant).oracle
    info = oracle.info
    assert 20 * info["machine_words"] < 12_000
    assert max(info["peak_machine_words"], info["peak_round_io_words"]) <= info["machine_words"]
    pairs = np.random.default_rng(0).integers(12_001, size=(2, 5000))
    assert (oracle.distances(*pairs) == graph.build(k=6).distances(*pairs)).all()


def test_long_vectors_are_pipelined_up_a_deep_tree():
    """All leaves offer the centre another hub at once, through machines that fit few of them."""
    graph = star(150)
    built = sketches(graph, k=1, constant=1100)
    assert (all_bounds(built.oracle)[1] == graph.exact()).all()
    steps = [each.primitive for each in built.trace]
    assert steps.count("deliver") > steps.count("cross")


def test_extra_space_buys_rounds_with_machines():
    graph = random_graph(0, 400, 3000)
    standard, extra = (
        sketches(graph, gamma=0.6, constant=32, k=2, variant=variant).oracle.info
        for variant in ("standard", "extra-space")
    )
    assert phase(extra, "bunches")["rounds"] < phase(standard, "bunches")["rounds"] / 1.5
    assert extra["machines"] > 10 * standard["machines"]
    assert (standard["alpha"], extra["alpha"]) == (1, 120)


def test_polylog_makes_lanes_of_the_machines_that_the_spanner_frees(caplog):
    graph = random_graph(0, 150, 9000, "unit")
    one_lane = sketches(graph, gamma=0.6, constant=32, spanner=6, hopset=True).oracle.info
    oracle = sketches(graph, gamma=0.6, constant=32, variant="polylog").oracle
    assert oracle.info["alpha"] > 3
    assert oracle.info["machines"] == one_lane["machines"]
    assert phase(oracle.info, "bunches")["rounds"] < phase(one_lane, "bunches")["rounds"]
    assert "too sparse" not in caplog.text
    assert_keeps_its_guarantee(oracle, graph.exact())


def test_polylog_says_when_the_graph_is_too_sparse(caplog):
    assert sketches(random_graph(0, 40, 60, "unit"), variant="polylog").oracle.info["alpha"] == 1
    assert "too sparse to free any space" in caplog.text


@settings(max_examples=15)
@given(small_graphs(12), st.integers(1, 3), st.sampled_from([0, 0.5]))
def test_a_query_takes_two_rounds_and_gives_the_oracles_answer(graph, k, epsilon):
    built = sketches(graph, k=k, epsilon=epsilon)
    before, count = len(built.trace), graph.vertices
    for source, target in np.ndindex(count, count):
        assert built.query(source, target) == built.oracle.bounds(source, target)
    assert [each.primitive for each in built.trace[before:]] == ["request", "reply"] * count**2


@settings(max_examples=30)
@given(small_graphs(), st.integers(0, 6))
def test_restricted_bellman_ford_gives_exactly_the_h_hop_distances(graph, hops):
    expected, matrix = np.where(np.arange(graph.vertices) == 0, 0, np.inf), graph.matrix()
    for _ in range(hops):
        expected = np.minimum(expected, (expected[:, None] + matrix).min(axis=0))
    assert (distances(graph, hops=hops)[0] == expected).all()


def test_every_hop_costs_the_same_rounds():
    path = Graph(np.arange(99), np.arange(1, 100), np.ones(99))
    rounds = [distances(path, hops=hops)[1]["rounds"] for hops in (10, 20, 30)]
    assert rounds[2] - rounds[1] == rounds[1] - rounds[0] > 0


@pytest.mark.parametrize(
    ("options", "bound"),
    [
        ({}, 1),
        ({"hopset": True, "epsilon": 0.25}, 1.25),
        ({"variant": "polylog", "k": 2, "epsilon": 0.25}, 7 * 1.25),
    ],
)
def test_single_source_distances_keep_their_bound(options, bound):
    graph = random_graph(1, 45, 300, span=6)
    (found, info), exact = distances(graph, 5, **options), graph.exact()[5]
    assert info["stretch_bound"] == bound
    assert (exact <= found).all()
    assert (found <= bound * exact * ROUNDING).all()


def test_a_hopset_shortens_the_search():
    path = Graph(np.arange(299), np.arange(1, 300), np.ones(299))
    plain, helped = (distances(path, gamma=0.5, constant=32, hopset=on)[1] for on in (False, True))
    assert phase(helped, "sssp")["rounds"] < phase(plain, "sssp")["rounds"] / 5


def test_a_small_gamma_is_refused_with_what_would_do():
    graph, small = random_graph(0, 200, 400), {"gamma": 0.4, "constant": 32}
    with pytest.raises(StreamOracleError, match=r"room for a sketch at k = 2") as refusal:
        sketches(graph, k=2, **small)
    remedies = re.findall(r"\b(gamma|k|constant)=(\d+(?:\.\d+)?)", str(refusal.value))
    assert [name for name, _ in remedies] == ["gamma", "k", "constant"]
    for name, value in remedies:
        value, step = (float(value), 0.01) if name == "gamma" else (int(value), 1)
        assert sketches(graph, **{"k": 2, **small, name: value}).oracle.stretch_bound
        with pytest.raises(StreamOracleError, match="too small"):
            sketches(graph, **{"k": 2, **small, name: value - step})


def test_rounds_are_no_passes():
    info = sketches(random_graph(0, 30, 60)).oracle.info
    assert [step["phase"] for step in info["ledger"] if step["number"]] == ["survey", "input"]
    assert (info["passes"], info["cached_edges"]) == (2, 0)
    assert info["rounds"] == sum(each["rounds"] for each in info["phases"]) > 50


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gamma": 0}, "gamma must be above 0"),
        ({"gamma": float("nan")}, "gamma must be above 0"),
        ({"constant": -1}, "constant must be above 0"),
        ({"variant": "fast"}, "variant must be one of"),
        ({"alpha": 3}, "needs variant='extra-space'"),
        ({"alpha": 0, "variant": "extra-space"}, "alpha must be from 1"),
        ({"edge_cache": 5}, "edge_cache= has no meaning in a simulation"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(OptionError, match=message):
        sketches(random_graph(0, 5, 5), **options)
