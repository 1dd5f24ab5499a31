"""Table classes by the name that a `TableSpec` gives."""

from __future__ import annotations

from streamoracle.tables.bunches import BunchTable
from streamoracle.tables.hub_labels.needed_edges import NeededEdgeTable
from streamoracle.tables.hub_labels.table import HubLabelTable
from streamoracle.tables.links import LinkTable
from streamoracle.tables.near_edges import NearEdgeTable
from streamoracle.tables.nearest import NearestTable
from streamoracle.tables.pivots import PivotTable
from streamoracle.tables.table import Table

KINDS: dict[str, type[Table]] = {
    "pivots": PivotTable,
    "bunches": BunchTable,
    "links": LinkTable,
    "nearest": NearestTable,
    "near edges": NearEdgeTable,
    "hub labels": HubLabelTable,
    "needed edges": NeededEdgeTable,
}
