import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from streamoracle.edges.hop_diameter import hop_diameter
from tests.plans.shortcut_truth import hop_by_hop
from tests.support import Graph, small_graphs


def by_brute_force(graph):
    def hops_from(source, exact):
        steps = enumerate(hop_by_hop(graph, [source]))
        return next(hops for hops, found in steps if (found == exact).all())

    return max(hops_from(*each) for each in enumerate(graph.exact()))


@given(small_graphs(20, weights=("unit", "ties and zeros", "whole")))
def test_it_is_a_lower_bound(graph):
    found, true = hop_diameter(graph.vertices, graph.edges()), by_brute_force(graph)
    assert min(true, 1) <= found <= true


@given(st.integers(2, 40), st.integers(0, 99))
def test_it_is_exact_on_a_tree(vertices, seed):
    random, children = np.random.default_rng(seed), np.arange(1, vertices)
    tree = Graph(random.integers(children), children, random.integers(0, 4, vertices - 1) * 1.0)
    assert hop_diameter(vertices, tree.edges()) == by_brute_force(tree)


def test_an_edge_that_ties_with_a_path_counts_as_one_hop():
    triangle = Graph(np.array([0, 1, 0]), np.array([1, 2, 2]), np.array([0.1, 0.7, 0.8]))
    assert hop_diameter(3, triangle.edges()) == 1
