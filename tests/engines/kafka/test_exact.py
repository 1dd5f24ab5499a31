"""Hub labels and near edges through the Faust worker, and as they are published."""

import numpy as np
import pytest

import streamoracle
from tests.engines.kafka.helpers import assert_same_oracle
from tests.support import all_bounds, invoke, invoke_json, random_graph

pytestmark = pytest.mark.kafka


@pytest.mark.parametrize("cache", [0, 10_000])
def test_hub_labels_are_those_of_replay(topic, worker, cache):
    graph, options = random_graph(0, 150, 6000), {"exact": True, "edge_cache": cache, "paths": True}
    topic.produce(graph, partitions=3)
    oracle, local = topic.run(**options), graph.build(**options)
    published, exact = streamoracle.load(topic.url), graph.exact()
    np.testing.assert_array_equal(all_bounds(oracle), [exact, exact])
    assert_same_oracle(published, oracle)
    assert [published.sketch(v) for v in local] == [local.sketch(v) for v in local]
    assert published.path(3, 140) == local.path(3, 140)
    answer = invoke_json("query", topic.url, 3, 140)
    assert answer["distance"] == answer["lower_bound"] == exact[3, 140]


def test_from_a_published_exact_oracle(topic, worker):
    graph = random_graph(0, 80, 400)
    topic.produce(graph.take(slice(300)))
    topic.run(exact=True)
    topic.produce(graph.take(slice(300, None)))
    np.testing.assert_array_equal(all_bounds(topic.run(from_oracle=topic.url))[1], graph.exact())


def test_a_worker_says_which_stretch_would_fit(topic, worker):
    topic.produce(random_graph(0, 4000, 20_000, "unit"))
    with pytest.raises(streamoracle.StreamOracleError, match=r"outgrow.*--stretch \d+ would fit"):
        topic.run(exact=True, memory="295M")


@pytest.mark.parametrize("options", [{}, {"edge_cache": 0}, {"edge_cache": 0, "spanner": 2}])
def test_near_edges_are_those_of_replay_and_answer_a_query_of_the_url(topic, worker, options):
    graph = random_graph(0, 200, 3000, "unit")
    topic.produce(graph, partitions=2)
    assert_same_oracle(topic.run(shards=2, **options), graph.build(**options))
    lengths = graph.build(near_edges=False, **options).distances(graph.sources, graph.targets)
    source, target, _ = graph.take(lengths.argmax())
    assert float(invoke("query", topic.url, source, target).stdout) < lengths.max()
