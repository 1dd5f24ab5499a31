"""Updates of exact oracles, against SciPy on the changed graph."""

import gc
import math
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

import streamoracle
from streamoracle import InputError, OptionError, StreamOracleError
from streamoracle.methods.hub_labels.update import MOST_DRIFT
from streamoracle.methods.registry import open_index
from streamoracle.oracle.oracle import Oracle, snapshot_of
from tests.support import (
    SAMPLES,
    Graph,
    all_bounds,
    generated,
    invoke,
    invoke_json,
    random_graph,
    small_graphs,
)

NAMES = [*map(str, range(30)), "007", "a", "zebra", "1000"]
weights = st.one_of(st.integers(0, 50), st.sampled_from([math.inf, math.inf, 0.1, 2**29, 2**33]))


def truth(names, arcs):
    matrix, place = np.full((len(names),) * 2, np.inf), {name: at for at, name in enumerate(names)}
    for (source, target), weight in arcs.items():
        matrix[place[source], place[target]] = weight
    return dijkstra(csgraph_from_dense(matrix, null_value=np.inf))


class Changes(RuleBasedStateMachine):
    """Any version may be changed next, and all of them must keep their answers."""

    @initialize(
        graph=small_graphs(24),
        layout=st.sampled_from(["tree", "tree", "pruned", "search"]),
        directed=st.booleans(),
    )
    def build(self, graph, layout, directed):
        matrix = graph.matrix(directed)
        arcs = {(str(u), str(v)): matrix[u, v] for u, v in np.argwhere(matrix < np.inf)}
        self.versions = [(graph.build(layout=layout, directed=directed, edge_cache=1000), arcs)]

    def apply(self, back, rows):
        oracle, arcs = self.versions[-1 - back % len(self.versions)]
        arcs = dict(arcs)
        for source, target, weight in rows:
            arcs[source, target] = weight
            if not oracle.directed:
                arcs[target, source] = weight
        self.versions = [
            *self.versions[-2:],
            (oracle.updated(rows, weight=3), arcs),
        ]

    @rule(back=st.sampled_from([0, 0, 1, 2]), data=st.data())
    def change_known_pairs(self, back, data):
        if pairs := list(self.versions[-1][1]):
            rows = st.tuples(st.sampled_from(pairs), weights).map(lambda row: (*row[0], row[1]))
            self.apply(back, data.draw(st.lists(rows, min_size=1, max_size=4)))

    @rule(rows=st.lists(st.tuples(*[st.sampled_from(NAMES)] * 2, weights), min_size=1, max_size=4))
    def change_any_pairs(self, rows):
        self.apply(0, rows)

    @rule()
    def store_and_open(self):
        oracle, arcs = self.versions.pop()
        self.versions.append((pickle.loads(pickle.dumps(oracle)), arcs))

    @invariant()
    def every_version_is_exact(self):
        for oracle, arcs in self.versions:
            names = list(oracle)
            assert {name for pair in arcs for name in pair} <= set(names)
            np.testing.assert_allclose(oracle.matrix(names, names), truth(names, arcs), rtol=1e-9)
        route = oracle.path(names[0], names[-1])
        length = sum(arcs[step] for step in pairwise(route)) if route else math.inf
        assert length == pytest.approx(oracle.distance(names[0], names[-1]))


TestChanges = Changes.TestCase
TestChanges.settings = settings(max_examples=80, stateful_step_count=12)


def grid(side=30):
    return generated("grid", side * side, 2 * side * (side - 1))


