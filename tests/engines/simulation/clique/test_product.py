"""Routing and the min-plus product, against NumPy."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamoracle.engines.simulation.clique import product
from streamoracle.engines.simulation.clique.network import Clique
from streamoracle.engines.simulation.clique.routing import route
from streamoracle.engines.simulation.common.records import Records


def sparse(random, nodes, share, columns=None):
    matrix = random.integers(0, 50, (nodes, nodes)).astype(float)
    matrix[random.random((nodes, nodes)) >= share] = np.inf
    matrix[:, columns or nodes :] = np.inf
    return matrix


def on_nodes(matrix):
    row, column = np.nonzero(np.isfinite(matrix))
    return Records(row.copy(), column=column.copy(), distance=matrix[row, column])


def multiply(clique, left, right, limits):
    rows = on_nodes(left)
    found = product.min_plus(clique, rows.having(limit=limits[rows.machine]), on_nodes(right))
    result = np.full_like(left, np.inf)
    np.minimum.at(result, (found.machine, found["column"]), found["distance"])
    return result


@settings(max_examples=50)
@given(st.integers(1, 40), *[st.sampled_from([0, 0.05, 0.4, 1])] * 2, st.integers(0, 99))
def test_the_product_is_that_of_numpy(nodes, left_share, right_share, seed):
    random = np.random.default_rng(seed)
    left, right = sparse(random, nodes, left_share), sparse(random, nodes, right_share)
    limits = random.choice([0, 30, np.inf], nodes)
    expected = (left[:, :, None] + right).min(axis=1)
    expected[expected >= limits[:, None]] = np.inf
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(product, "_RESULTS_AT_ONCE", 20)
        assert (multiply(Clique(nodes), left, right, limits) == expected).all()


@pytest.mark.parametrize("nodes", [64, 625])
def test_a_full_matrix_times_a_thin_one_takes_logarithmic_rounds(nodes):
    random, clique = np.random.default_rng(0), Clique(nodes)
    left, right = sparse(random, nodes, 1), sparse(random, nodes, 1, math.isqrt(nodes))
    multiply(clique, left, right, np.full(nodes, np.inf))
    assert len(clique.trace) <= 8 * math.log2(nodes)


def test_relays_spread_the_messages_of_one_pair():
    clique, senders = Clique(200), np.arange(200).repeat(200)
    arrived = route(clique, "all", Records(senders, text=np.arange(200 * 200)), 199 - senders)
    assert (arrived.machine[np.argsort(arrived["text"])] == 199 - senders).all()
    assert len(clique.trace) == 2 * (2 + 1)
