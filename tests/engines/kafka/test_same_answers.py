"""A run gives the oracle that `replay` gives."""

import pytest

import streamoracle
from streamoracle.request.request import Workers
from tests.engines.kafka.helpers import assert_same_oracle
from tests.support import assert_keeps_its_guarantee, invoke, invoke_json, random_graph

pytestmark = pytest.mark.kafka


@pytest.mark.parametrize("name", ["rome99.gr", "us-airports.csv"])
@pytest.mark.parametrize("records", ["packed", "json"])
@pytest.mark.parametrize("partitions", [1, 6])
def test_public_graphs(topic, worker, graphs, name, records, partitions):
    invoke("produce", graphs / name, topic.url, "--partitions", partitions, "--records", records)
    assert all(stop > 0 for _, stop in topic.connection.spans(topic.name()).values())
    expected = streamoracle.build(graphs / name)
    for shards in (1, 4):
        assert_same_oracle(topic.run(shards=shards), expected)


def test_new_york(apache_broker, topic, graphs):
    roads = graphs / "USA-road-d.NY.gr.gz"
    invoke("produce", roads, topic.url, "--partitions", 6)
    assert_same_oracle(topic.run(workers=Workers(), shards=4, k=5), streamoracle.build(roads, k=5))


def test_rome_without_an_edge_cache(topic, worker, graphs):
    invoke("produce", graphs / "rome99.gr", topic.url)
    oracle = topic.run(edge_cache=0)
    assert oracle.info["passes"] > 20
    assert oracle.info["cached_edges"] == 0
    assert_same_oracle(oracle, streamoracle.build(graphs / "rome99.gr"))


def test_one_command_starts_its_workers_publishes_and_saves(topic, tmp_path):
    graph, saved = random_graph(2, 2000, 9000, "tenths"), tmp_path / "graph.oracle"
    sent = invoke_json("produce", graph.write(tmp_path / "graph.csv"), topic.url)
    before = topic.connection.spans(topic.name())
    info = invoke_json("run", topic.url, "--shards", 4, "--workers", 2, "--paths", "-o", saved)

    assert sent["edges"] == info["edges"] == len(graph.weights)
    assert_same_oracle(streamoracle.load(saved), graph.build(paths=True))
    assert sum(shares := info["kafka"]["worker_entries"]) == info["entries"]
    assert len(shares) == 2
    assert max(shares) < 0.65 * info["entries"]
    assert topic.connection.spans(topic.name()) == before

    streamoracle.load(topic.url).save(tmp_path / "fetched.oracle")
    assert (tmp_path / "fetched.oracle").read_bytes() == saved.read_bytes()


def test_a_small_cache_and_epsilon_keep_the_guarantee(topic, worker):
    graph = random_graph(3, 200, 8000)
    topic.produce(graph, partitions=3)
    oracle = topic.run(shards=3, epsilon=0.25, edge_cache=600)
    assert oracle.stretch_bound == 5 * 1.25
    assert 0 < oracle.info["cached_edges"] <= 600
    assert_keeps_its_guarantee(oracle, graph.exact())


def test_calls_with_different_labels_feed_one_topic(topic, worker, tmp_path):
    files = {
        "numbers.gr": ("p sp 9 2\na 1 2 3\na 2 7 4\n", "json"),
        "words.csv": ("source,target,weight\n7,007,1\n007,Zürich,2.5\n", "packed"),
        "more.gr": ("p sp 12 1\na 1 11 5\n", "packed"),
    }
    for name, (text, records) in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
        invoke("produce", tmp_path / name, topic.url, "--records", records)
    oracle = topic.run(k=1, edge_cache=0)
    assert oracle.distance("11", "Zürich") == 15.5
    assert_same_oracle(oracle, streamoracle.build([tmp_path / name for name in files], k=1))
    assert topic.run(k=1, unweighted=True).distance("11", "Zürich") == 5
