"""Rounds in simulated MPC and the Congested Clique, and the time that simulating takes.

`python -m benchmarks.simulations` prints the tables of docs/simulations.md. Counts are the same on
every machine. That page's plots come from `streamoracle sweep`.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from benchmarks.harness import generated, public_graph, report, run_cli, scratch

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
SEARCH = ("pivots", "bunches", "sssp")
ON_THE_PATH = {  # the most rounds that each may take, if it has a target
    "standard": None,
    "standard, hopset": 5000,
    "SSSP": None,
    "SSSP, hopset, ε = 0.1": 4000,
    "clique": None,
    "clique, Elkin-Neiman": None,
    "clique, Censor-Hillel": 2000,
}


def paths() -> None:
    with scratch() as folder:
        short, long = (generated(folder, "path", size, size - 1) for size in (512, 4096))
        for variant, most in ON_THE_PATH.items():
            few, many = (_counts(path, variant)["rounds"] for path in (short, long))
            report(f"{variant}: rounds on a path of 512", few)
            report(f"{variant}: rounds on a path of 4,096", many, at_most=most)
            if variant == "clique, Censor-Hillel":
                report(f"{variant}: the second over the first", many / few, at_most=2)


def public_graphs() -> None:
    for name in ("rome99.gr", "facebook_combined.txt.gz"):
        if (path := public_graph(name)) is None:
            continue
        runs = {variant: _counts(path, variant, "--no-near-edges") for variant in VARIANTS}
        for variant, info in runs.items():
            report(f"{name}, {variant}: seconds", info["process_seconds"], at_most=60)
        _row(name, "rounds", "search", "messages", "hops", "machines", "α", "total words")
        for variant, info in runs.items():
            search = sum(each["rounds"] for each in info["phases"] if each["phase"] in SEARCH)
            counts = info["rounds"], search, info["messages"], info["searched_hop_diameter"]
            machines = [info.get(key, "") for key in ("machines", "alpha", "peak_total_words")]
            _row(variant, *counts, *machines)


def _counts(path: Path, variant: str, *flags: str) -> dict[str, Any]:
    run = run_cli(*VARIANTS[variant], path, *flags, "--json")
    return {**run.json, "process_seconds": run.seconds}


def _row(*cells: object) -> None:
    texts = (cell if isinstance(cell, str) else f"{cell:,}" for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def main() -> None:
    paths()
    public_graphs()


if __name__ == "__main__":
    main()
