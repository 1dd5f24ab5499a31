"""The search layout: beside NetworKit's search from both ends, and on a large graph with hubs."""

from __future__ import annotations

import argparse
import logging
import statistics
import time
from pathlib import Path

import numpy as np
import psutil

import streamoracle
from benchmarks.harness import best_seconds, generated, public_graph, report, run_cli, scratch
from benchmarks.loaded import LoadedGraph
from streamoracle.oracle.oracle import snapshot_of

CHANGES = 1000  # in one update


class Churn:
    """Changes that keep a graph's size: a third delete, a third add, and the rest set a weight."""

    def __init__(self, graph: LoadedGraph) -> None:
        arcs, labels = graph.matrix.tocoo(), np.array(list(graph.labels), np.int64)
        is_kept = arcs.row < arcs.col
        self._ends = np.stack([labels[arcs.row[is_kept]], labels[arcs.col[is_kept]]])
        self._weights, self._random = arcs.data[is_kept], np.random.default_rng(0)

    def rows(self, count: int) -> tuple[np.ndarray, ...]:
        third, edges = count // 3, len(self._weights)
        moved, changed = np.split(self._random.integers(edges, size=count - third), [third])
        deleted = self._ends[:, moved]
        self._ends[1, moved] = self._ends[1, self._random.integers(edges, size=third)]
        weights = self._weights[self._random.integers(edges, size=count - third)]
        ends = np.hstack([deleted, self._ends[:, moved], self._ends[:, changed]])
        return *ends, np.append(np.full(third, np.inf), weights)


def random_pairs(graph: LoadedGraph, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Vertex numbers and their labels, each with a row for sources and one for targets."""
    vertices = np.random.default_rng(1).integers(len(graph.labels), size=(2, count))
    return vertices, np.array(list(graph.labels), np.int64)[vertices]


def pair_seconds(oracle: streamoracle.Oracle, labels: np.ndarray) -> float:
    return best_seconds(lambda: oracle.distances(*labels)) / labels.shape[1]


def beside_networkit(edges: Path) -> None:
    graph, oracle = LoadedGraph(edges), streamoracle.build(edges, layout="search")
    vertices, labels = random_pairs(graph, 200_000)
    report("Slashdot: a batched query (µs)", 1e6 * (ours := pair_seconds(oracle, labels)))
    some = labels[:, :20_000].T.tolist()
    single = best_seconds(lambda: [oracle.distance(u, v) for u, v in some]) / len(some)
    report("  one at a time from Python (µs)", 1e6 * single)
    report("  a 1,000 x 1,000 matrix (s)", best_seconds(lambda: oracle.matrix(*labels[:, :1000])))
    try:
        import networkit
    except ImportError:
        print("skipped: NetworKit is not installed")
        return
    theirs, arcs = networkit.Graph(len(graph.labels)), graph.matrix.tocoo()
    theirs.addEdges(tuple(end[arcs.row < arcs.col].astype(np.uint64) for end in arcs.coords))

    def ask(source: int, target: int) -> float:
        return (
            networkit.distance.BidirectionalBFS(theirs, source, target, False).run().getDistance()
        )

    pairs = vertices[:, :2000].T.tolist()
    assert [ask(*pair) for pair in pairs] == oracle.distances(*labels[:, :2000]).tolist()
    seconds = best_seconds(lambda: [ask(*pair) for pair in pairs]) / len(pairs)
    report("  NetworKit's BidirectionalBFS (µs)", 1e6 * seconds)
    report("  times our batched query", seconds / ours, at_least=10)


def error_of_the_default(edges: Path) -> None:
    graph, oracle = LoadedGraph(edges), streamoracle.build(edges)
    vertices, labels = random_pairs(graph, 500)
    exact = np.array([graph.distances_from(source) for source in vertices[0].tolist()])
    answers = oracle.matrix(labels[0], list(graph.labels))
    for hops in (2, 3):
        wrong = np.mean(answers[exact == hops] != hops)
        report(f"  pairs at {hops} hops that the default answers too high (%)", 100 * wrong)


def power_law(folder: Path, is_weighted: bool) -> None:
    flags = () if is_weighted else ("--unweighted",)
    edges = generated(folder, "power-law", 1_000_000, 8_000_000, *flags)
    graph, path = LoadedGraph(edges), folder / "search.oracle"
    run = graph.dijkstra_seconds()
    report(f"power-law, 8M {'' if is_weighted else 'un'}weighted edges: a Dijkstra run (s)", run)
    # With weights this graph has small labels, which --exact would prefer.
    choice = ("--layout", "search") if is_weighted else ("--exact",)
    build = run_cli("replay", edges, "-o", path, *choice, "--json", repeats=2)
    assert build.json["layout"] == "search"
    report(f"  replay {' '.join(choice)}, whole process, in runs", build.seconds / run, at_most=12)
    report("  its peak memory (MB)", build.peak_bytes / 1e6)
    oracle = streamoracle.load(path)
    beside_names = build.json["bytes"] - snapshot_of(oracle).names.stored_bytes
    report("  bytes an edge, beside the names", beside_names / build.json["edges"], at_most=32)

    vertices, labels = random_pairs(graph, 20_000 if is_weighted else 400_000)
    exact = graph.distances_from(int(vertices[0, 0]))[vertices[1, :1000]]
    assert (oracle.distances(labels[0, 0], labels[1, :1000]) == exact).all()
    least = 1500 if is_weighted else 60_000
    report("  pairs in the time of a run", run / pair_seconds(oracle, labels), at_least=least)
    matrix = best_seconds(lambda: oracle.matrix(*labels[:, :1000]), 1)
    report("  a 1,000 x 1,000 matrix, in runs", matrix / run)

    churn, seconds, memory = Churn(graph), [], []
    del graph
    for _ in range(6_000_000 // CHANGES):
        rows, started = churn.rows(CHANGES), time.perf_counter()
        oracle = oracle.updated(rows, weight=3)
        seconds.append(time.perf_counter() - started)
        memory.append(psutil.Process().memory_info().rss)
    report("  1,000 changes, in runs: the median", statistics.median(seconds) / run, at_most=0.03)
    report("    the mean of 6M changes, with merges", statistics.mean(seconds) / run, at_most=0.03)
    report("    the slowest, which merges", max(seconds) / run)
    first, second, third = map(max, np.array_split(memory, 3))  # each has a merge
    report("  the most memory in the first 2M changes (MB)", first / 1e6)
    report("    in the second 2M (MB)", second / 1e6)
    report("    in the third, times the second", third / second, at_most=1.1)
    report("  pairs in a run's time, after them", run / pair_seconds(oracle, labels))


def largest(folder: Path) -> None:
    edges = generated(folder, "power-law", 5_000_000, 100_000_000)
    build = run_cli("replay", edges, "-o", folder / "large.oracle", "--exact", "--memory", "8G")
    report("100M weighted edges on 5M vertices: replay --exact --memory 8G (s)", build.seconds)
    report("  its peak memory (GB)", build.peak_bytes / 1e9, at_most=8)


def main() -> None:
    parts = "slashdot", "unweighted", "weighted", "largest"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    wanted = parser.parse_args().only
    logging.getLogger("streamoracle").setLevel(logging.ERROR)  # random changes draw many notices
    if "slashdot" in wanted and (edges := public_graph("soc-Slashdot0902.txt.gz")):
        beside_networkit(edges)
        error_of_the_default(edges)
    with scratch() as folder:
        for part in ("unweighted", "weighted"):
            if part in wanted:
                power_law(folder, is_weighted=part == "weighted")
        if "largest" in wanted:
            largest(folder)


if __name__ == "__main__":
    main()
