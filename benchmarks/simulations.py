"""Rounds in simulated MPC and the Congested Clique, and the time that simulating takes.

`python -m benchmarks.simulations [PNG]` prints the tables of docs/simulations.md and, given a
file's name, draws its plot. Counts are the same on every machine.
"""

from __future__ import annotations

import math
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.harness import public_graph, report, run_cli
from streamoracle.api.clique import simulate_clique
from streamoracle.api.mpc import simulate_mpc
from streamoracle.edges.synthetic import generate

MPC = ("mpc", "--gamma", 0.5)
VARIANTS = {
    "standard": MPC,
    "standard, hopset": (*MPC, "--hopset"),
    "extra-space": (*MPC, "--variant", "extra-space"),
    "extra-space, hopset": (*MPC, "--variant", "extra-space", "--hopset"),
    "polylog": (*MPC, "--variant", "polylog"),
    "SSSP": (*MPC, "--from-vertex", 1),
    "SSSP, hopset, ε = 0.1": (*MPC, "--from-vertex", 1, "--hopset", "--epsilon", 0.1),
    "SSSP, polylog": (*MPC, "--from-vertex", 1, "--variant", "polylog"),
    "clique": ("clique",),
    "clique, Elkin-Neiman": ("clique", "--hopset"),
    "clique, Censor-Hillel": ("clique", "--hopset-kind", "censor-hillel"),
    "clique, spanner 3": ("clique", "--spanner", 3),
}
ENGINES = ("standard", "extra-space", "clique")
EDGES_PER_VERTEX = 4


class Setting(NamedTuple):
    n: int = 4000
    gamma: float = 0.5
    k: int = 3


SWEEPS = {
    "n": [Setting(n=n) for n in (250, 1000, 4000, 16_000)],
    "gamma": [Setting(gamma=gamma, k=6) for gamma in (0.3, 0.4, 0.5, 0.7, 1.0)],
    "k": [Setting(gamma=0.6, k=k) for k in (2, 3, 4, 6, 8)],
}


class Measured(NamedTuple):
    setting: Setting
    hops: int  # Λ
    rounds: dict[str, int]

    def bound(self, engine: str) -> float:
        """The paper's bound without a hopset, its hidden constant taken as 1."""
        n, gamma, k = self.setting
        pipelining = 1 if engine == "extra-space" else n ** (1 / k) * math.log(n)
        return self.hops * k * pipelining / (1 if engine == "clique" else gamma)


def public_graphs() -> None:
    for name in ("rome99.gr", "facebook_combined.txt.gz"):
        if (path := public_graph(name)) is None:
            continue
        common = path, "--no-near-edges", "--json"
        runs = {variant: run_cli(*flags, *common) for variant, flags in VARIANTS.items()}
        for variant, run in runs.items():
            report(f"{name}, {variant}: seconds", run.seconds, at_most=60)
        row(name, "rounds", "after the hopset", "messages", "machines", "α", "peak words")
        for variant, run in runs.items():
            info = run.json
            last = [
                each for each in info["phases"] if each["phase"] in ("pivots", "bunches", "sssp")
            ]
            counts = info["rounds"], sum(each["rounds"] for each in last), info["messages"]
            machines = [info.get(key, "") for key in ("machines", "alpha", "peak_machine_words")]
            row(variant, *counts, *machines)


def measure(setting: Setting) -> Measured:
    (edges,) = generate("random", setting.n, EDGES_PER_VERTEX * setting.n)
    graph = edges[:3]
    options = {"weight": 3, "k": setting.k, "sampling": "uniform", "near_edges": False}
    rounds = {"clique": len(simulate_clique(graph, **options).trace)}
    for variant in ENGINES[:2]:
        built = simulate_mpc(graph, gamma=setting.gamma, variant=variant, **options)
        rounds[variant] = len(built.trace)
    return Measured(setting, most_hops(setting.n, *graph), rounds)


def most_hops(vertices: int, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> int:
    """On any shortest path from the first 100 vertices, by SciPy: an estimate of Λ from below."""
    order = np.argsort(weights)
    _, lightest = np.unique((sources * vertices + targets)[order], return_index=True)
    kept = order[lightest]
    # Whole weights, each with a small charge for being an edge, which the fraction then counts.
    matrix = coo_array((weights[kept] + 2**-12, (sources[kept], targets[kept])), (vertices,) * 2)
    return int((dijkstra(matrix, directed=False, indices=range(100)) % 1).max() * 2**12)


def sweep(name: str) -> list[Measured]:
    row("n", "γ", "k", "Λ", *(cell for engine in ENGINES for cell in (engine, "bound")))
    results = []
    for setting in SWEEPS[name]:
        results.append(each := measure(setting))
        pairs = ((each.rounds[engine], round(each.bound(engine))) for engine in ENGINES)
        row(*setting, each.hops, *(cell for pair in pairs for cell in pair))
    return results


def row(*cells: object) -> None:
    texts = (cell if isinstance(cell, str) else f"{cell:,}" for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def draw(sweeps: dict[str, list[Measured]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.5), dpi=90, layout="constrained")
    for axes, (name, results) in zip(
        figure.subplots(1, 3, sharey=True), sweeps.items(), strict=True
    ):
        places = [getattr(each.setting, name) for each in results]
        for engine, colour in zip(ENGINES, ("#2a6fbb", "#e8a13a", "#3f9b6d"), strict=True):
            rounds = [each.rounds[engine] for each in results]
            axes.loglog(places, rounds, "o-", color=colour, label=engine)
            bounds = [each.bound(engine) for each in results]
            axes.loglog(places, bounds, ":", color=colour, label="its bound, with constant 1")
        fixed = results[0].setting._asdict()
        title = ", ".join(f"{key} = {value:,}" for key, value in fixed.items() if key != name)
        axes.set(xlabel=name.replace("gamma", "γ"), title=title.replace("gamma", "γ"))
        axes.set_xticks(places, [f"{place:,}" for place in places])
        axes.set_xticks([], minor=True)
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("rounds")
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    figure.savefig(path)


def main() -> None:
    sweeps = {name: sweep(name) for name in SWEEPS}
    if len(sys.argv) > 1:
        draw(sweeps, Path(sys.argv[1]))
    public_graphs()


if __name__ == "__main__":
    main()
