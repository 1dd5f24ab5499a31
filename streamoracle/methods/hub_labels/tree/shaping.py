"""Making a tree from an order of the vertices, and mending it for new edges."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import kernel
from streamoracle.edges.batch import (
    MISSING,
    Counts,
    Edges,
    Vertices,
)
from streamoracle.edges.graph import Graph
from streamoracle.methods.hub_labels.network import Network
from streamoracle.methods.hub_labels.tree.tree import SECTIONS, Tree, require_tree


class Family(NamedTuple):
    """By position."""

    parent: Vertices  # MISSING for a root
    end: Vertices  # of the subtree, which starts at its root

    @classmethod
    def of(cls, depth: Vertices) -> Family:
        require_tree((np.diff(depth.astype(np.int64), prepend=-1) <= 1).all())
        family = cls(*np.empty((2, len(depth)), np.uint32))
        _find_family(depth.astype(np.int64), family)
        return family


def elimination_tree(network: Network, graph: Graph, order: Vertices) -> Tree:
    """Take out the vertices in `order`, joining the neighbours of each: the first is its parent."""
    parent, shortcut = np.full((2, len(order)), MISSING, np.uint32)
    _eliminate(graph, order, np.zeros(len(order), np.bool_), parent, shortcut)
    return _in_preorder(network, parent)


def mended(tree: Tree, network: Network, numbers: Vertices, new: Edges) -> Tree:
    """For a network with `new` edges, in which the tree's vertices now have these `numbers`."""
    family, vertex_at = Family.of(tree.depth), np.empty_like(numbers)
    require_tree((np.bincount(tree.position, minlength=len(numbers)) == 1).all())
    vertex_at[tree.position] = numbers
    parent, visit = np.full((2, network.vertices), MISSING, np.uint32)
    has_parent = family.parent != MISSING
    parent[vertex_at[has_parent]] = vertex_at[family.parent[has_parent]]
    size = np.ones(network.vertices, np.int64)
    size[vertex_at] = family.end - np.arange(len(numbers))
    _admit_edges(new, parent, size, visit)
    return _in_preorder(network, parent)


def _in_preorder(network: Network, parent: Vertices) -> Tree:
    """From each vertex's parent. Children go by their numbers."""
    position, depth, anchor = np.empty((3, len(parent)), np.uint32)
    child, sibling = np.full((2, len(parent) + 1), MISSING, np.uint32)
    _walk(parent, child, sibling, position, depth)
    _find_anchors(network.edges, position, depth, Family.of(depth), depth.copy(), anchor)
    return Tree.from_arrays(dict(zip(SECTIONS, (position, depth, anchor), strict=True)))


@kernel
def _eliminate(
    graph: Graph, order: Vertices, is_out: NDArray[np.bool_], parent: Vertices, above: Vertices
) -> None:
    """Liu's algorithm. `above` leads quickly to the root of each tree so far."""
    for vertex in order:
        for neighbour in graph.targets[graph.offsets[vertex] : graph.offsets[vertex + 1]]:
            while is_out[neighbour]:
                following, above[neighbour] = above[neighbour], vertex
                if following == MISSING:
                    parent[neighbour] = vertex
                    break
                neighbour = following
        is_out[vertex] = True


@kernel
def _walk(
    parent: Vertices, child: Vertices, sibling: Vertices, position: Vertices, depth: Vertices
) -> None:
    """The roots count as children of one more vertex."""
    count = len(parent)
    for vertex in range(count - 1, -1, -1):
        owner = count if parent[vertex] == MISSING else parent[vertex]
        sibling[vertex], child[owner] = child[owner], vertex
    at, level = child[count], 0
    for place in range(count):
        position[at], depth[place] = place, level
        if child[at] != MISSING:
            at, level = child[at], level + 1
            continue
        while level and sibling[at] == MISSING:
            at, level = parent[at], level - 1
        at = sibling[at]


@kernel
def _find_family(depth: Counts, family: Family) -> None:
    parent, end = family
    for place in range(len(depth)):
        above, end[place] = place - 1, place + 1
        while depth[place] and depth[above] >= depth[place]:
            above = parent[above]
        parent[place] = above if depth[place] else MISSING
    for place in range(len(depth) - 1, -1, -1):
        if depth[place]:
            end[parent[place]] = max(end[parent[place]], end[place])


@kernel
def _find_anchors(
    edges: Edges,
    position: Vertices,
    depth: Vertices,
    family: Family,
    highest: Vertices,
    anchor: Vertices,
) -> None:
    """`highest` becomes the least depth that an edge from each subtree leads to."""
    parent, end = family
    for edge in range(len(edges.weights)):
        one, other = position[edges.sources[edge]], position[edges.targets[edge]]
        highest[max(one, other)] = min(highest[max(one, other)], depth[min(one, other)])
    for place in range(len(depth) - 1, -1, -1):
        if depth[place]:
            highest[parent[place]] = min(highest[parent[place]], highest[place])
    whole = 0
    for place in range(len(depth)):
        anchor[place], above = place, parent[place]
        if not depth[place]:
            whole = end[place] - place
        elif anchor[above] != above:
            anchor[place] = anchor[above]
        elif highest[place] >= depth[above] and 2 * (end[place] - place) < whole:
            anchor[place] = above  # pockets do not nest, so a large one would hide many small ones


@kernel
def _admit_edges(edges: Edges, parent: Vertices, size: Counts, visit: Vertices) -> None:
    """Make one end of each edge an ancestor of the other. `size` is kept right for the roots."""
    for edge in range(len(edges.weights)):
        one, other = edges.sources[edge], edges.targets[edge]
        root, visit[one] = one, edge
        while parent[root] != MISSING:
            root = parent[root]
            visit[root] = edge
        common = other  # becomes their lowest common ancestor, or else the other's root
        while visit[common] != edge and parent[common] != MISSING:
            common = parent[common]
        if visit[common] != edge:  # two trees: hang the smaller under the edge's end in the larger
            if size[root] <= size[common]:
                parent[root] = other
            else:
                parent[common] = one
            size[root] = size[common] = size[root] + size[common]
        elif common != one and common != other:  # move one end to just above that ancestor
            above = parent[one]
            for vertex in range(len(parent)):
                parent[vertex] = above if parent[vertex] == one else parent[vertex]
            parent[one], size[one] = parent[common], size[common]
            parent[common] = one
