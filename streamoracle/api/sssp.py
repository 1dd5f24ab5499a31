"""Distances from one vertex, or from the nearest of several, to all."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from streamoracle.api import shortcuts
from streamoracle.api.jobs import Result, job_cache, job_request, run_described
from streamoracle.api.options import HOPSET_OPTIONS, whole_number
from streamoracle.api.shortcuts import Prepare, Prepared
from streamoracle.api.source import Request, Source, open_source
from streamoracle.controller.controller import Controller
from streamoracle.controller.observer import Observer
from streamoracle.edges.batch import LabelColumn
from streamoracle.edges.columns import as_column
from streamoracle.errors import OptionError
from streamoracle.files import FilePath
from streamoracle.plans.sssp import Reached, sssp_plan

_OPTIONS = ("epsilon", "max_passes", "hopset", "hopset_file", "spanner", *HOPSET_OPTIONS)


def sssp(edges: object, sources: object, *, hops: int | None = None, **options: Any) -> Result:
    """The distance to every vertex from `sources`: one label, or the nearest of several.

    The result has the columns vertex and distance, which is infinite where no path leads. Distances
    are exact, or within 1 + `epsilon`; with `hops` they are exactly those of the shortest paths of
    at most so many edges. `edges` is as for `build`, and the options are those of
    `streamoracle sssp` with underscores.
    """
    labels = source_labels(sources)
    request = sssp_request(options, labels, hops, Observer(), None)
    with open_source(edges, request) as source:
        return solve(source, request, labels, hops)


def source_labels(sources: Any) -> LabelColumn:
    """One label, or several."""
    several = isinstance(sources, Iterable) and not isinstance(sources, str | bytes)
    return as_column(sources if several else [sources])


def sssp_request(
    given: Mapping[str, Any],
    labels: LabelColumn,
    hops: int | None,
    observer: Observer,
    output: FilePath | None,
) -> Request:
    """Check what `solve` will be given, before any edge is read."""
    request = job_request(given, _OPTIONS, observer, output)
    check_search(request, labels, hops)
    return request


def check_search(request: Request, labels: LabelColumn, hops: int | None) -> None:
    if not len(labels):
        raise OptionError("name at least one vertex to start from")
    if hops is not None:
        whole_number("hops", hops, 0)
        if request.options.epsilon:
            raise OptionError("--hops gives exact lengths, so it cannot go with --epsilon")


def solve(
    source: Source,
    request: Request,
    labels: LabelColumn,
    hops: int | None = None,
    prepare: Prepare = shortcuts.prepare,
) -> Result:
    """Run the plan from the vertices with these labels, over any source."""
    survey, options = source.survey, request.options
    sources = np.unique(survey.labels.find_all(labels))
    hops = None if hops is None else int(hops)

    def job(controller: Controller) -> tuple[Reached, Prepared]:
        prepared = prepare(controller, survey, request)
        over = replace(prepared.over, epsilon=options.epsilon)
        return controller.run(sssp_plan(survey.vertices, sources, over, hops)), prepared

    settles = options.spanner is None and (hops is None or options.hopset)
    identity = {
        "job": "sssp",
        "the digest of the sources": hashlib.sha256(sources.data).hexdigest()[:12],
        "hops": hops,
        "epsilon": options.epsilon,
        **shortcuts.identity(request),
    }
    cache = job_cache(source, options, settles)
    ((distances, finished), prepared), facts = run_described(source, request, cache, identity, job)
    if not finished:
        request.observer.notice(
            "the passes ran out first: distances are upper bounds, with no limit on their stretch"
        )
    certified = finished and hops is None
    info = {
        "sources": len(sources),
        "reached": int(np.isfinite(distances).sum()),
        "epsilon": options.epsilon,
        "hops": hops,
        "finished": finished,
        "stretch_bound": (1 + options.epsilon) * prepared.stretch if certified else None,
        **prepared.details,
        **facts,
    }
    vertices = survey.labels.take(np.arange(survey.vertices))
    return Result({"vertex": vertices, "distance": distances}, info)
