"""Why a directed oracle answers `inf`: vertices that cannot both reach and be reached by most."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from streamoracle.edges.batch import Edges
from streamoracle.oracle.description import Description


def with_components(description: Description, arcs: Edges) -> Description:
    """Count the vertices outside the largest strongly connected component, if it is directed."""
    if not description.directed or description.outside_largest_component is not None:
        return description
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    count = description.vertices
    matrix = csr_array((np.ones(arcs.size), (arcs.sources, arcs.targets)), (count, count))
    largest = np.bincount(connected_components(matrix, connection="strong")[1]).max()
    return replace(description, outside_largest_component=count - int(largest))
