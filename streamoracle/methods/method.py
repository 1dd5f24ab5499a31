"""The seam between the jobs and the methods. Each method's `method.METHOD` fills it in."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from streamoracle.catalogue import DEFAULT_METHOD, METHODS, module_of
from streamoracle.controller.controller import Controller
from streamoracle.edges.batch import LabelledEdges
from streamoracle.oracle.description import Description
from streamoracle.oracle.file import OracleFile
from streamoracle.oracle.oracle import Oracle, stored
from streamoracle.oracle.patch import Patch
from streamoracle.oracle.writer import CountingWriter
from streamoracle.request.options import BuildOptions
from streamoracle.request.request import Request, directed_as
from streamoracle.shortcuts.prepare import Prepare
from streamoracle.sources.source import Source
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
        self, source: Source, request: Request, last: OracleFile
    ) -> tuple[Patch, Description] | None:
        """What the survey adds to the last version. None if that takes a whole build."""


class Update(Protocol):
    def __call__(
        self, last: OracleFile, changes: Iterable[LabelledEdges], threads: int, may_reorder: bool
    ) -> OracleFile:
        """A row sets its pair's weight. `last` stays valid, and the result is not written yet."""


@dataclass(frozen=True, kw_only=True)
class Method:
    is_asked_for: Callable[[Request], bool] = lambda _: False  # if none is, the default serves
    settle: Callable[[Request], BuildOptions]  # completes the options, or refuses them
    inherit: Callable[[Request, OracleFile], BuildOptions]  # those that its earlier oracle fixes
    build: Callable[[Source, Request, Prepare], Build]
    estimate: Callable[[Source, Request], dict[str, Any]] | None = None  # beside that for each k
    patcher: Callable[[], Patcher] | None = None
    update: Update | None = None
    tables: Mapping[str, type[Table]] = field(default_factory=dict)  # beside `tables.kinds`


def method_named(name: str) -> Method:
    return module_of(name, "method").METHOD


def method_for(request: Request) -> Method:
    asked = (each for each in map(method_named, METHODS) if each.is_asked_for(request))
    return next(asked, method_named(DEFAULT_METHOD))


def settled(request: Request, earlier: Oracle | None = None) -> Request:
    """With checked options. What they leave open is as in the `earlier` oracle."""
    if earlier is not None:
        request = directed_as(request, stored(earlier))
    given, method = request.options, method_for(request)
    request = request._replace(options=method.settle(request))
    if earlier is None:
        return request
    file, options = stored(earlier), request.options
    if method in (own := method_named(file.description.method), method_named(DEFAULT_METHOD)):
        as_given = replace(options, stretch=given.stretch)
        options = own.inherit(request._replace(options=as_given), file)
    if file.description.paths and not (options.hopset or options.hopset_file):
        options = replace(options, paths=True)
    return settled(request._replace(options=options))
