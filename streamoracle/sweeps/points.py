"""From a sweep's options to the graphs and settings that it runs, checked before any run."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping
from functools import partial
from itertools import product
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from streamoracle.api.simulations import open_graph
from streamoracle.edges.batch import Edges
from streamoracle.edges.synthetic import KINDS, usual_edges
from streamoracle.errors import InputError, OptionError
from streamoracle.options import flag, stated, whole_number
from streamoracle.request.mpc_options import MpcOptions
from streamoracle.request.options import DEFAULT_K, LARGEST_K
from streamoracle.request.request import Request, refuse_direction
from streamoracle.sweeps.experiments import Experiment
from streamoracle.sweeps.families import Family, generated, pieces_of
from streamoracle.sweeps.measuring import Setting
from streamoracle.sweeps.options import SweepOptions, listed

_GAMMA = 0.5
_SIZES = 5
_LARGEST, _LARGEST_DENSE = 4096, 1024
_LEAST_VERTICES = 4


class Point(NamedTuple):
    family: Family
    vertices: int
    setting: Setting


def points_of(
    experiment: Experiment, named: Mapping[str, object], options: SweepOptions, reading: Request
) -> list[Point]:
    """By family, and then from small to large. `reading` says how to read the `named` graphs."""
    _check(experiment, options)
    ks = [whole_number("k", k, 2, LARGEST_K) for k in listed("k", options.k, int)] or [DEFAULT_K]
    gammas = listed("gamma", options.gamma, float) or [_GAMMA]
    for gamma in gammas:
        MpcOptions(gamma=gamma, **stated({"constant": options.constant}))
    sizes = sorted(
        whole_number("vertices", size, _LEAST_VERTICES, 2**31 - 1)
        for size in listed("vertices", options.vertices, int)
    )
    kinds = listed("family", options.family, str)
    if not (kinds or named):
        kinds = ["random" if experiment.is_dense else "path"]
    if unknown := [kind for kind in kinds if kind not in KINDS]:
        raise OptionError(f"family must be one of {', '.join(KINDS)}, not {unknown[0]!r}")
    families = [generated(kind, _density(kind, experiment, options, ks[0])) for kind in kinds]
    families += [pieces_of(name, _read(name, graph, reading)) for name, graph in named.items()]

    seeds = range(options.seed, options.seed + options.seeds)
    return [
        Point(family, vertices, _setting(experiment, options, vertices, seed, k, gamma))
        for family in families
        for vertices, k, gamma, seed in product(
            _sizes(family, sizes, experiment), ks, gammas, seeds
        )
    ]


def _check(experiment: Experiment, options: SweepOptions) -> None:
    unused = [] if experiment.has_machines else ["gamma", "constant"]
    for name in unused if experiment.k == "given" else [*unused, "k"]:
        if listed(name, getattr(options, name), str):
            raise OptionError(f"this experiment has no use for {flag(name)}")
    whole_number("seeds", options.seeds, 1, 10_000)
    whole_number("seed", options.seed, 0, 2**63)
    for name, most in (("epsilon", 1), ("edges_per_vertex", 10**6)):
        value = getattr(options, name)
        if not (value is None or (isinstance(value, Real) and 0 < float(value) <= most)):
            raise OptionError(f"{name} must be above 0 and at most {most:,}, not {value!r}")


def _setting(
    experiment: Experiment, options: SweepOptions, vertices: int, seed: int, k: int, gamma: float
) -> Setting:
    levels = {"given": k, "log n": max(math.ceil(math.log2(vertices)), 2), "unused": None}
    setting = Setting(
        seed, levels[experiment.k], gamma, options.constant, options.epsilon, options.threads
    )
    return setting if experiment.has_machines else setting._replace(gamma=None)


def _sizes(family: Family, given: list[int], experiment: Experiment) -> list[int]:
    largest = family.most_vertices or (_LARGEST_DENSE if experiment.is_dense else _LARGEST)
    sizes = given or [max(largest >> halvings, _LEAST_VERTICES) for halvings in range(_SIZES)]
    return sorted({min(size, family.most_vertices or size) for size in sizes})


def _density(
    kind: str, experiment: Experiment, options: SweepOptions, k: int
) -> Callable[[int], int]:
    """The number of edges, from the number of vertices."""
    if (each := options.edges_per_vertex) is not None:
        return lambda vertices: max(round(each * vertices), vertices - 1)
    if experiment.is_dense:
        return lambda vertices: round(vertices ** (1 + 1 / k) * math.log2(vertices))
    return partial(usual_edges, kind)


def named_graphs(graphs: Any) -> Mapping[str, object]:
    """Files go by their names, or by their paths if two names are the same."""
    if isinstance(graphs, Mapping):
        return {str(name): graph for name, graph in graphs.items()}
    files = graphs if isinstance(graphs, list | tuple) else [] if graphs is None else [graphs]
    if not all(isinstance(file, str | os.PathLike) for file in files):
        raise OptionError("graphs must be files, or a dict from names to graphs")
    by_name = {Path(file).name: file for file in files}
    return by_name if len(by_name) == len(files) else {os.fspath(file): file for file in files}


def _read(name: str, graph: object, request: Request) -> Edges:
    refuse_direction(request, "a sweep")
    with open_graph(graph, request) as source:
        edges = Edges.join(list(source.replay()))
    if not (edges := edges.take(edges.sources != edges.targets)).size:
        raise InputError(f"{name} has no edges but loops, so there is nothing to measure")
    return edges