@pytest.mark.parametrize("directed", [False, True])
def test_a_long_chain_stays_exact_and_does_not_grow(directed):
    graph, random = grid(), np.random.default_rng(0)
    if directed:
        graph = graph.plus(Graph(graph.targets, graph.sources, graph.weights[::-1]))
    graph = graph._replace(weights=graph.weights.astype(float))
    oracle = first = graph.build(layout="tree", directed=directed)
    expected, layouts = all_bounds(first)[1], []
    for _ in range(300):
        edge = random.integers(len(graph.weights), size=1)
        graph.weights[edge] = random.choice([1, 500, 5000, np.inf])
        oracle = oracle.updated(tuple(graph.take(edge)), weight=3)
        layouts.append(weakref.ref(snapshot_of(oracle).index))
        for side in snapshot_of(oracle).index.sides():
            assert len(side.rows.spare) <= len(side.rows.base)
    gc.collect()
    assert sum(each() is not None for each in layouts) == 1
    np.testing.assert_array_equal(all_bounds(oracle)[1], graph.exact(directed))
    np.testing.assert_array_equal(all_bounds(first)[1], expected)
    assert oracle.info["entries"] == first.info["entries"]
    fresh = graph.build(exact=True, directed=directed).info
    assert [oracle.info[key] for key in ("edges", "fingerprint")] == [
        fresh["edges"],
        fresh["fingerprint"],
    ]


def test_a_change_costs_the_rows_that_it_reaches():
    graph = grid()
    oracle, added = graph.build(layout="tree"), []
    for edge in range(0, len(graph.weights), 50):
        source, target, weight = graph.take(edge)
        new = snapshot_of(oracle.updated([(source, target, weight + 1)], weight=3))
        (before,), (after,) = snapshot_of(oracle).index.sides(), new.index.sides()
        added.append(np.count_nonzero(before.rows.start != after.rows.start))
    assert 0 < np.median(added) < len(oracle) / 10


@pytest.mark.parametrize("layout", ["tree", "search"])
def test_threads_may_update_and_ask_one_oracle(layout):
    graph = grid(20)
    oracle = graph.build(layout=layout).updated([])

    def work(edge):
        changed = graph._replace(weights=graph.weights.copy())
        changed.weights[edge] = 0
        new = oracle.updated(tuple(changed.take([edge])), weight=3)
        np.testing.assert_array_equal(all_bounds(new)[1], changed.exact())
        np.testing.assert_array_equal(all_bounds(oracle)[1], graph.exact())

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(0, len(graph.weights), 40)))


@pytest.mark.parametrize("count", [40, 5000])
def test_far_edges_lead_to_a_new_dissection(count):
    graph, far = grid(), random_graph(1, 900, count).take(slice(count))
    oracle = graph.build(layout="tree")
    for first in range(0, count, step := 1 if count < 100 else count):
        oracle = oracle.updated(tuple(far.take(slice(first, first + step))), weight=3)
        assert snapshot_of(oracle).index.drift <= MOST_DRIFT
    assert oracle.info["entries"] <= 1.2 * graph.plus(far).build(layout="tree").info["entries"]


def test_a_reader_that_labels_last_gets_the_same_oracle():
    early = snapshot_of(grid(12).build(layout="tree"))
    late = early.without_derived(open_index)
    assert not late.index.is_labelled
    early, late = Oracle(early), Oracle(late)
    assert [late.sketch(v) for v in late] == [early.sketch(v) for v in early]


@pytest.mark.parametrize("layout", ["tree", "pruned", "search"])
def test_the_command_applies_a_jam_to_one_direction(tmp_path, layout):
    base, jam, oracle = (tmp_path / name for name in ("base.csv", "jam.csv", "roads.oracle"))
    base.write_text("source,target,minutes\n1,2,2\n2,1,2\n2,3,3\n3,2,3\n1,3,5\n3,1,5\n")
    jam.write_text("source,target,minutes\n1,2,20\n3,1,inf\n3,2,inf\n")
    invoke("replay", base, "-o", oracle, "--directed", "--layout", layout)
    info = invoke_json("update", oracle, jam, "-o", oracle)
    assert (info["edges"], info["updates"], info["outside_largest_component"]) == (4, 1, 1)
    assert streamoracle.load(oracle).distances([1, 2, 3], [2, 1, 1]).tolist() == [20, 2, math.inf]
    assert "would overwrite" in invoke("update", oracle, jam, "-o", jam, status=2).stderr


