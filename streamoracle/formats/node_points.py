"""The coordinates among the attributes of a graph's nodes, gathered while its edges are read."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from streamoracle.formats.axes import best_axes


class NodePoints:
    """The first node that has coordinates names their two attributes for all."""

    def __init__(self) -> None:
        self.labels: list[Any] = []
        self.names: tuple[str, ...] = ()
        self.values: tuple[list[Any], list[Any]] = [], []
        self.crs = ""  # as the graph states it

    def add(self, label: object, attributes: Mapping[Any, Any]) -> None:
        if not self.names and len(attributes) > 1:
            keys = [key for key in attributes if isinstance(key, str)]
            if axes := best_axes(keys):
                self.names = keys[axes.x], keys[axes.y]
        if self.names and all(name in attributes for name in self.names):
            self.labels.append(label)
            for values, name in zip(self.values, self.names, strict=True):
                values.append(attributes[name])

    def add_graph(self, graph: Any) -> None:
        """One of NetworkX."""
        self.crs = str(graph.graph.get("crs") or "")
        for node, attributes in graph.nodes(data=True):
            self.add(node, attributes)
