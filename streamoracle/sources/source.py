"""A stream that has had its first pass, with an engine to run plans over it."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from streamoracle.controller.controller import Controller
from streamoracle.controller.engine import Engine
from streamoracle.controller.progress import Progress
from streamoracle.edges.batch import Edges
from streamoracle.edges.pair_notes import PairNotes
from streamoracle.edges.survey import Survey
from streamoracle.errors import OptionError
from streamoracle.formats.node_points import NodePoints
from streamoracle.index.snapshot import Snapshot
from streamoracle.paths import FilePath
from streamoracle.request.build_size import BuildSize
from streamoracle.request.request import Request
from streamoracle.store.carried import CarriedValues
from streamoracle.store.description import Description
from streamoracle.store.sketches import Sketches
from streamoracle.tables.shard import Report


class Source(ABC):
    survey: Survey
    first_passes: dict[str, float]  # the seconds of each pass so far, by its name in the ledger
    paths: Sequence[FilePath] = ()  # of the files that it reads
    copies = 1  # of its tables that a pass divided among workers keeps on this machine
    is_changelog = False  # later records may have replaced or deleted earlier edges
    direction_sign: str | None = None  # what suggests a direction that was ignored, as a phrase
    node_points: Sequence[NodePoints] = ()  # of the inputs whose nodes have coordinates

    @property
    @abstractmethod
    def size(self) -> BuildSize:
        """The graph, and the share of a build that the fullest process holds."""

    @abstractmethod
    def replay(self) -> Iterator[Edges]:
        """One more pass, in this process."""

    @abstractmethod
    def open_engine(
        self, identity: dict[str, Any]
    ) -> AbstractContextManager[tuple[Engine, Progress]]:
        """An engine, and the progress of an interrupted run with the same `identity`, if any."""

    @abstractmethod
    def details(self) -> dict[str, Any]:
        """What the result should say about this source and its engine, as JSON."""

    def extends(self, earlier: Description) -> bool:
        """Whether the survey began with the edges of an earlier oracle."""
        return self.survey.extends(earlier.edges, earlier.fingerprint)

    def continues(self, earlier: Description) -> bool:
        """Whether this is a changelog that has grown from an earlier oracle's stream."""
        return False

    def carried_values(self, kept: Edges) -> CarriedValues:
        """Of these edges, which are each pair once and in order. Asked only under `carry`."""
        raise OptionError("--carry is for builds from files and graphs in memory")

    def pair_notes(self) -> PairNotes | None:
        """For the updates of an oracle that has kept all its edges, if the source can tell."""
        return None

    def relay(self, sketches: Iterator[Sketches]) -> Iterator[Sketches]:
        """A new oracle's sketches on their way to its file. A topic sends them on meanwhile."""
        return sketches

    def publish(self, oracle: Snapshot) -> None:  # noqa: B027 (only a topic has readers)
        """Make the oracle that was relayed available to those who know where its edges are."""

    @contextmanager
    def open_controller(
        self, request: Request, cache: int, identity: dict[str, Any]
    ) -> Iterator[Controller]:
        """A controller whose ledger has the first passes and whose edge cache is filled.

        `identity` names the job and each option that its tables depend on.
        """
        survey, options = self.survey, request.options
        labels = int(survey.keys.sum(dtype="uint64"))
        identity = {"input": f"{survey.edges} {survey.fingerprint} {labels:x}", **identity}
        with self.open_engine(identity) as (engine, progress):
            controller = Controller(engine, survey, progress, request.observer, options.max_passes)
            for name, seconds in self.first_passes.items():
                controller.record(name, Report(streamed=True, edges=survey.edges), seconds)
            controller.fill(cache)
            yield controller

    def started(self) -> float:
        """When the job began, by `time.perf_counter`, if its first passes have just ended."""
        return time.perf_counter() - sum(self.first_passes.values())