@pytest.mark.parametrize(
    ("make", "remedy"),
    [
        (lambda graph: graph.build(), "Thorup-Zwick oracle does not keep its edges.*exact=True"),
        (lambda graph: graph.build(exact=True, edge_cache=0), "mattered.*edge_cache=400"),
        (lambda _: streamoracle.load(SAMPLES / "oracle-v2-labels.oracle"), "release.*exact=True"),
    ],
)
def test_an_oracle_without_its_edges_says_what_to_do(make, remedy):
    with pytest.raises(StreamOracleError, match=remedy):
        make(random_graph(0, 20, 400)).updated([(1, 2, 3)], weight=3)


def test_changes_that_would_be_misread_are_refused():
    oracle = grid(3).build(directed=True)
    with pytest.raises(OptionError, match="is directed, so it cannot go with directed=False"):
        streamoracle.update(oracle, [("a", "b")], directed=False)
    with pytest.raises(InputError, match="inf to close"):
        streamoracle.update(oracle, [("a", "b")], changelog=True)


def test_repeated_pairs_are_replaced_with_a_notice_or_taken_as_parallel(caplog):
    oracle, rows = streamoracle.build([("a", "b", 9)], exact=True), [("a", "b", 2), ("b", "a", 5)]
    assert streamoracle.update(oracle, rows, changelog=False).distance("a", "b") == 2
    assert not caplog.text
    assert oracle.updated(rows).distance("a", "b") == 5
    assert "1 row gave way to a later one" in caplog.text


def test_changes_are_read_as_the_oracles_edges_were(tmp_path):
    (edges := tmp_path / "edges.csv").write_text("source,target,length,travel_time\n1,1,500,40\n")
    oracle = streamoracle.build(edges, exact=True, weight="travel_time", bipartite=True)
    for text in (
        "source,target,length,travel_time\n1,1,1000,90\n",
        "source,target,weight\n1,1,90\n",
    ):
        edges.write_text(text)
        assert oracle.updated(edges).distance("left:1", "right:1") == 90
    oracle = streamoracle.build([("1.0", "2.0", 3), ("a", "2.0", 1)], exact=True, text_labels=True)
    assert oracle.updated([("1.0", "2.0", 30)]).distance("1.0", "2.0") == 30


def test_changes_without_weights_suit_only_an_unweighted_graph():
    assert (
        streamoracle.build([("a", "b")], exact=True).updated([("b", "c")]).distance("a", "c") == 2
    )
    with pytest.raises(InputError, match="the changes have no weights"):
        streamoracle.build([("a", "b", 5)], exact=True).updated([("a", "b")])


def test_the_name_of_a_file_says_nothing_of_its_weights(tmp_path):
    (changes := tmp_path / "was_unweighted.csv").write_text("source,target,weight\na,b,1\n")
    assert streamoracle.build([("a", "b", 5)], exact=True).updated(changes).distance("a", "b") == 1


def test_an_update_says_what_it_did(caplog):
    oracle = streamoracle.build([("a", "b", 1), ("b", "c", 1), ("c", "d", 1)], exact=True)
    rows = [
        ("a", "b", 2),
        ("b", "c", math.inf),
        ("c", "d", 1),
        ("a", "d", 4),
        ("a", "typo", math.inf),
    ]
    counts = {"reweighted": 1, "closed": 1, "added": 1, "not_there": 1, "new_vertices": 1}
    assert oracle.updated(rows).info["changes"] == {**counts, "overridden": 0}
    assert "1 closure found no edge" in caplog.text
    assert oracle.updated([]).distance("a", "d") == 3


def test_each_layout_has_its_own_id_and_keeps_one_that_was_asked_for():
    tree, pruned = (streamoracle.build([("a", "b")], layout=each) for each in ("tree", "pruned"))
    with pytest.raises(InputError, match="different oracles"):
        streamoracle.sketch_distance(tree.sketch("a"), pruned.sketch("b"))
    assert (
        streamoracle.build([("a", "b"), ("b", "c")], from_oracle=pruned).info["layout"] == "pruned"
    )
