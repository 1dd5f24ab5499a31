"""The hopset against true distances, and what it does for hops and passes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamoracle import OptionError, StreamOracleError, build, hopset, sssp
from streamoracle.api.hopset import make_hopset
from streamoracle.controller.observer import Observer
from streamoracle.engines.checkpoint_schedule import CheckpointSchedule
from streamoracle.request.build_size import BuildSize
from tests.plans.shortcut_truth import (
    caches,
    edges_of,
    hops_needed,
    hops_without_and_with,
    run,
    scrambled,
    shards,
)
from tests.support import (
    ROUNDING,
    Graph,
    assert_keeps_its_guarantee,
    chain_of_cliques,
    generated,
    random_graph,
    small_graphs,
)

shapes = st.builds(
    lambda rates, cap: {**rates, "hop_cap": cap},
    st.sampled_from([{}, {"kappa": 4}, {"rho": 1 / 3}, {"growth": 1.5}]),
    st.sampled_from([None, "none", 1, 4]),
)


@settings(max_examples=80)
@given(small_graphs(), shapes, caches)
def test_no_edge_is_shorter_than_the_true_distance(graph, shape, cache):
    made = edges_of(run(hopset, graph, edge_cache=cache, measure=0, **shape))
    exact = graph.exact()[made.sources, made.targets]
    assert (exact <= made.weights * ROUNDING).all()
    assert shape["hop_cap"] != "none" or (made.weights <= exact * ROUNDING).all()
    assert len({*map(frozenset, zip(*made[:2], strict=True))}) == len(made.weights)


@settings(max_examples=80)
@given(small_graphs(), shapes, caches, shards, st.sampled_from([None, 1]))
def test_it_does_not_depend_on_how_the_edges_come(graph, shape, cache, shards, batch):
    how = {"edge_cache": cache, "shards": shards, "shuffle": True, "batch_entries": batch}
    other = run(hopset, scrambled(graph), measure=0, **how, **shape)
    assert other.table == run(hopset, graph, measure=0, **shape).table


@pytest.mark.parametrize("cap", ["auto", "none"])
def test_ties_by_rounding_do_not_depend_on_the_order(cap):
    graph = random_graph(3, 3000, 9000, "tenths", span=9)
    other = run(hopset, scrambled(graph), measure=0, hop_cap=cap, edge_cache=0)
    assert other.table == run(hopset, graph, measure=0, hop_cap=cap).table


@given(small_graphs(), st.integers(1, 3), shapes, st.sampled_from([0, 0.5]), caches)
def test_oracles_keep_their_bounds(graph, k, shape, epsilon, cache):
    oracle = graph.build(k=k, hopset=True, epsilon=epsilon, edge_cache=cache, **shape)
    assert oracle.stretch_bound == (2 * k - 1) * (1 + epsilon)
    assert_keeps_its_guarantee(oracle, graph.exact())


@pytest.mark.parametrize("weights", ["unit", "ties and zeros", "tenths", "1e-9 to 1e12"])
@pytest.mark.parametrize("pieces", [1, 3])
def test_long_paths_need_few_hops(weights, pieces):
    lengths = random_graph(0, 1, 900, weights).weights
    path = Graph(np.arange(900), np.arange(1, 901), lengths)
    path = path.take(np.arange(1, 901) % (900 // pieces + 1) > 0)
    made = edges_of(run(hopset, path, edge_cache=0, measure=0))
    assert hops_needed(path.plus(made), 0, path.exact()[0]) <= 30


def test_zero_weights_alone():
    path = Graph(np.arange(300), np.arange(1, 301), np.zeros(300))
    assert run(hopset, path).info["hop_bound"]["measured"] <= 10


@pytest.mark.parametrize("weights", ["1 to 10", "zero", "zero but for two"])
def test_a_long_path_takes_few_passes_and_little_room(weights):
    path = generated("path", 4096, 4095)
    if weights != "1 to 10":
        path.weights[:] = 0
        path.weights[[1000, 3000]] = (1, 1000) if weights == "zero but for two" else 0
    oracle = scrambled(path).build(hopset=True, edge_cache=0)
    assert oracle.stretch_bound == 5
    assert oracle.info["passes"] <= 50
    assert max(step["entries"] for step in oracle.info["ledger"]) <= 4096**1.5


def test_a_hopset_pays_beside_the_default_cache():
    chain = chain_of_cliques(60, 60)
    plain, helped = (run(sssp, chain, 0, edge_cache=50_000, hopset=on) for on in (False, True))
    assert helped.table == plain.table
    assert helped.info["passes"] < plain.info["passes"] / 2


def test_the_measured_hop_bound_is_that_of_brute_force():
    graph = random_graph(1, 200, 500, span=3)
    result = run(hopset, graph, measure=200)
    both = graph.plus(edges_of(result))
    worst = max(hops_needed(both, source, exact) for source, exact in enumerate(graph.exact()))
    assert result.info["hop_bound"]["measured"] == worst


@pytest.mark.parametrize(("name", "factor"), [("rome99.gr", 3), ("cal.cedge", 20)])
def test_roads_need_far_fewer_hops(graphs, name, factor):
    result = hopset(graphs / name, measure=0)
    assert len(result) <= result.info["vertices"] ** 1.5
    before, after = hops_without_and_with(graphs / name, result, sources=4)
    assert before >= factor * after


def test_a_saved_hopset_saves_nine_passes_in_ten(graphs, tmp_path):
    roads, saved = graphs / "cal.cedge", tmp_path / "hopset.csv"
    hopset(roads, measure=0).save(saved)
    oracle = build(roads, edge_cache=0, hopset_file=saved)
    assert oracle.stretch_bound == 5
    assert build(roads, edge_cache=0, max_passes=10 * oracle.info["passes"]).stretch_bound is None


def test_the_ledger_tells_hopset_passes_from_the_oracle_s():
    info = random_graph(0, 300, 900, span=3).build(hopset=True, edge_cache=0).info
    phases = [step["phase"] for step in info["ledger"] if step["number"]]
    assert set(phases) == {"survey", "hopset", "pivots", "bunches"}
    assert info["hopset"]["passes"] == phases.count("hopset")


def test_batches_trade_passes_for_space():
    graph = random_graph(0, 900, 2000, span=3)
    at_once, batched = (
        run(hopset, graph, edge_cache=0, measure=0, batch_entries=room).info
        for room in (None, 4000)
    )
    most = [max(step["entries"] for step in info["ledger"]) for info in (at_once, batched)]
    assert most[1] <= 2 * 4000 < most[0]
    assert batched["passes"] > at_once["passes"]


def test_a_memory_limit_sets_the_batches_and_bounds_the_hopset():
    graph, empty = random_graph(0, 900, 2000, span=3), BuildSize(900, 0).beside_tables(3)
    free, tight = (
        run(hopset, graph, edge_cache=0, measure=0, memory=empty + spare) for spare in (1e9, 25e5)
    )
    assert tight.table == free.table
    assert tight.info["passes"] > free.info["passes"]
    with pytest.raises(StreamOracleError, match="outgrown the memory limit"):
        run(hopset, graph, edge_cache=0, memory=empty + 1e5)


class Interruption(Observer):
    def step(self, step):
        if step.number == 6:
            raise KeyboardInterrupt


@pytest.mark.parametrize("shape", [{}, {"hop_cap": "none"}, {"hop_cap": 2}])
def test_it_resumes(shape, tmp_path, monkeypatch):
    monkeypatch.setattr(CheckpointSchedule, "is_due", lambda *_: True)
    edges, output = random_graph(0, 300, 900, "tenths", 3).write(tmp_path / "g.csv"), tmp_path / "h"
    options = {"edge_cache": 0, **shape}
    with pytest.raises(KeyboardInterrupt):
        make_hopset(edges, {**options, "measure": 0}, Interruption(), output)
    with pytest.raises(StreamOracleError, match="kappa was None and is now 3"):
        make_hopset(
            edges, {**options, "measure": 0, "resume": True, "kappa": 3}, Observer(), output
        )
    resumed = make_hopset(edges, {**options, "measure": 0, "resume": True}, Observer(), output)
    assert resumed.table == hopset(edges, measure=0, **shape).table


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"kappa": 1}, "kappa must be a number from 2"),
        ({"rho": 0.6}, "rho must be a number"),
        ({"kappa": 2, "rho": 0.25}, "at least 1/kappa"),
        ({"growth": float("nan")}, "growth must be"),
        ({"hop_cap": 0}, "hop_cap must be 'auto', 'none' or a whole number"),
        ({"hop_cap": "never"}, "hop_cap must be 'auto', 'none' or a whole number"),
        ({"hopset_file": "h.csv"}, "choose one"),
        ({"paths": True}, "paths=True cannot go with a hopset"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(OptionError, match=words):
        build([(0, 1)], hopset=True, **options)
