"""The graph that a job's tables run over: the stream, with a hopset or through a spanner."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from streamoracle.controller.controller import Controller
from streamoracle.edges.batch import Edges
from streamoracle.edges.survey import Survey
from streamoracle.formats.display import format_size
from streamoracle.plans.hopset import hopset_plan
from streamoracle.plans.hopset_shape import HopsetShape
from streamoracle.plans.spanner import spanner_plan
from streamoracle.request.build_size import BuildSize, held_bytes
from streamoracle.request.options import DEFAULT_K, HOPSET_OPTIONS, LARGEST_KAPPA, BuildOptions
from streamoracle.request.request import Request
from streamoracle.request.sizing import memory_limit
from streamoracle.tables.phase import Phase

_EXPLORATIONS_SHARE = 6  # they may hold 1/6 of the free memory: half, less room for copies
_HOPSET_EDGE_BYTES = 100  # at the peak: as held arcs, and while new ones are merged in
_SPANNER_EDGE_BYTES = 160  # at the peak: in a hash table, as entries, and while being merged


class Prepared(NamedTuple):
    """By default, the input's own graph."""

    graph: Phase = Phase("", ())  # without tables: its `held` and `stream` say which graph to use
    stretch: int = 1  # distances in that graph are at most this many times those of the input
    details: Mapping[str, Any] = {}  # for the result's description, as JSON

    def with_edges(self, hopset: Edges, details: dict[str, Any]) -> Prepared:
        graph = replace(self.graph, held=Edges.join([self.graph.held, hopset]))
        details = {**self.details, "hopset": {"edges": hopset.size, **details}}
        return Prepared(graph, self.stretch, details)


Prepare = Callable[[Controller, Survey, Request], Prepared]


def prepare(controller: Controller, survey: Survey, request: Request) -> Prepared:
    """Run the plans that come before the job's own: a spanner, then a hopset on that."""
    options, prepared = request.options, Prepared()
    saved = options.hopset_file
    if options.spanner is not None:
        warn_of_large_spanner(survey, options.spanner, request)
        prepared = through_spanner(controller, survey, options.spanner, options.seed)
    if saved is not None:
        from streamoracle.shortcuts.hopset_file import CHECKING, load_hopset

        edges = load_hopset(saved, controller, survey)
        details = {"passes": _passes(controller, CHECKING), "file": str(saved)}
        return prepared.with_edges(edges, details)
    if not options.hopset:
        return prepared
    if controller.progress.ledger.cached_edges >= survey.edges:
        request.observer.notice("the whole graph fits in the edge cache: a hopset saves no passes")
    return with_hopset(controller, survey, hopset_shape(options, survey), options.seed, prepared)


def through_spanner(controller: Controller, survey: Survey, t: int, seed: int) -> Prepared:
    """If the passes run out there is no spanner, and the job is left with the stream."""
    edges, finished = controller.run(spanner_plan(survey, t, seed, Prepared().graph))
    graph = Phase("", (), held=edges, stream=not finished)
    if not finished:
        return Prepared(graph)
    details = {"t": t, "edges": edges.size, "passes": _passes(controller, "spanner")}
    return Prepared(graph, 2 * t - 1, {"spanner": details})


def warn_of_large_spanner(survey: Survey, t: int, request: Request) -> None:
    """Only a notice, since real spanners are often far below the bound on their size."""
    edges = min(survey.edges, round(t * survey.vertices ** (1 + 1 / t)))
    need = BuildSize.of(survey, request.options).beside_tables(1) + edges * _SPANNER_EDGE_BYTES
    if need > (limit := memory_limit(request.options)):
        request.observer.notice(
            f"the spanner may keep up to {edges:,} edges and need {format_size(need)}, and the "
            f"limit is {format_size(limit)}: a larger T keeps fewer"
        )


def with_hopset(
    controller: Controller, survey: Survey, shape: HopsetShape, seed: int, prepared: Prepared
) -> Prepared:
    """Add a hopset for the graph of `prepared`."""
    edges, finished = controller.run(hopset_plan(survey, shape, seed, prepared.graph))
    details = {
        "passes": _passes(controller, "hopset"),
        "finished": finished,
        **{name: getattr(shape, name) for name in ("kappa", "rho", "growth", "hop_cap")},
    }
    return prepared.with_edges(edges, details)


def hopset_shape(options: BuildOptions, survey: Survey) -> HopsetShape:
    """The options' parameters, with defaults that suit them and the memory limit."""
    default = HopsetShape()
    rho = options.rho or default.rho
    kappa = options.kappa or max(default.kappa, 1 / rho)
    shape = HopsetShape(kappa, max(rho, 1 / kappa), options.growth or default.growth)
    empty = BuildSize.of(survey, options).beside_tables(shape.top_level + 1)
    free = max(memory_limit(options) - empty, 0)
    room = options.batch_entries or free // held_bytes(_EXPLORATIONS_SHARE, 0)
    return shape._replace(
        hop_cap=options.hop_cap,
        room=max(room, survey.vertices),  # what a single exploration may need
        most_edges=free // _HOPSET_EDGE_BYTES,
    )


def memory_left(prepared: Prepared, survey: Survey, options: BuildOptions) -> int:
    """For the job's own tables. The allocator keeps what a hopset's explorations have held."""
    left = memory_limit(options) - prepared.graph.held.size * _HOPSET_EDGE_BYTES
    room = hopset_shape(options, survey).room if options.hopset else None
    return left - held_bytes(_EXPLORATIONS_SHARE // 2 * (room or 0), 0)


def paper_shape(options: BuildOptions, survey: Survey) -> HopsetShape:
    """The parameters for a simulation: by default the paper's κ = 1/ρ = k."""
    least = max(options.k or DEFAULT_K, 2, 1 / (options.rho or 1))
    kappa = options.kappa or min(least, LARGEST_KAPPA)
    shape = hopset_shape(replace(options, kappa=kappa, rho=options.rho or 1 / kappa), survey)
    return shape._replace(room=None, most_edges=None)  # the model's limits apply, not the host's


def identity(request: Request) -> dict[str, Any]:
    """The options that `prepare` depends on, which a checkpoint must agree with."""
    options = request.options
    names = ["hopset", "spanner", *(HOPSET_OPTIONS if options.hopset else ())]
    chosen = {name: getattr(options, name) for name in names}
    if options.hopset and options.batch_entries is None:
        chosen["the memory limit, which sets the hopset's batches,"] = memory_limit(options)
    if options.hopset_file is not None:
        chosen["hopset"] = "from a file"
    return chosen


def _passes(controller: Controller, phase: str) -> int:
    steps = controller.progress.ledger.steps
    return sum(step.number is not None and step.phase == phase for step in steps)
