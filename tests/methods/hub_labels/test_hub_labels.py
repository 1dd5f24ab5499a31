"""Hub labels, on all pairs, against SciPy."""

import pickle
import re
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamoracle
from streamoracle import InputError, OptionError, StreamOracleError
from streamoracle.engines.checkpoint_schedule import CheckpointSchedule
from streamoracle.engines.local.checkpoint import CheckpointFile
from streamoracle.methods.hub_labels import plan, sizing
from streamoracle.methods.hub_labels.pruned import contraction, labelling, top_down
from streamoracle.methods.hub_labels.tree import shortcuts
from streamoracle.oracle.oracle import snapshot_of
from tests.support import ROUNDING, Graph, all_bounds, generated, random_graph, small_graphs

LAYOUTS = ["tree", "pruned"]
caches = st.sampled_from([0, 3, None, 10_000])
cores = st.sampled_from([0, 0, 6, 1000])
kinds = st.fixed_dictionaries({"layout": st.sampled_from(LAYOUTS), "directed": st.booleans()})


def build(graph, core=0, violators=2, **options):
    """With limits at which a small graph is contracted, and takes several passes."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(contraction, "_SMALL_CORE", core)
        patch.setattr(top_down, "_STEP_ENTRIES", 10)
        patch.setattr(plan, "_VIOLATORS", violators)
        patch.setattr(shortcuts, "_WORTH_A_THREAD", 4)
        patch.setattr(shortcuts, "_WORTH_THREADS", 0)
        return graph.build(**options)


def assert_exact(oracle, graph):
    lower, upper = all_bounds(oracle)
    np.testing.assert_allclose(upper, graph.exact(oracle.directed), rtol=1e-9)
    np.testing.assert_array_equal(lower, upper)


@settings(max_examples=500)
@given(small_graphs(), kinds, cores, caches, st.integers(1, 3))
def test_every_pair_is_exact(graph, kind, core, cache, threads):
    oracle = build(graph, core, exact=True, edge_cache=cache, threads=threads, **kind)
    assert (oracle.info["layout"], oracle.info["directed"]) == (kind["layout"], kind["directed"])
    assert oracle.stretch_bound == 1
    assert_exact(oracle, graph)


@settings(max_examples=200)
@given(small_graphs(), kinds, cores, caches, st.sampled_from([1.01, 1.1, 1.5, 2.9]))
def test_every_pair_is_within_the_stretch(graph, kind, core, cache, stretch):
    oracle = build(graph, core, stretch=stretch, edge_cache=cache, **kind)
    exact = graph.exact(kind["directed"])
    lower, upper = all_bounds(oracle)
    assert oracle.stretch_bound == stretch
    assert (lower <= exact * ROUNDING).all()
    assert (exact <= upper * ROUNDING).all()
    assert (upper <= stretch * exact * ROUNDING).all()


@given(small_graphs(), kinds, cores, st.sampled_from([0, None]), st.sampled_from([1, 1.5]))
def test_labels_do_not_depend_on_the_order_of_the_stream(graph, kind, core, cache, stretch):
    options = {"stretch": stretch, "edge_cache": 0 if cache == 0 else 10_000, **kind}
    plain = build(graph, core, threads=1, **options)
    other = build(graph, core, threads=3, partitions=3, shuffle=True, **options)
    assert [plain.sketch(v) for v in plain] == [other.sketch(v) for v in other]


@pytest.mark.parametrize("weights", ["unit", "ties and zeros", "whole", "tenths"])
@pytest.mark.parametrize(("edges", "span", "core"), [(1100, 30, 50), (4000, None, 1000)])
@pytest.mark.parametrize(("layout", "directed"), [*product(LAYOUTS, [False, True])])
def test_graphs_large_enough_for_threads_and_batches(weights, edges, span, core, layout, directed):
    graph = random_graph(0, 700, edges, weights, span)
    alone, together = (
        build(graph, core, layout=layout, directed=directed, threads=threads) for threads in (1, 3)
    )
    assert_exact(together, graph)
    for name, array in snapshot_of(alone).mapped.arrays.items():
        np.testing.assert_array_equal(array, snapshot_of(together).mapped.arrays[name])


@pytest.mark.parametrize("heaviest", [1, 3])
@pytest.mark.parametrize("directed", [False, True])
def test_a_network_with_hubs(heaviest, directed):
    graph = generated("power-law", 900, 3000)
    graph = graph._replace(weights=graph.weights % heaviest + 1)
    oracle = build(graph, exact=True, directed=directed)
    assert_exact(oracle, graph)
    assert oracle.info["layout"] == "pruned"
    assert oracle.info["entries"] < 25 * 900 * (1 + directed)


@given(small_graphs(14), kinds, cores, caches, st.sampled_from([1, 1.5]))
def test_every_way_of_asking_agrees(graph, kind, core, cache, stretch):
    oracle = build(graph, core, stretch=stretch, edge_cache=cache, **kind)
    (lower, upper), weight = all_bounds(oracle), graph.matrix(kind["directed"])
    (compiled := pickle.loads(pickle.dumps(oracle)))._single.compile()
    np.testing.assert_array_equal(oracle.matrix(range(len(oracle)), range(len(oracle))), upper)
    sketches = [oracle.sketch(vertex) for vertex in oracle]
    for u, v in product(range(0, len(oracle), 2), range(len(oracle))):
        assert oracle.bounds(u, v) == compiled.bounds(u, v) == (lower[u, v], upper[u, v])
        assert streamoracle.sketch_bounds(sketches[u], sketches[v]) == (lower[u, v], upper[u, v])
        route = [int(label) for label in oracle.path(u, v)]
        length = sum(weight[hop] for hop in pairwise(route)) if route else np.inf
        assert length <= upper[u, v] * ROUNDING


def test_a_dense_stream_keeps_only_the_edges_that_matter():
    graph = random_graph(0, 300, 60_000)
    oracle = graph.build(exact=True)
    assert_exact(oracle, graph)
    assert oracle.info["labelled_edges"] <= oracle.info["cached_edges"] <= 30 * 300
    assert oracle.info["passes"] <= 6
    last = [step for step in oracle.info["ledger"] if step["number"]][-1]
    assert (last["number"], last["edges"], last["updates"]) == (oracle.info["passes"], 60_000, 0)


def test_a_stream_in_which_every_edge_matters_takes_few_passes():
    graph = random_graph(0, 400, 60_000, "unit")
    oracle = graph.build(exact=True)
    assert_exact(oracle, graph)
    assert oracle.info["passes"] <= 9


@pytest.mark.parametrize("cache", [0, None])
def test_from_labels_again_and_keeps_the_stretch(cache):
    graph = random_graph(0, 60, 200)
    earlier = graph.take(slice(120)).build(exact=True, paths=True)
    later = graph.build(from_oracle=earlier, edge_cache=cache)
    assert_exact(later, graph)
    assert later.info["paths"]
    assert_exact(graph.build(from_oracle=graph.take(slice(120)).build(), exact=True), graph)
    with pytest.raises(InputError, match="must begin with the same"):
        graph.take(slice(1, None)).build(from_oracle=earlier)
    with pytest.raises(OptionError, match="has hub labels"):
        graph.build(from_oracle=earlier, k=3)


@pytest.mark.parametrize("cache", [0, 10_000])
def test_it_resumes(tmp_path, monkeypatch, cache):
    graph, save = random_graph(0, 80, 2000), CheckpointFile.save
    whole = build(graph, exact=True, edge_cache=0)

    def save_and_stop(self, progress, blocks):
        save(self, progress, blocks)
        if progress.ledger.passes == 4:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(CheckpointSchedule, "is_due", lambda *_: True)
        patch.setattr(CheckpointFile, "save", save_and_stop)
        build(graph, output=tmp_path / "o", exact=True, edge_cache=0)
    with pytest.raises(InputError, match=r"stretch was 1\.0 and is now 2"):
        build(graph, output=tmp_path / "o", stretch=2, resume=True)
    resumed = build(graph, output=tmp_path / "o", exact=True, edge_cache=cache, resume=True)
    assert_exact(resumed, graph)
    assert resumed.info["passes"] <= whole.info["passes"] + 2


@pytest.mark.parametrize(
    ("graph", "memory", "cause"),
    [
        (random_graph(0, 4000, 20_000, "unit"), "200M", "the hub labels outgrow"),
        (random_graph(0, 1000, 150_000, "unit"), "195M", "outgrow"),
    ],
)
def test_labels_that_outgrow_the_memory_are_refused_with_a_remedy_that_works(graph, memory, cause):
    with pytest.raises(StreamOracleError, match=f"{cause}.*layout=.?search.? would fit"):
        graph.build(layout="pruned", memory=memory)
    for options in ({"layout": "search"}, {"exact": True}):
        assert graph.build(memory=memory, **options).info["layout"] == "search"


def test_if_not_even_the_graph_fits_a_stretch_is_named(monkeypatch):
    monkeypatch.setattr(sizing, "search_bytes", lambda *_: 1 << 40)
    graph = random_graph(0, 4000, 20_000, "unit")
    with pytest.raises(StreamOracleError, match="the hub labels outgrow") as refusal:
        graph.build(exact=True, memory="200M")
    stretch = int(re.search(r"stretch=(\d+) would fit", str(refusal.value))[1])
    assert graph.build(stretch=stretch, memory="200M").stretch_bound == stretch


def test_pruned_searches_take_over_from_the_search_by_bits(monkeypatch):
    def noting(cores, rank, threads, labels, first):
        firsts.append((first, len(rank)))
        label_by_pruned_search(cores, rank, threads, labels, first)

    firsts, label_by_pruned_search = [], labelling.label_by_pruned_search
    monkeypatch.setattr(labelling, "label_by_pruned_search", noting)
    graph = generated("power-law", 3000, 30_000)
    graph = graph._replace(weights=np.ones(len(graph.weights)))
    one, two = (graph.build(exact=True, threads=threads) for threads in (1, 2))
    assert firsts[0] == firsts[1]
    assert 0 < firsts[0][0] < firsts[0][1]
    assert [*map(one.sketch, one)] == [*map(two.sketch, one)]
    ends = np.unique(graph[:2])
    np.testing.assert_array_equal(one.matrix(ends, ends), graph.exact()[np.ix_(ends, ends)])


@pytest.mark.parametrize("stretch", [1, 5])
def test_too_few_passes_give_an_error_and_no_weaker_oracle(stretch, tmp_path):
    with pytest.raises(StreamOracleError, match="not certified after 2 passes"):
        random_graph(0, 60, 900).build(
            output=tmp_path / "o", stretch=stretch, edge_cache=0, max_passes=2
        )
    assert not (tmp_path / "o").exists()


@pytest.mark.parametrize(
    ("options", "k"),
    [
        ({"stretch": 3}, 2),
        ({"stretch": 4.9}, 2),
        ({"stretch": 5}, 3),
        ({"stretch": 5.5, "epsilon": 0.1}, 3),
        ({"stretch": 5, "epsilon": 0.1}, 2),
        ({"stretch": 10, "spanner": 2}, 2),
        ({"stretch": 1000}, 64),
    ],
)
def test_from_3_on_the_stretch_chooses_the_largest_k_within_it(options, k):
    oracle = random_graph(0, 30, 60).build(**options)
    assert (oracle.k, oracle.info["method"]) == (k, "thorup-zwick")
    assert oracle.stretch_bound <= options["stretch"] * ROUNDING


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"exact": True, "k": 2}, "k= cannot go with exact=True: hub labels have no levels"),
        ({"exact": True, "stretch": 2}, "means stretch=1"),
        ({"exact": True, "epsilon": 0.1}, "stretch=1.1 is how"),
        ({"stretch": 2, "hopset": True}, "hopset=True cannot go with stretch=2"),
        ({"exact": True, "spanner": 2}, "by itself"),
        ({"exact": True, "shards": 2}, "one process"),
        ({"stretch": 0.9}, "stretch must be a number from 1"),
        ({"stretch": 5, "k": 2}, "chooses k = 3"),
        ({"stretch": 3, "spanner": 3}, "alone allow 5"),
    ],
)
def test_options_that_make_no_sense_are_refused_with_the_reason(options, reason):
    with pytest.raises(OptionError, match=reason):
        streamoracle.build([("a", "b")], **options)


def test_distances_beyond_31_bits():
    graph = Graph(np.array([0, 2, 3]), np.array([1, 3, 4]), np.array([1.0, 2**32 - 1, 1]))
    assert_exact(graph.build(exact=True), graph)


@pytest.mark.parametrize(
    ("name", "entries"),
    [("USA-road-d.NY.gr.gz", 135), ("email-Enron.txt.gz", 55), ("soc-Slashdot0902.txt.gz", 240)],
)
def test_public_graphs(graphs, name, entries):
    oracle = streamoracle.build(graphs / name, exact=True)
    assert oracle.info["entries"] <= entries * len(oracle)
    assert streamoracle.verify(oracle, graphs / name, samples=8).ok


def test_routes_take_no_option_and_no_pass():
    oracle = random_graph(0, 50, 200).build(exact=True, max_passes=1)
    assert oracle.route(0, 49).length == oracle.distance(0, 49)
