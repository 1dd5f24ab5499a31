"""Distances from one vertex, or from the nearest of several, to all."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from streamoracle.edges.batch import LabelColumn
from streamoracle.edges.columns import as_column
from streamoracle.errors import OptionError
from streamoracle.jobs.result import Result, job_cache, run_facts
from streamoracle.options import whole_number
from streamoracle.plans.sssp import sssp_plan
from streamoracle.request.options import BuildOptions
from streamoracle.request.request import Request
from streamoracle.results.outputs import labels_or_null
from streamoracle.shortcuts import prepare as shortcuts
from streamoracle.shortcuts.prepare import Prepare
from streamoracle.sources.source import Source


class Search(NamedTuple):
    sources: LabelColumn
    hops: int | None
    with_source: bool = False

    @classmethod
    def of(
        cls, sources: Any, hops: int | None, options: BuildOptions, with_source: bool = False
    ) -> Search:
        """From one label or several. It is checked here, before any edge is read."""
        several = isinstance(sources, Iterable) and not isinstance(sources, str | bytes)
        if not len(labels := as_column(sources if several else [sources])):
            raise OptionError("name at least one vertex to start from")
        if hops is not None:
            hops = whole_number("hops", hops, 0)
            if options.epsilon:
                raise OptionError("--hops gives exact lengths, so it cannot go with --epsilon")
        return cls(labels, hops, with_source)


def find_distances(
    source: Source, request: Request, search: Search, prepare: Prepare = shortcuts.prepare
) -> Result:
    survey, options, started = source.survey, request.options, source.started()
    sources, hops = np.unique(survey.labels.find_all(search.sources)), search.hops
    settles = options.spanner is None and (hops is None or options.hopset)
    identity = {
        "job": "sssp",
        "the digest of the sources": hashlib.sha256(sources.data).hexdigest()[:12],
        "hops": hops,
        "epsilon": options.epsilon,
        **shortcuts.identity(request),
        "seed": options.seed,
    }
    cache = job_cache(source, options, settles)
    with source.open_controller(request, cache, identity) as controller:
        prepared = prepare(controller, survey, request)
        graph = replace(prepared.graph, epsilon=options.epsilon)
        plan = sssp_plan(survey.vertices, sources, graph, hops, break_ties=search.with_source)
        distances, nearest, finished = controller.run(plan)
        facts = run_facts(source, controller, options.seed, started)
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
    columns = {"vertex": vertices, "distance": distances}
    if search.with_source:
        columns["source"] = labels_or_null(survey.labels, nearest)
    return Result(columns, info)
