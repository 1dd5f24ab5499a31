"""Routes where one weight is so large that rounding could hide the others."""

import numpy as np
import pytest

import streamoracle


@pytest.mark.parametrize("layout", ["tree", "pruned", "search"])
@pytest.mark.parametrize(("steps", "unit"), [(3, 1), (3, 0.5), (30_000, 1)])
def test_one_huge_weight_hides_no_detour(layout, steps, unit):
    """Each step has a detour of 50 units, whose vertex comes first, and the last step is huge."""
    at = np.arange(steps)
    sources = np.concatenate([steps + at, at, steps + at, [2 * steps]])
    targets = np.concatenate([at, steps + at + 1, steps + at + 1, [2 * steps + 1]])
    weights = np.concatenate([np.repeat([25, 26, 1], steps) * unit, [1e15]])
    edges = {"source": sources, "target": targets, "weight": weights, "toll": weights * 0 + 1}
    oracle = streamoracle.build(edges, layout=layout, carry="toll", label_type=int)
    route = oracle.route(steps, 2 * steps + 1)
    assert route.vertices == list(range(steps, 2 * steps + 2))
    assert route.length == oracle.distance(steps, 2 * steps + 1) == 1e15 + steps * unit
    assert oracle.carried(steps, [2 * steps + 1]).tolist() == [route.carried] == [steps + 1]
