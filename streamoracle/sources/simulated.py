"""A source whose engine is a network of simulated machines, which hold the whole graph."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from streamoracle.controller.engine import Engine
from streamoracle.controller.progress import Progress
from streamoracle.edges.batch import Edges
from streamoracle.request.build_size import BuildSize
from streamoracle.sources.source import Source


class SimulatedSource(Source):
    """Each model's subclass sets `engine`, from `read_input`, and adds its counts to `details`."""

    engine: Engine

    def __init__(self, local: Source) -> None:
        self.survey, self.first_passes = local.survey, dict(local.first_passes)
        self._local, self.direction_sign = local, local.direction_sign

    @property
    def size(self) -> BuildSize:
        return self._local.size

    def read_input(self) -> Edges:
        """The second and last pass, which hands all edges to the machines."""
        started = time.perf_counter()
        edges = Edges.join(list(self.replay()))
        self.first_passes["input"] = time.perf_counter() - started
        return edges

    def replay(self) -> Iterator[Edges]:
        return self._local.replay()

    @contextmanager
    def open_engine(self, identity: dict[str, Any]) -> Iterator[tuple[Engine, Progress]]:
        yield self.engine, Progress(identity)

    def details(self) -> dict[str, Any]:
        return self._local.details()
