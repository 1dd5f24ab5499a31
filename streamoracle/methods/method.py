"""The seam between the jobs and the methods. Each method's `method` module fills it in."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Protocol

from streamoracle.controller.controller import Controller
from streamoracle.controller.observer import Observer
from streamoracle.edges.batch import LabelledEdges
from streamoracle.index.snapshot import Snapshot
from streamoracle.request.machine import usable_memory
from streamoracle.request.options import BuildOptions
from streamoracle.request.request import Request
from streamoracle.shortcuts.prepare import Prepare
from streamoracle.sources.source import Source
from streamoracle.store.description import Description
from streamoracle.store.patch import Patch
from streamoracle.store.writer import CountingWriter
from streamoracle.tables.table import Table


class Build(Protocol):
    """One build. Its methods are called in this order."""

    cache: int  # edges

    def identity(self) -> dict[str, Any]:
        """What the tables depend on, beside the edges."""

    def fill_tables(self, controller: Controller) -> None: ...

    def store(
        self, controller: Controller, writer: CountingWriter, common: Description
    ) -> Description:
        """Write the oracle's sections, and add the method's part to its description."""


class Patcher(Protocol):
    """Works out a follower's versions, one after the other."""

    def patch(
        self, source: Source, request: Request, last: Snapshot
    ) -> tuple[Patch, Description] | None:
        """What the survey adds to the last version. None if that takes a whole build."""


@dataclass(frozen=True)
class Leeway:
    """Lets an update put the index in a new order or layout, where that suits the new graph."""

    layout: str | None = None  # that is asked for
    memory: int = field(default_factory=usable_memory)  # bytes
    observer: Observer = field(default_factory=Observer)


class Update(Protocol):
    def __call__(
        self,
        last: Snapshot,
        changes: Iterable[LabelledEdges],
        threads: int,
        leeway: Leeway | None = None,
    ) -> Snapshot:
        """A row sets its pair's weight. `last` stays valid, and the result is not written yet.

        Without `leeway`, the result depends on `last` and the rows alone, and so is the same for
        all readers of a patch.
        """


@dataclass(frozen=True, kw_only=True)
class Method:
    is_asked_for: Callable[[Request], bool] = lambda _: False  # if none is, the default serves
    settle: Callable[[Request], BuildOptions]  # completes the options, or refuses them
    inherit: Callable[[Request, Snapshot], BuildOptions]  # those that its earlier oracle fixes
    build: Callable[[Source, Request, Prepare], Build]
    estimate: Callable[[Source, Request], dict[str, Any]] | None = None  # beside that for each k
    patcher: Callable[[], Patcher] | None = None
    update: Update | None = None
    tables: tuple[type[Table], ...] = ()  # beside `tables.kinds`
