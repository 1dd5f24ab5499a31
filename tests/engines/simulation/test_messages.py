"""Receivers act on what they receive: a message that is changed on its way changes the outcome."""

import numpy as np
import pytest

import streamoracle
from streamoracle.engines.simulation.clique.network import Clique
from streamoracle.engines.simulation.mpc.cluster import Cluster
from tests.support import all_bounds, path_graph

PATH = path_graph(40)
MACHINES = {"gamma": 0.01, "constant": 400, "weight": 3}


@pytest.fixture
def alter(monkeypatch):
    """Gives a function that has one field of one primitive's messages changed on arrival."""

    def install(network, primitive, field, change):
        exchange = network.exchange

        def altered(self, name, *arguments):
            records = exchange(self, name, *arguments)
            return (
                records.having(**{field: change(records[field])}) if name == primitive else records
            )

        monkeypatch.setattr(network, "exchange", altered)

    return install


def farthest(found):
    return found.result.table["distance"].to_numpy().max()


def test_the_oracle_is_what_reached_the_coordinator(alter):
    alter(Clique, "gather", "distance", lambda distance: 2 * distance)
    assert streamoracle.simulate_clique(tuple(PATH), weight=3, k=1).oracle.distance(3, 8) == 10


def test_the_baseline_is_what_reached_the_coordinator(alter):
    alter(Clique, "gather", "weight", lambda weight: 2 * weight)
    table = streamoracle.simulate_clique_spanner(tuple(PATH), 2, weight=3).result.table
    assert table["weight"].to_pylist() == [2] * 39


def test_a_node_knows_a_new_edge_from_its_message(alter):
    """The lower end tells the higher one, so only the way up is changed."""
    alter(Clique, "new edges", "weight", lambda weight: 3 * weight)
    up, down = (
        streamoracle.simulate_clique_sssp(tuple(PATH), end, weight=3, spanner=1) for end in (0, 39)
    )
    assert (farthest(up), farthest(down)) == (3 * 39, 39)


def test_nodes_take_the_length_of_a_hop_from_the_announcement(alter):
    assert len(streamoracle.simulate_clique_spanner(tuple(PATH), 1, weight=3).result) == 39
    alter(Clique, "announce", "value", np.zeros_like)
    assert len(streamoracle.simulate_clique_spanner(tuple(PATH), 1, weight=3).result) == 0


def test_nodes_end_a_phase_when_they_hear_so(alter):
    rounds = len(streamoracle.simulate_clique_sssp(tuple(PATH), 0, weight=3).trace)
    verdicts = iter([0, 1])
    alter(Clique, "announce", "value", lambda value: value * next(verdicts))
    assert len(streamoracle.simulate_clique_sssp(tuple(PATH), 0, weight=3).trace) == rounds + 2


@pytest.mark.parametrize(("network", "primitive"), [(Clique, "announce"), (Cluster, "agree")])
def test_machines_that_hear_different_announcements_cannot_go_on(alter, network, primitive):
    alter(network, primitive, "value", lambda value: value + (np.arange(len(value)) == 1)[:, None])
    with pytest.raises(ValueError, match="with the same value"):
        if network is Clique:
            streamoracle.simulate_clique(tuple(PATH), weight=3)
        else:
            streamoracle.simulate_mpc(tuple(PATH), **MACHINES)


@pytest.mark.parametrize("alpha", [1, 4])
def test_a_lane_has_the_arcs_that_were_copied_to_it(alter, alpha):
    alter(Cluster, "copy to lanes", "block", np.zeros_like)
    built = streamoracle.simulate_mpc(
        tuple(PATH), k=1, variant="extra-space", alpha=alpha, **MACHINES
    )
    assert (all_bounds(built.oracle)[1] == PATH.exact()).all() == (alpha == 1)
