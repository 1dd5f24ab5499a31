"""What the two simulations share: a source whose engine is a network of simulated machines."""

from __future__ import annotations

import csv
import io
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, BinaryIO, Protocol, TypeVar

from streamoracle.api.building import make_request
from streamoracle.api.local import open_local
from streamoracle.api.options import DEFAULT_K, LARGEST_KAPPA, BuildOptions, is_url
from streamoracle.api.shortcuts import Prepared, hopset_shape
from streamoracle.api.sizing import Shape
from streamoracle.api.source import Request, Source
from streamoracle.controller.controller import Controller
from streamoracle.controller.engine import Engine
from streamoracle.controller.observer import Observer
from streamoracle.controller.progress import Progress
from streamoracle.edges.batch import Edges
from streamoracle.edges.survey import Survey
from streamoracle.engines.simulation.trace import Round
from streamoracle.errors import OptionError
from streamoracle.files import FilePath
from streamoracle.plans.hopset_shape import HopsetShape
from streamoracle.tables.shard import Report

Result = TypeVar("Result")

_MEANINGFUL = {"k", "epsilon", "seed", "sampling", "hopset", "spanner", "threads"}
_MEANINGFUL |= {"kappa", "rho", "growth", "hop_cap"}


class Model(Protocol):
    """One of the two models, set up for one graph."""

    @property
    def engine(self) -> Engine: ...

    def prepare(self, controller: Controller, survey: Survey, request: Request) -> Prepared:
        """As `api.shortcuts.prepare`."""

    def details(self) -> dict[str, Any]:
        """Its counts, as JSON."""


class SimulatedSource:
    """See `api.source.Source`. Its two passes are the survey and the dealing of the edges."""

    def __init__(self, local: Source, model: Model, dealing_seconds: float) -> None:
        self.survey, self.survey_seconds = local.survey, local.survey_seconds
        self._local, self._model, self._dealing_seconds = local, model, dealing_seconds

    @property
    def shape(self) -> Shape:
        return self._local.shape

    def replay(self) -> Iterator[Edges]:
        return self._local.replay()

    def run(self, identity: dict[str, Any], job: Callable[[Engine, Progress], Result]) -> Result:
        return job(self._model.engine, Progress(identity))

    def prepare(self, controller: Controller, survey: Survey, request: Request) -> Prepared:
        controller.record(
            "input", Report(True, survey.edges, 0, 0, 0, False), self._dealing_seconds
        )
        return self._model.prepare(controller, survey, request)

    def details(self) -> dict[str, Any]:
        return {**self._local.details(), **self._model.details()}


Chosen = TypeVar("Chosen", bound=Model)


@contextmanager
def simulating(
    edges: object, request: Request, make: Callable[[Survey, Edges], Chosen]
) -> Iterator[tuple[SimulatedSource, Chosen]]:
    """Read the graph, and give all of it to the model that `make` sets up."""
    if any(map(is_url, edges[:1000] if isinstance(edges, list | tuple) else [edges])):
        raise OptionError("the simulations read files and graphs in memory, not Kafka")
    with open_local(edges, request) as local:
        started = time.perf_counter()
        model = make(local.survey, Edges.join(list(local.replay())))
        yield SimulatedSource(local, model, time.perf_counter() - started), model


def simulation_request(
    given: Mapping[str, Any], observer: Observer, output: FilePath | None
) -> Request:
    """As `make_request`, without the options that are about passes over a stream."""
    for name, default in vars(BuildOptions()).items():
        if name not in _MEANINGFUL and given.get(name, default) is not default:
            flag = "--" + name.removesuffix("_oracle").replace("_", "-")
            raise OptionError(f"{flag} has no meaning in a simulation: it is for `replay`")
    request = make_request(dict(given), observer, output)
    options = replace(request.options, k=request.options.k or DEFAULT_K, edge_cache=0)
    return request._replace(options=options)


def paper_shape(options: BuildOptions, survey: Survey) -> HopsetShape:
    """The Elkin-Neiman hopset's parameters, by default the paper's κ = 1/ρ = k."""
    least = max(options.k or DEFAULT_K, 2, 1 / (options.rho or 1))
    kappa = options.kappa or min(least, LARGEST_KAPPA)
    shape = hopset_shape(replace(options, kappa=kappa, rho=options.rho or 1 / kappa), survey)
    return shape._replace(room=None, most_edges=None)  # the model's limits apply, not the host's


def write_trace(stream: BinaryIO, rounds: Sequence[Round]) -> None:
    """A line of CSV for each round."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([Round._fields, *rounds])
    stream.write(text.getvalue().encode())
