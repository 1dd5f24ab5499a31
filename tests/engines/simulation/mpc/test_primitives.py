import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamoracle.edges.batch import Edges
from streamoracle.engines.simulation.common.grouping import least_in_groups
from streamoracle.engines.simulation.common.records import Records
from streamoracle.engines.simulation.mpc.budget import Budget
from streamoracle.engines.simulation.mpc.cluster import Cluster
from streamoracle.engines.simulation.mpc.layout import MachineLayout, machines_for
from streamoracle.engines.simulation.mpc.sorting import index, prefix_sums, sort
from streamoracle.engines.simulation.mpc.trees import Forest, broadcast, find_minimum, tree_depth
from tests.support import random_graph


def least(records):
    keys = records["coordinate"]
    return records.take(least_in_groups(records.machine, keys, records["value"], keys))


def vectors(values, first=0):
    """A machine for each row of the matrix."""
    machine, coordinate = np.divmod(np.arange(values.size), values.shape[1])
    return Records(first + machine, coordinate=coordinate, value=values.ravel())


def spread_keys(keys, per_machine):
    return Records(np.arange(len(keys)) // per_machine, key=keys, was=np.arange(len(keys)))


def neighbouring_ranges(bounds, fan):
    bounds = np.array(bounds)

    def ranges(records):
        which = np.searchsorted(bounds, records.machine, "right") - 1
        return bounds[which], np.diff(bounds)[which]

    return Forest(ranges, tree_depth(np.diff(bounds).max(), fan))


@pytest.mark.parametrize("length", [1, 3])
def test_broadcast_reaches_each_machine_of_its_range_once(length):
    cluster, bounds = Cluster(200, 24, 4), [0, 1, 90, 95, 200]
    roots = np.repeat(bounds[:-1], length)
    records = Records(roots, coordinate=np.arange(len(roots)) % length, value=roots)
    copies = broadcast(cluster, neighbouring_ranges(bounds, 4), records, "broadcast")
    root_of = np.repeat(bounds[:-1], np.diff(bounds))
    expected = [(at, place, root_of[at]) for at in range(200) for place in range(length)]
    assert sorted(zip(copies.machine, *copies.fields.values(), strict=True)) == expected


@pytest.mark.parametrize(("length", "pipelined"), [(1, False), (4, False), (25, True)])
def test_find_minimum_gives_each_range_its_least_vector(length, pipelined):
    cluster, bounds = Cluster(200, 128, 4), [0, 1, 90, 95, 200]
    values = np.random.default_rng(0).random((200, length))
    forest, waiting, parts = neighbouring_ranges(bounds, 4), vectors(values), []
    while len(waiting):
        arrived, waiting = find_minimum(cluster, forest, waiting, least, "find minimum")
        parts.append(arrived)
    found = least(Records.join(parts))
    found = found.take(np.lexsort((found["coordinate"], found.machine)))
    assert found.machine.tolist() == np.repeat(bounds[:-1], length).tolist()
    assert (found["value"] == np.minimum.reduceat(values, bounds[:-1]).ravel()).all()
    assert (len(parts) > 1) == pipelined


@settings(max_examples=40)
@given(st.integers(0, 99), st.integers(0, 2000), st.sampled_from([1, 3, 50, 1000]))
def test_index_and_sort_are_those_of_a_stable_sort(seed, count, different):
    keys = np.random.default_rng(seed).integers(different, size=count)
    cluster = Cluster(500, 256, 8)
    indexed, directory = index(cluster, spread_keys(keys, 4), 2, 500)
    earlier_alike = np.tril(keys[:, None] == keys, -1).sum(axis=1)
    assert (indexed["position"] - indexed["start"] == earlier_alike).all()
    assert (indexed["count"] == np.bincount(keys)[keys]).all()
    assert (directory.machine == np.unique(keys) // 2).all()
    ordered = sort(cluster, indexed, 0, 4)
    assert (ordered["was"] == np.argsort(keys, kind="stable")).all()
    assert (ordered.machine == np.arange(count) // 4).all()


def test_prefix_sums():
    counts = np.random.default_rng(0).integers(100, size=900)
    records = Records(np.arange(900) // 3, count=counts)
    assert (prefix_sums(Cluster(300, 64, 4), records, 300) == np.cumsum(counts) - counts).all()


def run_broadcast(cluster, items):
    forest = Forest.single(cluster.machines, cluster.fan)
    broadcast(cluster, forest, vectors(np.ones((1, 1))), "broadcast")


def run_find_minimum(cluster, items):
    values = np.random.default_rng(0).random((cluster.machines, 1))
    forest = Forest.single(cluster.machines, cluster.fan)
    found, _ = find_minimum(cluster, forest, vectors(values), least, "find minimum")
    assert found["value"] == values.min()


def run_sort(cluster, items):
    keys = np.random.default_rng(0).integers(cluster.machines, size=items)
    indexed, _ = index(cluster, spread_keys(keys, cluster.fan), 1, cluster.machines)
    sort(cluster, indexed, 0, cluster.fan)


@pytest.mark.parametrize("run", [run_broadcast, run_find_minimum, run_sort])
def test_rounds_grow_as_one_over_gamma_and_not_with_n(run):
    def rounds(fan, inverse_gamma):
        """For n = fan^(1/γ) items, n^γ to a machine of 64·n^γ words."""
        cluster = Cluster(fan ** (inverse_gamma - 1), 64 * fan, fan)
        run(cluster, fan**inverse_gamma)
        return len(cluster.trace)

    assert len({rounds(fan, 3) for fan in (5, 16, 64)}) == 1  # n from 125 to 262,144
    same_n = [rounds(64, 2), rounds(16, 3), rounds(8, 4), rounds(4, 6)]  # n = 4,096
    slopes = np.diff(same_n) / np.diff([2, 3, 4, 6])
    assert slopes.min() == slopes.max() > 0


def test_each_arc_knows_its_twin_and_the_range_of_its_tail():
    sources, targets, weights = random_graph(0, 40, 1500)
    edges = Edges(sources.astype(np.uint32), targets.astype(np.uint32), weights)
    budget = Budget(40, edges.size, 0.5, 32)
    cluster = Cluster(budget.homes, budget.words, budget.fan)
    arcs = MachineLayout(cluster, budget, edges, lanes=5).arcs
    tails, twin = arcs["key"], arcs["twin"]

    both_ways = [*zip(*edges, strict=True), *zip(targets, sources, weights, strict=True)]
    assert sorted(zip(tails, tails[twin], arcs["weight"], strict=True)) == sorted(both_ways)
    assert (twin[twin] == np.arange(len(arcs))).all()
    assert (np.diff(tails) >= 0).all()
    assert (arcs["start"] == np.searchsorted(tails, tails)).all()
    assert (arcs["count"] == np.bincount(tails)[tails]).all()
    assert np.bincount(arcs.machine).max() == budget.arcs_per_machine < arcs["count"].min()
    copied = [each.words for each in cluster.trace.rounds if each.primitive == "copy to lanes"]
    assert sum(copied) == 4 * 5 * len(arcs)  # four more lanes, five words an arc
    assert cluster.machines == budget.homes + 5 * machines_for(edges.size, budget)
