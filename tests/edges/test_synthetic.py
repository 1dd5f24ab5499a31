import numpy as np
import pytest

from streamoracle.edges.synthetic import KINDS
from tests.support import generated


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("vertices", "edges"), [(2, 1), (3, 50), (50, 50), (90, 700)])
def test_streams_have_the_size_asked_for(kind, vertices, edges):
    graph = generated(kind, vertices, edges)
    assert len(graph.weights) == edges
    assert set(graph.sources) | set(graph.targets) == set(range(vertices))
    assert (graph.sources != graph.targets).all()
    assert (graph.weights > 0).all()
    assert kind == "geometric" or np.isfinite(graph.exact()).all()


@pytest.mark.parametrize("kind", KINDS)
def test_the_seed_decides(kind):
    first, again, other = (generated(kind, 30, 99, seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
