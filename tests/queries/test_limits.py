"""What lies within a limit, and the other questions around a distance, against SciPy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

import streamoracle
from streamoracle import InputError, OptionError, UnknownVertexError
from streamoracle.index import router
from streamoracle.queries import nearest, within
from tests.support import ROUNDING, all_bounds, generated, invoke, invoke_json, small_graphs

WHOLE = ["unit", "ties and zeros", "whole", "beyond 32 bits"]
exact = st.fixed_dictionaries(
    {"layout": st.sampled_from(["tree", "pruned", "search"]), "directed": st.booleans()}
)
kinds = st.one_of(exact, st.sampled_from([{"k": 2}, {"stretch": 1.5, "edge_cache": 0}]))
LINE = [(1, 2, 3), (2, 3, 4), (3, 4, 5)]


def a_limit(data, answers):
    return data.draw(st.sampled_from([0, math.inf, *np.unique(answers).tolist()]))


@given(small_graphs(weights=WHOLE), exact, st.data())
def test_within_is_dijkstra_with_a_cut_off(graph, kind, data):
    oracle = graph.build(label_type=int, **kind)
    limit = a_limit(data, graph.exact(kind["directed"]))
    truth = dijkstra(
        csgraph_from_dense(graph.matrix(kind["directed"]), null_value=np.inf), limit=limit
    )
    for source in range(0, graph.vertices, 3):
        found = oracle.within(source, limit)
        assert dict(found) == {v: d for v, d in enumerate(truth[source]) if d < math.inf}
        assert [d for _, d in found] == sorted(dict(found).values())


@given(small_graphs(), kinds, st.sampled_from([0, 4096]), st.data())
def test_a_limit_keeps_just_the_answers_within_it(graph, kind, few, data):
    oracle, everyone = graph.build(label_type=int, **kind), np.arange(graph.vertices)
    answers = all_bounds(oracle)[1]
    limit = a_limit(data, answers)
    among = data.draw(st.none() | st.lists(st.sampled_from(everyone.tolist())))
    limited = oracle.matrix(everyone, everyone, limit=limit)
    is_in_doubt = (answers > limit) & (answers <= limit * (1 + 1e-13))  # by rounding alone
    answers[(answers > limit) & ~(is_in_doubt & (limited < np.inf))] = np.inf
    np.testing.assert_array_equal(limited, answers)
    pairs = np.divmod(np.arange(answers.size), len(answers))
    np.testing.assert_array_equal(oracle.distances(*pairs, limit=limit), answers.ravel())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(within, "_FEW_CANDIDATES", few)
        patch.setattr(within, "_SOURCES_AT_ONCE", 5)
        sources, vertices, distances = oracle.within_many(everyone, limit, among)
    wanted = [
        (u, answers[u, v], v)
        for u, v in np.argwhere(answers < np.inf)
        if among is None or v in among
    ]
    found = list(zip(sources, distances, vertices, strict=True))
    assert sorted(found) == sorted(wanted)
    assert [row[:2] for row in found] == sorted(row[:2] for row in found)


@given(small_graphs(), kinds, st.integers(1, 4), st.sampled_from([0, 10**9]), st.data())
def test_the_nearest_are_the_same_by_a_search_and_by_a_matrix(graph, kind, count, cells, data):
    oracle, everyone = graph.build(label_type=int, **kind), range(graph.vertices)
    answers, among = (
        all_bounds(oracle)[1],
        data.draw(st.lists(st.sampled_from(everyone), min_size=1, unique=True)),
    )
    limit = a_limit(data, answers)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(nearest, "_CELLS_A_SLOT", cells)
        labels, distances = oracle.nearest_many(everyone, among, count, limit=limit)
    for u in everyone:
        reached = [
            (v, answers[u, v]) for v in among if answers[u, v] <= limit and answers[u, v] < math.inf
        ]
        wanted = sorted(reached, key=lambda each: each[1])[:count]
        assert oracle.nearest(u, among, count, limit=limit) == wanted
        found = [each for each in zip(labels[u], distances[u], strict=True) if each[0] is not None]
        assert all(answers[u, v] == distance for v, distance in found)
        if oracle.info["whole_distances"]:
            assert found == wanted
        elif not np.isclose(
            limit, [d for _, d in wanted], rtol=1e-9, atol=0
        ).any():  # rounding may decide near ties
            assert [d for _, d in found] == pytest.approx([d for _, d in wanted], rel=1e-9)


def test_an_approximate_oracle_says_once_what_it_may_miss(caplog):
    graph = generated("grid", 400, 760)
    oracle, truth = graph.build(label_type=int), graph.exact()
    for source in (0, 200):
        found = {v for v, _ in oracle.within(source, 3000)}
        assert (
            {*np.flatnonzero(truth[source] <= 600)}
            <= found
            <= {*np.flatnonzero(truth[source] <= 3000)}
        )
    assert caplog.text.count("may miss some beyond 600") == 1


def test_within_after_an_update():
    oracle = streamoracle.build(LINE, weight=3, exact=True)
    assert oracle.within(1, 7) == [("1", 0), ("2", 3), ("3", 7)]
    later = oracle.updated([(2, 3, math.inf), (1, 9, 0.1), (9, 4, 0.2)], weight=3)
    assert later.within(1, 3) == [("1", 0), ("9", 0.1), ("4", later.distance(1, 4)), ("2", 3)]
    assert later.path(2, 3) == ["2", "1", "9", "4", "3"]


@pytest.mark.parametrize("limit", [-1, math.nan, "5"])
def test_a_limit_is_a_distance(limit):
    with pytest.raises(OptionError, match="limit must be a distance"):
        streamoracle.build(LINE, weight=3).within(1, limit)


def test_one_label_stands_against_many():
    oracle = streamoracle.build(LINE, weight=3, directed=True)
    assert oracle.distances("2", [1, 3, 4]).tolist() == [math.inf, 4, 9]
    assert oracle.distances(["1", "x"], 3, missing=-1).tolist() == [7, -1]
    assert oracle.distances(1, []).tolist() == []
    with pytest.raises(InputError, match="takes one pair"):
        oracle.distances("1", "2")


def test_missing_answers_for_unknown_labels_in_a_matrix_and_among_the_nearest():
    oracle = streamoracle.build(LINE, weight=3, exact=True)
    assert oracle.matrix([1, None], ["x", 3], missing=99, limit=8).tolist() == [[99, 7], [99, 99]]
    assert oracle.nearest(1, ["x", 3], 2, missing=-1) == [("3", 7)]
    assert oracle.nearest("x", [3], missing=-1) == []
    labels, distances = oracle.nearest_many([1, "x"], [None, 3], missing=-1)
    assert (labels.tolist(), distances.tolist()) == ([["3"], [None]], [[7], [-1]])
    with pytest.raises(UnknownVertexError):
        oracle.matrix([1], ["x"])


@given(small_graphs(weights=[*WHOLE, "tenths"]), exact)
def test_an_exact_route_needs_no_search(graph, kind):
    oracle, truth = graph.build(label_type=int, **kind), graph.exact(kind["directed"])
    weight = graph.matrix(kind["directed"])
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(router, "route_by_spreading")
        for u, v in np.argwhere(truth < np.inf)[::7]:
            vertices, along = oracle.route(u, v)[:2]
            assert (vertices[0], vertices[-1], len({*vertices})) == (u, v, len(vertices))
            assert along == [0, *np.cumsum(weight[vertices[:-1], vertices[1:]])]
            assert along[-1] <= truth[u, v] * ROUNDING


def test_the_commands_take_a_limit_and_keep_places_apart(tmp_path):
    oracle, homes, clinics = (tmp_path / name for name in ("o", "homes.csv", "clinics.csv"))
    streamoracle.build(LINE, oracle, weight=3, exact=True)
    homes.write_text("node,home\n1,West\n4,East\n")
    clinics.write_text("node,name\n2,Clinic\n4,Hospital\n2,Pharmacy\n")

    def rows(command, *arguments):
        return invoke(command, oracle, *arguments).stdout.split()

    assert rows("within", 1, "--limit", 7) == ["vertex,distance", "1,0", "2,3", "3,7"]
    assert rows("within", 1, "--limit", 2, "--among", clinics) == ["vertex,distance"]
    places = "--sources", homes, "--among", clinics, "--limit", 3
    assert rows("within", *places) == ["source,vertex,distance", "1,2,3", "4,4,0"]
    kept = [
        "source,vertex,distance,home,name",
        "1,2,3,West,Clinic",
        "1,2,3,West,Pharmacy",
        "4,4,0,East,Hospital",
    ]
    assert rows("within", *places, "--keep-columns") == kept
    assert rows("nearest", *places, "-n", 3, "--keep-columns") == kept
    assert rows("nearest", 1, "--among", clinics, "-n", 2, "--limit", 11)[1:] == ["2,3"]
    assert rows("matrix", "--sources", homes, "--targets", homes, "--limit", 11)[1:] == [
        "1,1,0",
        "4,4,0",
    ]
    found = invoke_json("within", oracle, 4, "--limit", 5)
    assert found == {
        "source": "4",
        "within": [{"vertex": "4", "distance": 0}, {"vertex": "3", "distance": 5}],
    }
    streamoracle.build(LINE, oracle, weight=3)
    assert "may miss some beyond 1." in invoke("within", oracle, 1, "--limit", 5).stderr


@pytest.mark.parametrize(
    "kind", [*({"layout": each} for each in ("tree", "pruned", "search")), {"k": 1}], ids=str
)
def test_a_sum_that_rounding_puts_above_the_limit_is_within_it(kind):
    oracle = streamoracle.build([("A", "B", 0.1), ("B", "C", 0.2), ("C", "D", 1e-9)], **kind)
    assert oracle.distance("A", "C", limit=0.3) == 0.1 + 0.2 > 0.3
    assert [label for label, _ in oracle.within("A", 0.3)] == ["A", "B", "C"]
    assert [label for label, _ in oracle.nearest("A", ["C", "D"], 2, limit=0.3)] == ["C"]
    assert oracle.matrix(["A"], ["C", "D"], limit=0.3).tolist() == [[0.1 + 0.2, math.inf]]


@given(small_graphs(weights=WHOLE), exact, st.sampled_from([0, 10**9]), st.data())
def test_inbound_measures_towards_the_vertex(graph, kind, cells, data):
    oracle, everyone = graph.build(label_type=int, **kind), range(graph.vertices)
    towards = graph.exact(kind["directed"]).T
    limit = a_limit(data, towards)
    towards[towards > limit] = np.inf
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(nearest, "_CELLS_A_SLOT", cells)
        _, distances = oracle.nearest_many(everyone, everyone, 3, limit=limit, inbound=True)
    np.testing.assert_array_equal(distances, np.sort(towards)[:, :3])
    for among in (None, everyone):
        found = dict(oracle.within(0, limit, among, inbound=True))
        assert found == {v: d for v, d in enumerate(towards[0]) if d < math.inf}
    assert [d for _, d in oracle.nearest(0, everyone, 99, limit=limit, inbound=True)] == sorted(
        found.values()
    )
