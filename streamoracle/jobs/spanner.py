"""Thinning a graph to a spanner."""

from __future__ import annotations

from streamoracle.jobs.result import Result, edge_result, job_cache, run_facts
from streamoracle.request.request import Request
from streamoracle.shortcuts.prepare import through_spanner, warn_of_large_spanner
from streamoracle.sources.source import Source
from streamoracle.tables.links import in_order


def find_spanner(source: Source, request: Request, t: int) -> Result:
    survey, seed, started = source.survey, request.options.seed, source.started()
    warn_of_large_spanner(survey, t, request)
    cache = job_cache(source, request.options, settles=False)
    identity = {"job": "spanner", "t": t, "seed": seed}
    with source.open_controller(request, cache, identity) as controller:
        prepared = through_spanner(controller, survey, t, seed)
        facts = run_facts(source, controller, seed, started)
    info = {"stretch_bound": prepared.stretch, **prepared.details, **facts}
    return edge_result(in_order(prepared.graph.held), survey.labels, info)
