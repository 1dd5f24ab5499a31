"""What the tables of both layouts have in common."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import (
    Edges,
)
from streamoracle.tables.table import Table


class LabelTable(Table):
    """Hub labels of the held edges, made in one go when the phase starts."""

    sharded = False
    checkpointed = False  # the same edges give the same labels, about as quickly as loading would

    @abstractmethod
    def exceed(self, edges: Edges) -> NDArray[np.bool_]:
        """Whether the labels' answer for each edge's ends is more than its weight."""
