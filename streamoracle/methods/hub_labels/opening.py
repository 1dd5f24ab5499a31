"""Opening an exact oracle in any layout."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

from streamoracle.index.index import Index
from streamoracle.methods.hub_labels.network import Network
from streamoracle.methods.hub_labels.pruned.index import PrunedLabels
from streamoracle.methods.hub_labels.tree.index import TreeLabels
from streamoracle.store.description import Description
from streamoracle.store.file import require_sound

if TYPE_CHECKING:
    from streamoracle.edges.bundle import Arrays


def open_labels(description: Description, arrays: Arrays) -> Index:
    if description.is_searched:
        from streamoracle.methods.hub_labels.search.index import SearchIndex

        return SearchIndex.from_arrays(description, arrays)
    network = cache(lambda: Network.from_arrays(arrays, description.vertices, description.directed))
    has_edges = {"edge_counts", "edge_targets", "edge_weights"} <= arrays.keys()
    is_tree = description.layout == "tree"
    require_sound({"edges": has_edges or not (description.updatable or is_tree)})
    if is_tree:
        return TreeLabels.from_arrays(description, arrays, network)
    return PrunedLabels(description, arrays, network if has_edges else None)
