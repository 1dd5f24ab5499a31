"""Making a hopset to keep, and measuring what it does for the number of hops."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import numpy as np

from streamoracle.controller.controller import Controller
from streamoracle.edges.batch import Edges
from streamoracle.edges.hashing import ranks
from streamoracle.engines.local.engine import LocalEngine
from streamoracle.jobs.result import Result, edge_result, job_cache, run_facts
from streamoracle.plans.sssp import from_each_plan
from streamoracle.request.request import Request
from streamoracle.shortcuts import prepare as shortcuts
from streamoracle.shortcuts.hopset_file import sealed
from streamoracle.shortcuts.parameters import stream_shape
from streamoracle.sources.source import Source
from streamoracle.tables.bunches import BunchTable
from streamoracle.tables.phase import Phase

MEASURED_ERROR = 0.1


def find_hopset(source: Source, request: Request, measure: int) -> Result:
    survey, seed, started = source.survey, request.options.seed, source.started()
    cache = job_cache(source, request.options, settles=request.options.hop_cap == "none")
    identity = {"job": "hopset", **shortcuts.identity(request), "seed": seed}
    with source.open_controller(request, cache, identity) as controller:
        shape = stream_shape(shortcuts.as_resumed(request.options, controller), survey)
        prepared = shortcuts.with_hopset(controller, survey, shape, seed, shortcuts.Prepared())
        facts = run_facts(source, controller, seed, started)
    made = prepared.graph.held
    hop_bound = {
        "error": MEASURED_ERROR,
        "paper_beta": shape.paper_beta(survey.vertices, MEASURED_ERROR),
        **_measure_hops(source, request, made, measure, cache),
    }
    info = {**prepared.details, "hop_bound": hop_bound, **facts}
    return edge_result(sealed(made, survey), survey.labels, info)


def _measure_hops(
    source: Source, request: Request, made: Edges, count: int, cache: int
) -> dict[str, Any]:
    """The fewest hops that give all distances from `count` sources within `MEASURED_ERROR`.

    It runs in this process, whatever the source, and its passes are counted separately.
    """
    survey, options, started = source.survey, request.options, time.perf_counter()
    order = np.lexsort((ranks(survey.keys, options.seed, "measured"), survey.degrees == 0))
    sources = order[:count].astype(np.uint32)
    if not count:
        return {"measured": None, "sources": 0, "passes": 0, "seconds": 0.0}
    request.observer.begin("measuring hops")
    engine = LocalEngine(survey, source.replay, threads=options.cores)
    controller = Controller(engine, survey)
    controller.fill(cache if cache >= survey.edges else 0)
    graph = Phase("measuring", (), held=made)
    (exact,) = controller.run(from_each_plan(survey.vertices, sources, graph)).tables

    def is_near() -> bool:
        rows = engine.rows(0, 0, survey.vertices)
        if rows.size.sum() < exact.size:
            return False
        return bool((rows.compact().distances <= (1 + MEASURED_ERROR) * exact.distances).all())

    table = BunchTable.spec(sources, np.full(survey.vertices, np.inf))
    engine.start(replace(graph, tables=(table,), hops=survey.vertices), 1)
    hops, passes = 0, controller.progress.ledger.passes
    while not is_near():
        passes += engine.sweep().streamed
        hops += 1
    seconds = round(time.perf_counter() - started, 3)
    return {"measured": hops, "sources": len(sources), "passes": passes, "seconds": seconds}
