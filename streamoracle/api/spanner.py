"""Thinning a graph to a spanner."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from streamoracle.api.jobs import Result, edge_result, job_cache, job_request, run_described
from streamoracle.api.options import LARGEST_K, whole_number
from streamoracle.api.shortcuts import through_spanner, warn_of_large_spanner
from streamoracle.api.source import open_source
from streamoracle.controller.observer import Observer
from streamoracle.files import FilePath
from streamoracle.tables.links import in_order


def spanner(edges: object, t: int, **options: Any) -> Result:
    """Some of the edges, in which no distance is more than 2t − 1 times what it was.

    The result has the columns source, target and weight, and O(t·n^(1+1/t)) rows in expectation.
    `edges` is as for `build`, and the options are those of `streamoracle spanner` with underscores.
    """
    return make_spanner(edges, t, options, Observer(), None)


def make_spanner(
    edges: object, t: int, given: Mapping[str, Any], observer: Observer, output: FilePath | None
) -> Result:
    t = whole_number("t", t, 1, LARGEST_K)
    # No cache unless it is asked for: it would be larger than the spanner, to save t passes.
    given = {**given, "edge_cache": given.get("edge_cache") or 0}
    request = job_request(given, (), observer, output)
    with open_source(edges, request) as source:
        survey, seed = source.survey, request.options.seed
        warn_of_large_spanner(survey, t, request)
        prepared, facts = run_described(
            source,
            request,
            job_cache(source, request.options, settles=False),
            {"job": "spanner", "t": t},
            lambda controller: through_spanner(controller, survey, t, seed),
        )
    info = {"stretch_bound": prepared.stretch, **prepared.details, **facts}
    return edge_result(in_order(prepared.over.held), survey.labels, info)
