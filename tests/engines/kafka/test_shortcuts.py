"""Distances, hopsets and spanners from a topic equal those from a file."""

import pytest

from streamoracle import hopset
from tests.engines.kafka.helpers import assert_same_oracle
from tests.support import invoke, random_graph

pytestmark = pytest.mark.kafka

GRAPH = random_graph(0, 120, 900, "tenths", span=12)


@pytest.mark.parametrize(
    "command",
    [
        ("sssp", "--from-vertex", 0, "--from-vertex", 60),
        ("sssp", "--from-vertex", 0, "--hops", 3),
        ("hopset",),
        ("spanner", "-t", 3),
    ],
    ids=["sssp", "hops", "hopset", "spanner"],
)
def test_each_plan_equals_its_local_result(topic, tmp_path, command):
    topic.produce(GRAPH, partitions=3)
    local = invoke(*command, GRAPH.write(tmp_path / "graph.csv"), "-o", "-")
    flags = "--edge-cache", 0, "--shards", 2, "--threads", 1
    assert invoke(*command, topic.url, "-o", "-", *flags).stdout == local.stdout


def test_an_oracle_through_a_spanner_and_a_saved_hopset(topic, worker, tmp_path):
    topic.produce(GRAPH, partitions=3)
    hopset(tuple(GRAPH), weight=3).save(saved := tmp_path / "hopset.csv")
    options = {"spanner": 2, "hopset_file": saved, "edge_cache": 0}
    assert_same_oracle(topic.run(shards=2, **options), GRAPH.build(**options))
