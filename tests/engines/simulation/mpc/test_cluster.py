"""The limits bite."""

import numpy as np
import pytest

from streamoracle.api.mpc import simulate_mpc
from streamoracle.engines.simulation.common.records import Records
from streamoracle.engines.simulation.common.trace import Round
from streamoracle.engines.simulation.mpc.budget import Budget
from streamoracle.engines.simulation.mpc.cluster import Cluster
from streamoracle.errors import LimitError
from tests.support import all_bounds, random_graph


def pairs_at(machines):
    """A record of two words on each of these machines."""
    machines = np.asarray(machines)
    return Records(machines, one=np.arange(len(machines)), other=np.ones(len(machines)))


@pytest.fixture
def cluster():
    cluster = Cluster(machines=20, words=10, fan=2)
    cluster.trace.phase = "trial"
    return cluster


def test_a_round_at_the_limit_is_delivered_and_counted(cluster):
    cluster.hold("data", np.array([3]), 4)
    moved = cluster.exchange("step", pairs_at([7] * 5), np.array([3, 3, 3, 4, 5]))
    assert moved.machine.tolist() == [3, 3, 3, 4, 5]
    assert moved["one"].tolist() == [0, 1, 2, 3, 4]
    assert cluster.trace.rounds == [Round(1, "trial", "step", 5, 10, 10, 6, 10)]
    assert cluster.peak_memory == 10


@pytest.mark.parametrize(
    ("senders", "receivers", "deed"),
    [
        ([7] * 6, range(6), r"machine 7, in round 2 \(greed, trial\), would send 12 words"),
        (range(6), [9] * 6, r"machine 9, in round 2 \(greed, trial\), would receive 12 words"),
        (range(4), [3] * 4, r"machine 3, in round 2 \(greed, trial\), would hold 11 words"),
    ],
)
def test_a_greedy_step_fails(cluster, senders, receivers, deed):
    cluster.hold("data", np.array([3]), 3)
    cluster.exchange("modesty", pairs_at([0]), np.array([1]))
    with pytest.raises(LimitError, match=f"{deed}, and the limit is 10"):
        cluster.exchange("greed", pairs_at(senders), np.array(receivers))


def test_stored_words_add_up_until_they_are_released(cluster):
    cluster.keep("first", pairs_at([2, 2, 2]))
    cluster.keep("first", pairs_at([2, 2, 2]))
    cluster.release("first")
    cluster.keep("second", pairs_at([2, 2, 2]))
    with pytest.raises(LimitError, match=r"machine 2, .*third.* would hold 12 words"):
        cluster.keep("third", pairs_at([2, 2, 2]))


def test_data_cannot_go_round_the_exchange(cluster):
    with pytest.raises(ValueError, match="without an exchange"):
        pairs_at([0, 1]).beside(pairs_at([1, 0]))
    with pytest.raises(ValueError, match="needs a machine"):
        cluster.exchange("step", pairs_at([0]), np.array([20]))


def test_explorations_that_are_not_pipelined_fail(monkeypatch):
    graph = random_graph(0, 100, 600)
    simulate_mpc(tuple(graph), weight=3, gamma=0.7, k=1)
    monkeypatch.setattr(Budget, "batch", lambda *_: 1000)
    with pytest.raises(LimitError, match=r"machine \d+, in round \d+ \(\w+, bunches\)"):
        simulate_mpc(tuple(graph), weight=3, gamma=0.7, k=1)


@pytest.mark.parametrize("step", ["dispatch", "broadcast", "cross", "find minimum", "deliver"])
def test_the_result_is_made_of_what_the_exchange_delivers(monkeypatch, step):
    graph, exchange = random_graph(0, 60, 200), Cluster.exchange

    def lengthening(self, primitive, *arguments):
        records = exchange(self, primitive, *arguments)
        return records.having(distance=records["distance"] + 1) if primitive == step else records

    monkeypatch.setattr(Cluster, "exchange", lengthening)
    oracle = simulate_mpc(tuple(graph), weight=3, gamma=0.7, k=1).oracle
    assert (all_bounds(oracle)[1] > graph.exact()).any()
