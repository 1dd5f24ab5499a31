"""New York's roads: build, queries, matrix and update, against SciPy's Dijkstra."""

from __future__ import annotations

import sys
from functools import partial
from pathlib import Path

import numpy as np

import streamoracle
from benchmarks.harness import best_seconds, public_graph, report, run_cli, run_process, scratch
from benchmarks.loaded import LoadedGraph

PAIRS = 1_000_000
FIRST_CALLS = """
import random, sys, time, streamoracle
oracle = streamoracle.load(sys.argv[1])
ends = [[str(random.randint(1, len(oracle))) for _ in range(1000)] for _ in "uv"]
started = time.perf_counter()
list(map(oracle.distance, *ends))
print((time.perf_counter() - started) / 1000)
assert "numba" not in sys.modules
"""


def table_work(info: dict, measure: str = "seconds") -> float:
    return sum(step[measure] for step in info["ledger"] if step["phase"] in ("pivots", "bunches"))


def builds(edges: Path, output: Path, dijkstra: float) -> None:
    run_cli("replay", edges, "-o", output)  # compiles, if need be
    runs = {threads: [] for threads in (1, 2)}
    for threads in (1, 2) * 3:
        output.unlink()
        runs[threads].append(run_cli("replay", edges, "-o", output, "--threads", threads, "--json"))
    best = min(runs[2])
    alone, together = (min(table_work(run.json) for run in runs[threads]) for threads in (1, 2))
    size, peak = best.json["bytes"], max(run.peak_bytes for run in runs[2])
    report("build, whole process (s)", best.seconds)
    report("  in Dijkstra runs", best.seconds / dijkstra, at_most=60)
    report("table work on two threads (s)", together)
    report("  times as fast as on one", alone / together, at_least=1.6)
    report("file (MB)", size / 1e6)
    report("  bytes an entry", size / best.json["entries"], at_most=8)
    report("peak memory (MB)", peak / 1e6)
    report("  times the file", peak / size, at_most=1.7)


def queries(output: Path, dijkstra: float) -> None:
    oracle = streamoracle.load(output)
    sources, targets = np.random.default_rng(0).integers(1, len(oracle) + 1, (2, PAIRS))
    spelled = [list(map(str, column.tolist())) for column in (sources, targets)]
    for kind, labels in (("an array of numbers", (sources, targets)), ("a list of str", spelled)):
        each = best_seconds(lambda labels=labels: oracle.distances(*labels), 5) / PAIRS
        report(f"batched query, labels as {kind} (ns)", each * 1e9)
        report("  times as fast as one Dijkstra run", dijkstra / each, at_least=150_000)
    alone = best_seconds(lambda: oracle.distances(sources, targets, threads=1))
    report("batched query on one thread (ns)", alone / PAIRS * 1e9)
    some = [column[:100_000] for column in spelled]
    loop = best_seconds(lambda: list(map(oracle.distance, *some)))
    report("single query in a Python loop (ns)", loop / 100_000 * 1e9)
    report("  times as fast as one Dijkstra run", dijkstra / loop * 100_000, at_least=30_000)
    first = min(float(run_process(sys.executable, "-c", FIRST_CALLS, output).stdout) for _ in "123")
    report("each of a script's first 1,000 single queries (ns)", first * 1e9)
    report("  times as fast as one Dijkstra run", dijkstra / first, at_least=1000)

    rows, columns = sources[:1000], targets[:1000]
    matrix = best_seconds(lambda: oracle.matrix(rows, columns), 7)
    pairs = rows.repeat(1000), np.tile(columns, 1000)
    report("1,000 × 1,000 matrix (ms)", matrix * 1e3)
    pairwise = best_seconds(lambda: oracle.distances(*pairs), 7)
    report("  times as fast as the same pairs through distances()", pairwise / matrix, at_least=2)

    command = run_cli("query", output, 1, 200_000, repeats=15).seconds
    numpy = run_process(sys.executable, "-c", "import numpy", repeats=15).seconds
    report("`streamoracle query`, whole process (ms)", command * 1e3)
    report('  times `python -c "import numpy"`', command / numpy, at_most=3)


def near_edges(edges: Path, output: Path) -> None:
    """Against the oracle without them, turn and turn about."""
    pairs = np.random.default_rng(0).integers(1, len(streamoracle.load(output)) + 1, (2, PAIRS))
    figures: dict[str, list[tuple[float, ...]]] = {"--no-near-edges": [], "--near-edges": []}
    for flag in [*figures] * 3:
        output.unlink()
        run = run_cli("replay", edges, "-o", output, flag, "--json")
        query = best_seconds(partial(streamoracle.load(output).distances, *pairs), 5)
        figures[flag].append((run.seconds, query, run.json["bytes"]))
    without, with_them = (np.min(runs, axis=0) for runs in figures.values())
    for what, ratio in zip(("build", "batched query", "file"), with_them / without, strict=True):
        report(f"near edges: times the {what} without them", ratio, at_most=1.15)


def update(edges: Path, output: Path, graph: LoadedGraph) -> None:
    """Each new road joins two vertices that are two roads apart, and is a little shorter."""
    random, matrix, lines = np.random.default_rng(0), graph.matrix, []
    while len(lines) < 100:
        middle = random.integers(matrix.shape[0])
        arcs = slice(matrix.indptr[middle], matrix.indptr[middle + 1])
        if len(ends := matrix.indices[arcs][:2]) == 2:
            length = int(0.8 * matrix.data[arcs][:2].sum())
            lines.append(f"{graph.labels[ends[0]]},{graph.labels[ends[1]]},{length}\n")
    (new := output.with_name("new.csv")).write_text("source,target,weight\n" + "".join(lines))
    command = ["replay", edges, new, "-o", output.with_name("later.oracle"), "--json"]
    fresh, later = (run_cli(*command, *more, repeats=3) for more in ([], ["--from", output]))
    report("100 new roads with --from, whole process (s)", later.seconds)
    whole, seconds = table_work(fresh.json), table_work(later.json)
    loading = sum(step["seconds"] for step in later.json["ledger"] if step["phase"] == "loading")
    shares = {
        "updates": table_work(later.json, "updates") / table_work(fresh.json, "updates"),
        "table time": seconds / whole,
        "table time, with the loading of the stored tables": (seconds + loading) / whole,
    }
    for measure, share in shares.items():
        report(f"  share of a fresh build's {measure}", share, at_most=0.333)


def main() -> None:
    if (edges := public_graph("USA-road-d.NY.gr.gz")) is None:
        return
    graph = LoadedGraph(edges)
    dijkstra = graph.dijkstra_seconds()
    report("SciPy Dijkstra, one source (ms)", dijkstra * 1e3)
    with scratch() as folder:
        builds(edges, folder / "ny.oracle", dijkstra)
        queries(folder / "ny.oracle", dijkstra)
        near_edges(edges, folder / "ny.oracle")
        update(edges, folder / "ny.oracle", graph)


if __name__ == "__main__":
    main()
