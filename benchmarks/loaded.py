"""A graph in memory, as exact tools want it."""

from __future__ import annotations

import statistics
from pathlib import Path

import numpy as np

from benchmarks.harness import best_seconds
from streamoracle.api.places import open_source
from streamoracle.api.requests import make_request
from streamoracle.controller.observer import Observer
from streamoracle.queries.dijkstra import ExactGraph


class LoadedGraph(ExactGraph):
    def __init__(self, path: Path, directed: bool = False) -> None:
        with open_source(path, make_request({"directed": directed}, Observer(), None)) as source:
            super().__init__(source.survey.vertices, source.replay(), directed)
        self.labels = source.survey.labels

    def dijkstra_seconds(self) -> float:
        """The median over some sources."""
        sources = np.random.default_rng(0).integers(len(self.labels), size=9).tolist()
        return statistics.median(best_seconds(lambda s=s: self.distances_from(s)) for s in sources)
