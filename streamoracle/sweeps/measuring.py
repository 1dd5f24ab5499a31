"""One run of one method on one graph, as a row of the sweep's table."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from streamoracle.api.build import run_build
from streamoracle.api.clique import build_in_clique, gather_in_clique
from streamoracle.api.mpc import build_sketches, mpc_request, search_on_machines
from streamoracle.api.requests import make_request
from streamoracle.controller.observer import Observer
from streamoracle.edges.batch import Distances, Edges
from streamoracle.edges.hop_diameter import hop_diameter
from streamoracle.jobs.sssp import Search
from streamoracle.options import stated
from streamoracle.oracle.oracle import Oracle
from streamoracle.plans.hopset_shape import HopsetShape
from streamoracle.queries.dijkstra import ExactGraph
from streamoracle.sweeps.bounds import Bounds
from streamoracle.sweeps.experiments import Job, Method, Unit
from streamoracle.sweeps.families import vertex_count

_SOURCES = 16  # from which the stretch is measured
_READING = {"weight": 3, "directed": False}
_AS_IN_THE_PAPER = {"sampling": "uniform", "near_edges": False}


class Setting(NamedTuple):
    """The options of one run. Those that its experiment has no use for are None."""

    seed: int
    k: int | None
    gamma: float | None
    constant: float | None
    epsilon: float
    threads: int | None


class _Run(NamedTuple):
    info: dict[str, Any]
    memory: int
    memory_unit: str
    distances_from: Callable[[int], Distances]
    sources: int = _SOURCES  # for which it has distances, from vertex 0 on


def measure(
    method: Method, unit: Unit, edges: Edges, setting: Setting, observer: Observer
) -> dict[str, Any]:
    """The counts are the run's own. Its stretch is judged by SciPy's exact distances."""
    vertices = vertex_count(edges)
    options = {**_READING, **stated(setting._asdict()), **method.options}
    run = _JOBS[method.job](edges, options, observer)
    info, hopset = run.info, run.info.get("hopset") or {}
    input_hops = info.get("hop_diameter") or hop_diameter(vertices, edges)
    bounds = Bounds(
        vertices,
        edges.size,
        setting.k or 1,
        setting.gamma or 1.0,
        setting.epsilon,
        hop_diameter=info.get("searched_hop_diameter", input_hops),
        hopset=HopsetShape(hopset["kappa"], hopset["rho"]) if "kappa" in hopset else None,
        t=(info.get("spanner") or {}).get("t"),
        lanes=info.get("alpha", 1),
    )
    if method.memory_bound == "hopset_edges":
        run = run._replace(memory=hopset["edges"], memory_unit="edges of the hopset")
    stretch = _stretch(run, ExactGraph(vertices, [edges]), vertices)
    return {
        "vertices": vertices,
        "edges": edges.size,
        "seed": setting.seed,
        "k": setting.k,
        "gamma": setting.gamma,
        "epsilon": setting.epsilon,
        "count": _count(info, unit),
        "count_bound": float(f"{getattr(bounds, method.count_bound):.4g}"),
        "count_unit": unit,
        "memory": run.memory,
        "memory_bound": float(f"{getattr(bounds, method.memory_bound):.4g}"),
        "memory_unit": run.memory_unit,
        "max_stretch": round(stretch.max(), 6),
        "mean_stretch": round(stretch.mean(), 6),
        "stretch_bound": round(info["stretch_bound"], 6),
        "hop_diameter": input_hops,
        "hopset_edges": hopset.get("edges"),
        **{name: hopset.get(name) for name in ("kappa", "rho")},
        **{
            name: info.get(name)
            for name in ("searched_hop_diameter", "messages", "peak_explorations", "machines")
        },
    }


def _count(info: Mapping[str, Any], unit: Unit) -> int:
    if unit == "rounds before the search":
        return sum(phase["rounds"] for phase in info["phases"] if phase["phase"] != "sssp")
    return info[unit]


def _stretch(run: _Run, exact: ExactGraph, vertices: int) -> Distances:
    """Of the pairs at a positive, finite distance; just 1 if there is none."""
    ratios = []
    for source in np.unique(np.arange(run.sources) * vertices // run.sources).tolist():
        true = exact.distances_from(source)
        measurable = (true > 0) & np.isfinite(true)
        ratios.append(run.distances_from(source)[measurable] / true[measurable])
    stretch = np.concatenate(ratios)
    return stretch if len(stretch) else np.ones(1)


def _answers(oracle: Oracle) -> Callable[[int], Distances]:
    return lambda source: oracle.matrix([source], np.arange(len(oracle)))[0]


def _mpc(edges: Edges, options: dict[str, Any], observer: Observer) -> _Run:
    request, mpc = mpc_request(options | _AS_IN_THE_PAPER, observer, None)
    oracle = build_sketches(tuple(edges), request, mpc).oracle
    return _Run(oracle.info, oracle.info["peak_total_words"], "words in all", _answers(oracle))


def _mpc_sssp(edges: Edges, options: dict[str, Any], observer: Observer) -> _Run:
    request, mpc = mpc_request(options, observer, None)
    search = Search.of(0, None, request.options)
    found = search_on_machines(tuple(edges), request, mpc, search).result
    distances = found.table["distance"].to_numpy()
    return _Run(found.info, found.info["peak_total_words"], "words in all", lambda _: distances, 1)


def _clique(edges: Edges, options: dict[str, Any], observer: Observer) -> _Run:
    oracle = build_in_clique(tuple(edges), options | _AS_IN_THE_PAPER, observer, None).oracle
    return _Run(oracle.info, oracle.info["entries"], "entries gathered", _answers(oracle))


def _clique_spanner(edges: Edges, options: dict[str, Any], observer: Observer) -> _Run:
    kept = gather_in_clique(tuple(edges), options["k"], options, observer).result
    sources, targets, weights = (column.to_numpy() for column in kept.table.columns)
    spanner = Edges(sources.astype(np.uint32), targets.astype(np.uint32), weights)
    searched = ExactGraph(vertex_count(edges), [spanner])
    return _Run(kept.info, len(kept), "entries gathered", searched.distances_from)


def _stream(edges: Edges, options: dict[str, Any], observer: Observer) -> _Run:
    request = make_request(options | _AS_IN_THE_PAPER | {"edge_cache": 0}, observer, None)
    oracle = Oracle(run_build(tuple(edges), request))
    held = (oracle.info.get("hopset") or {}).get("edges", 0)
    entries = max(step["entries"] for step in oracle.info["ledger"])
    return _Run(oracle.info, entries + held, "entries and edges held", _answers(oracle))


_JOBS: dict[Job, Callable[[Edges, dict[str, Any], Observer], _Run]] = {
    "mpc": _mpc,
    "mpc sssp": _mpc_sssp,
    "clique": _clique,
    "clique spanner": _clique_spanner,
    "stream": _stream,
}
