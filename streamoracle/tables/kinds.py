"""The tables that any job may use. A method may bring its own."""

from __future__ import annotations

from streamoracle.tables.bunches import BunchTable
from streamoracle.tables.links import LinkTable
from streamoracle.tables.near_edges import NearEdgeTable
from streamoracle.tables.nearest import NearestTable
from streamoracle.tables.pivots import PivotTable
from streamoracle.tables.table import Table

KINDS: tuple[type[Table], ...] = (PivotTable, BunchTable, LinkTable, NearestTable, NearEdgeTable)
