"""Hub labels: public graphs against SciPy's Dijkstra, and streams larger than the cache."""

from __future__ import annotations

from pathlib import Path

import numpy as np

import streamoracle
from benchmarks.harness import best_seconds, generated, public_graph, report, run_cli, scratch
from benchmarks.loaded import LoadedGraph

PAIRS = 1_000_000
TARGETS = {  # entries a vertex, MB, Dijkstra runs for the build, queries in the time of one run
    "USA-road-d.NY.gr.gz": (100, 200, 250, 120_000),
    "email-Enron.txt.gz": (55, None, None, None),
    "soc-Slashdot0902.txt.gz": (240, None, 1000, None),
}


def public(name: str, edges: Path, output: Path) -> None:
    entries, megabytes, runs, queries = TARGETS[name]
    graph = LoadedGraph(edges)
    dijkstra = graph.dijkstra_seconds()
    run = run_cli("replay", edges, "-o", output, "--exact", "--json", repeats=2)
    report(f"{name}: build, whole process (s)", run.seconds)
    report("  in Dijkstra runs", run.seconds / dijkstra, at_most=runs)
    report("  entries a vertex", run.json["entries"] / run.json["vertices"], at_most=entries)
    report("  file (MB)", run.json["bytes"] / 1e6, at_most=megabytes)
    report("  peak memory (MB)", run.peak_bytes / 1e6)
    oracle, random = streamoracle.load(output), np.random.default_rng(0)
    pairs = [graph.labels.take(column) for column in random.integers(len(oracle), size=(2, PAIRS))]
    each = best_seconds(lambda: oracle.distances(*pairs)) / PAIRS
    report("  batched query (ns)", each * 1e9)
    report("  times as fast as one Dijkstra run", dijkstra / each, at_least=queries)


def stream(folder: Path, kind: str, stretch: float) -> None:
    edges = generated(folder, kind, 5000, 10_000_000)
    run = run_cli("replay", edges, "-o", folder / "o", "--stretch", stretch, "--json")
    report(f"{kind}, 5,000 vertices, 10M edges, stretch {stretch:g} (s)", run.seconds)
    report("  passes, the survey included", run.json["passes"], at_most=6)
    report("  edges held a vertex, at the peak", run.json["cached_edges"] / 5000, at_most=30)
    report("  entries a vertex", run.json["entries"] / 5000)
    edges.unlink()


def main() -> None:
    with scratch() as folder:
        for name in TARGETS:
            if (edges := public_graph(name)) is not None:
                public(name, edges, folder / "o")
        stream(folder, "random", 1)
        stream(folder, "geometric", 1.1)


if __name__ == "__main__":
    main()
