"""Hub labels: public graphs against SciPy's Dijkstra, and streams larger than the cache."""

from __future__ import annotations

from pathlib import Path

import numpy as np

import streamoracle
from benchmarks.directed import write
from benchmarks.harness import Run, best_seconds, generated, public_graph, report, run_cli, scratch
from benchmarks.loaded import LoadedGraph

PAIRS = 1_000_000
TARGETS = {  # entries a vertex, MB, Dijkstra runs for the build, queries in the time of one run
    "USA-road-d.NY.gr.gz": (None, 190, 75, 200_000),
    "email-Enron.txt.gz": (55, None, None, None),
    "soc-Slashdot0902.txt.gz": (240, None, 1000, None),
}


def public(name: str, edges: Path, output: Path) -> None:
    entries, megabytes, runs, queries = TARGETS[name]
    graph = LoadedGraph(edges)
    dijkstra = graph.dijkstra_seconds()
    run = run_cli("replay", edges, "-o", output, "--exact", "--json", repeats=3)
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


def shapes(folder: Path) -> None:
    """Those on which an order is easily led astray."""
    random = np.random.default_rng(0)

    def built(edges: Path, *flags: str) -> Run:
        return run_cli("replay", edges, "-o", folder / "o", *flags, "--json")

    if (path := public_graph("USA-road-d.NY.gr.gz")) is not None:
        roads = LoadedGraph(path).edges()
        count = int(roads.targets.max()) + 1
        corners = random.choice(random.integers(count, size=count // 50), count // 5)
        houses = corners, count + np.arange(len(corners)), np.full(len(corners), 50)
        edges = write(folder / "houses.csv", *map(np.concatenate, zip(roads, houses, strict=True)))
        ratio = built(edges, "--exact").json["bytes"] / built(path, "--exact").json["bytes"]
        report(
            "New York with a fifth more vertices in dead ends, size over plain", ratio, at_most=1.5
        )
    sources = np.arange(12_000).repeat(8)
    targets = (sources + np.tile(np.arange(1, 9), 12_000)) % 12_000
    for layout in ("tree", "pruned"):
        in_order, shuffled = (
            built(
                write(folder / "ring.csv", ids[sources], ids[targets], np.ones(len(sources))),
                "--layout",
                layout,
            ).json["bytes"]
            for ids in (np.arange(12_000), random.permutation(12_000))
        )
        report(
            f"a ring numbered in order, {layout} labels over shuffled",
            in_order / shuffled,
            at_most=1.3,
        )
    for kind, vertices, most in (("geometric", 50_000, 3), ("grid", 200_000, None)):
        edges = generated(folder, kind, vertices, 400_000)
        exact = built(edges, "--exact")
        report(f"{kind}, {vertices:,} vertices: {exact.json['layout']} labels (s)", exact.seconds)
        report("  times the default build", exact.seconds / built(edges).seconds, at_most=most)
        report("  file (MB)", exact.json["bytes"] / 1e6)


def main() -> None:
    with scratch() as folder:
        for name in TARGETS:
            if (edges := public_graph(name)) is not None:
                public(name, edges, folder / "o")
        shapes(folder)
        stream(folder, "random", 1)
        stream(folder, "geometric", 1.1)


if __name__ == "__main__":
    main()
