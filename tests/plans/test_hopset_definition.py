"""The hopset and its parameters against the paper's definitions, written out once more."""

from itertools import combinations, count

import numpy as np
import pytest

from streamoracle import hopset
from streamoracle.edges.hashing import draws
from streamoracle.plans.hopset_shape import HopsetShape
from tests.plans.shortcut_truth import edges_of, run
from tests.support import random_graph, survey_of


@pytest.mark.parametrize(
    ("kappa", "rho", "exponents"),
    [(2, 1 / 2, [1 / 2] * 2), (3, 1 / 3, [1 / 3] * 3), (8, 1 / 2, [1 / 8, 1 / 4, 1 / 2, 1 / 2])],
)
def test_degrees_double_in_the_exponent_and_then_stay(kappa, rho, exponents):
    shape = HopsetShape(kappa, rho)
    degrees = [shape.degree(10**6, level) for level in range(shape.top_level)]
    assert degrees == pytest.approx([10 ** (6 * exponent) for exponent in exponents])


def test_each_radius_allows_for_four_times_the_clusters_radius():
    assert HopsetShape().radii(16) == [1, 4 + 4 * 1, 16 + 4 * (1 + 8)]
    assert HopsetShape(3, 1 / 3, growth=10).radii(1000) == [1, 14, 160, 1700]


def test_the_proven_hop_bound():
    assert HopsetShape(4, 1 / 2).paper_beta(2**10, 0.5) == pytest.approx((4 * 10 / 0.5) ** 4)


def by_definition(graph, shape, seed):
    """The pairs that Elkin and Neiman join, in a connected graph. The lowest number wins a tie."""
    exact, keys, pairs = graph.exact(), survey_of(graph).keys, set()
    for number in count():
        centres, left_over, is_last = np.arange(graph.vertices), [], True
        for level, radius in enumerate(shape.radii(16 * graph.weights.min() * 2**number)):
            chance = 1 / shape.degree(graph.vertices, level) if level < shape.top_level else 0
            sampled = centres[draws(keys[centres], seed, f"hopset {number} {level}") < chance]
            between = exact[np.ix_(centres, sampled)]
            is_reached = between.min(axis=1, initial=np.inf) <= radius
            if len(sampled):
                nearest = sampled[between.argmin(axis=1)]
                pairs |= {*zip(centres[is_reached], nearest[is_reached], strict=True)}
                is_last &= is_reached.all()
            left_over.append((centres[~is_reached], radius / 2))
            centres = sampled
        for centres, reach in left_over:
            pairs |= {pair for pair in combinations(centres, 2) if is_last or exact[pair] <= reach}
        if is_last:
            break
    return {frozenset(pair) for pair in pairs if pair[0] != pair[1]}


@pytest.mark.parametrize(("seed", "weights"), [(0, (1, 4)), (1, (10, 99)), (2, (10**6, 10**7))])
@pytest.mark.parametrize("options", [{}, {"kappa": 4}, {"kappa": 3, "rho": 1 / 3, "growth": 2}])
def test_the_edges_are_those_of_the_definition(options, seed, weights):
    graph = random_graph(seed, 200, 1600, span=3)
    graph = graph._replace(weights=np.random.default_rng(seed).integers(*weights, 1600) * 1.0)
    assert np.isfinite(graph.exact()).all()
    made = edges_of(run(hopset, graph, measure=0, hop_cap="none", seed=seed, **options))
    expected = by_definition(graph, HopsetShape(**options), seed)
    assert {*map(frozenset, zip(*made[:2], strict=True))} == expected
