"""Hub labels and near edges through the Faust worker, and as they are published."""

import numpy as np
import pytest

import streamoracle
from streamoracle.api.sssp import run_search
from streamoracle.engines.kafka.control.dispatch import Dispatcher
from streamoracle.jobs.sssp import Search
from streamoracle.kafka.client.connection import Record
from streamoracle.kafka.wire.messages import OPEN, Command
from streamoracle.request.request import job_request
from tests.engines.kafka.helpers import EXTERNAL, Witness, assert_same_oracle
from tests.support import all_bounds, generated, invoke, invoke_json, random_graph

pytestmark = pytest.mark.kafka


@pytest.mark.parametrize("cache", [0, 10_000])
@pytest.mark.parametrize("layout", ["tree", "pruned", "search"])
@pytest.mark.parametrize("directed", [False, True])
def test_hub_labels_are_those_of_replay(topic, worker, cache, layout, directed):
    graph = random_graph(0, 150, 3000)
    options = {"layout": layout, "edge_cache": cache, "directed": directed}
    topic.produce(graph, partitions=3)
    oracle, local = topic.run(**options), graph.build(**options)
    published, exact = streamoracle.load(topic.url), graph.exact(directed)
    np.testing.assert_array_equal(all_bounds(oracle), [exact, exact])
    assert_same_oracle(published, oracle)
    assert [published.sketch(v) for v in local] == [local.sketch(v) for v in local]
    assert published.path(3, 140) == local.path(3, 140)
    answer = invoke_json("query", topic.url, 3, 140)
    assert answer["distance"] == answer["lower_bound"] == exact[3, 140]


@pytest.mark.parametrize(("layout", "directed"), [("tree", True), ("pruned", False)])
def test_workers_divide_the_passes_of_hub_labels(topic, worker, monkeypatch, layout, directed):
    def ask(dispatcher, slots, order):
        if order.verb == "blocks" and not losses:  # its part of the pass goes with it
            stray = Record(None, Command("stray", 1, OPEN).encode())
            losses.append(topic.connection.append(topic.name("commands", 3), 1, [stray]))
        replies = real_ask(dispatcher, slots, order)
        if order.verb == "sweep":
            shares.extend(reply.result["edges"] for reply in replies.values())
        return replies

    graph, real_ask, shares, losses = random_graph(0, 60, 3000), Dispatcher.ask, [], []
    options = {"layout": layout, "edge_cache": 0, "directed": directed}
    topic.produce(graph, partitions=6)
    monkeypatch.setattr(Dispatcher, "ask", ask)
    oracle = topic.run(witness := Witness(), EXTERNAL._replace(processes=3), **options)
    local = graph.build(**options)
    assert witness.heard("shard 1 starts again")
    assert set(shares) == {1000}
    assert oracle.info["passes"] == local.info["passes"] + 1  # for the lost part
    assert oracle.info["id"] == local.info["id"]
    assert_same_oracle(oracle, local)
    np.testing.assert_array_equal(all_bounds(oracle), [graph.exact(directed)] * 2)


def test_tree_labels_are_published_as_their_graph_and_order(topic, worker):
    topic.produce(generated("grid", 2500, 4900))
    oracle = topic.run(layout="tree")
    assert (
        sum(len(each.value) for each in topic.records(topic.name("oracle")))
        < oracle.info["bytes"] / 8
    )
    changed = streamoracle.load(topic.url).updated([(0, 2499, 1)], weight=3)
    assert changed.distance(2499, 0) == 1


@pytest.mark.parametrize("cache", [0, 50])
def test_single_source_distances_follow_the_arcs(topic, worker, cache):
    graph, options = random_graph(0, 60, 200), {"directed": True, "edge_cache": cache, "shards": 1}
    topic.produce(graph)
    request = job_request(options, Witness(), None)._replace(workers=EXTERNAL)
    found = run_search(topic.url, request, Search.of(0, None, request.options))
    np.testing.assert_array_equal(found.table["distance"], graph.exact(directed=True)[0])


def test_from_a_published_exact_oracle(topic, worker):
    graph = random_graph(0, 80, 400)
    topic.produce(graph.take(slice(300)))
    topic.run(exact=True)
    topic.produce(graph.take(slice(300, None)))
    np.testing.assert_array_equal(all_bounds(topic.run(from_oracle=topic.url))[1], graph.exact())


def test_a_worker_says_what_would_fit_and_that_does(topic, worker):
    topic.produce(graph := random_graph(0, 4000, 20_000, "unit"))
    with pytest.raises(streamoracle.StreamOracleError, match=r"outgrow.*--layout search would fit"):
        topic.run(layout="pruned", memory="295M")
    oracle = topic.run(exact=True, memory="295M")
    assert oracle.info["layout"] == "search"
    assert oracle.distances(0, range(4000)).tolist() == graph.exact()[0].tolist()


@pytest.mark.parametrize("options", [{}, {"edge_cache": 0}, {"edge_cache": 0, "spanner": 2}])
def test_near_edges_are_those_of_replay_and_answer_a_query_of_the_url(topic, worker, options):
    graph = random_graph(0, 200, 3000, "unit")
    topic.produce(graph, partitions=2)
    assert_same_oracle(topic.run(shards=2, **options), graph.build(**options))
    lengths = graph.build(near_edges=False, **options).distances(graph.sources, graph.targets)
    source, target, _ = graph.take(lengths.argmax())
    assert float(invoke("query", topic.url, source, target).stdout) < lengths.max()
