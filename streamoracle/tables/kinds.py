"""Table classes by the name that a `TableSpec` gives."""

from __future__ import annotations

from streamoracle.catalogue import METHODS, module_of
from streamoracle.tables.bunches import BunchTable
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
}


def table_class(kind: str) -> type[Table]:
    """One of those above, or one that a method brings."""
    own = (module_of(method, "method").METHOD.tables for method in METHODS)
    return KINDS.get(kind) or next(tables[kind] for tables in own if kind in tables)
