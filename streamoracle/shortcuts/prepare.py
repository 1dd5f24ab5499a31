"""The graph that a job's tables run over: the stream, with a hopset or through a spanner."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from streamoracle.compute.allocator import release_free_memory
from streamoracle.controller.controller import Controller
from streamoracle.edges.batch import Edges
from streamoracle.edges.survey import Survey
from streamoracle.formats.display import format_size
from streamoracle.paths import FilePath
from streamoracle.plans.hopset import hopset_plan
from streamoracle.plans.hopset_shape import HopsetShape
from streamoracle.plans.spanner import spanner_plan
from streamoracle.request.build_size import BuildSize
from streamoracle.request.options import HOPSET_OPTIONS, BuildOptions
from streamoracle.request.request import Request
from streamoracle.request.sizing import memory_limit
from streamoracle.shortcuts.parameters import HOPSET_EDGE_BYTES, bytes_per_entry, stream_shape
from streamoracle.tables.phase import Phase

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
    if options.spanner is not None:
        warn_of_large_spanner(survey, options.spanner, request)
        prepared = through_spanner(controller, survey, options.spanner, options.seed)
    if options.hopset_file is not None:
        return prepared.with_edges(*saved_hopset(controller, survey, options.hopset_file))
    if not options.hopset:
        return prepared
    if controller.progress.ledger.cached_edges >= survey.edges:
        request.observer.notice("the whole graph fits in the edge cache: a hopset saves no passes")
    shape = stream_shape(as_resumed(options, controller), survey)
    return with_hopset(controller, survey, shape, options.seed, prepared)


def saved_hopset(
    controller: Controller, survey: Survey, path: FilePath
) -> tuple[Edges, dict[str, Any]]:
    """Its edges and its details. Checking a short file takes passes."""
    from streamoracle.shortcuts.hopset_file import CHECKING, load_hopset

    edges = load_hopset(path, controller, survey)
    return edges, {"passes": _passes(controller, CHECKING), "file": str(path)}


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
    release_free_memory()  # or the job's own tables would come on top of the explorations' remains
    details = {
        "passes": _passes(controller, "hopset"),
        "finished": finished,
        **{name: getattr(shape, name) for name in ("kappa", "rho", "growth", "hop_cap")},
    }
    return prepared.with_edges(edges, details)


def memory_left(prepared: Prepared, survey: Survey, options: BuildOptions) -> int:
    """For the job's own tables. An allocator may keep what a hopset's explorations have held."""
    left = memory_limit(options) - prepared.graph.held.size * HOPSET_EDGE_BYTES
    if not options.hopset:
        return left
    shape = stream_shape(options, survey)
    return left - (shape.room or 0) * bytes_per_entry(shape)


def identity(request: Request) -> dict[str, Any]:
    """The options that `prepare` depends on, which a checkpoint must agree with."""
    options = request.options
    names = ["hopset", "spanner", *(HOPSET_OPTIONS if options.hopset else ())]
    chosen = {name: getattr(options, name) for name in names}
    if options.hopset:
        chosen["hop_cap"] = None if options.hop_cap == "none" else options.hop_cap or "auto"
    if options.hopset and options.batch_entries is None:
        chosen["the memory limit, which sets the hopset's batches,"] = memory_limit(options)
    if options.hopset_file is not None:
        chosen["hopset"] = "from a file"
    return chosen


def as_resumed(options: BuildOptions, controller: Controller) -> BuildOptions:
    """A checkpoint without a hop cap goes on without one, also under the default `auto`."""
    is_uncapped = controller.progress.identity.get("hop_cap", "auto") is None
    return replace(options, hop_cap="none") if is_uncapped else options


def _passes(controller: Controller, phase: str) -> int:
    steps = controller.progress.ledger.steps
    return sum(step.number is not None and step.phase == phase for step in steps)
