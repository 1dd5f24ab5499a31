"""streamoracle beside exact tools, on the public graphs if they are given, or else generated ones.

Each tool runs in a process of its own, under a time limit. Our build time is the whole command,
from the edge file to the saved oracle. The peers get the graph as ready arrays, and their time is
their preprocessing alone. All answer the same pairs, and SciPy's distances are the truth.
"""

from __future__ import annotations

import json
import signal
import sys
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness import best_seconds, generated, public_graph, run_cli, run_process, scratch

TIME_LIMIT = 60  # seconds, for a peer
SOURCES, TARGETS = 100, 200
CLOSE = "10th to 20th nearest"
PUBLIC = ("USA-road-d.NY.gr.gz", "email-Enron.txt.gz", "soc-Slashdot0902.txt.gz")

Query = Callable[[np.ndarray, np.ndarray], np.ndarray]


def pandana_index(graph: dict) -> Query:
    import pandas as pd
    from pandana import Network

    places = pd.Series(np.zeros(graph["vertices"]))
    ends = pd.Series(graph["sources"]), pd.Series(graph["targets"])
    network = Network(places, places, *ends, pd.DataFrame({"weight": graph["weights"]}))
    return lambda sources, targets: np.array(network.shortest_path_lengths(sources, targets))


def networkit_index(graph: dict) -> Query:
    import networkit

    network = networkit.Graph(int(graph["vertices"]))
    network.addEdges((graph["sources"].astype(np.uint64), graph["targets"].astype(np.uint64)))
    labelling = networkit.distance.PrunedLandmarkLabeling(network)
    labelling.run()
    return lambda sources, targets: np.array(
        list(map(labelling.query, sources.tolist(), targets.tolist())), float
    )


PEERS = {
    "pandana": ("contraction hierarchies", pandana_index),
    "networkit": ("pruned landmark labelling", networkit_index),
}


def measure_peer(name: str, problem: Path) -> None:
    """The child process. Its last line is its result."""
    __import__(name)
    graph, process = dict(np.load(problem)), psutil.Process()
    before, started = process.memory_info().rss, time.perf_counter()
    signal.alarm(TIME_LIMIT)
    query = PEERS[name][1](graph)
    signal.alarm(0)
    build, size = time.perf_counter() - started, process.memory_info().rss - before
    each = best_seconds(lambda: query(*graph["pairs"])) / len(graph["exact"])
    stretch = np.mean(query(*graph["pairs"]) / graph["exact"])
    print("\n" + json.dumps([build, each, size, stretch]))


def row(graph: str, tool: str, *figures: float) -> None:
    build, query, size, peak, *stretches = figures
    stretch = " | ".join(f"{each:.3f}" for each in stretches) + " |" * (2 - len(stretches))
    cells = f"{build:.2f} s", f"{query * 1e6:,.2f} µs", f"{size / 1e6:,.0f} MB"
    memory = f"{peak / 1e6:,.0f} MB" if peak else "-"
    print(f"| {graph} | {tool} | {' | '.join(cells)} | {memory} | {stretch} |", flush=True)


def compare(name: str, edges: Path, folder: Path) -> None:
    import streamoracle
    from benchmarks.loaded import LoadedGraph

    graph, random = LoadedGraph(edges), np.random.default_rng(0)
    count, matrix = len(graph.labels), graph.matrix
    sources, targets = (
        random.integers(count, size=SOURCES),
        random.integers(count, size=(SOURCES, TARGETS)),
    )
    exact = np.concatenate(
        [graph.distances_from(s)[t] for s, t in zip(sources, targets, strict=True)]
    )
    usable = random.permutation(np.flatnonzero((exact > 0) & np.isfinite(exact)))
    pairs, exact = np.stack([sources.repeat(TARGETS), targets.ravel()])[:, usable], exact[usable]

    many = [graph.labels.take(column) for column in random.integers(count, size=(2, 10**6))]
    for tool, flags in (("streamoracle", ["-k", 3]), ("streamoracle --exact", ["--exact"])):
        run = run_cli("replay", edges, "-o", folder / "o", *flags, "--json", repeats=3)
        oracle = streamoracle.load(folder / "o")
        far = np.mean(oracle.distances(*map(graph.labels.take, pairs)) / exact)
        close = streamoracle.verify(oracle, edges, samples=SOURCES).stretch[CLOSE].mean()
        each = best_seconds(partial(oracle.distances, *many)) / 10**6
        row(name, tool, run.seconds, each, run.json["bytes"], run.peak_bytes, far, close)
    size = matrix.data.nbytes + matrix.indices.nbytes + matrix.indptr.nbytes
    row(name, "SciPy Dijkstra (exact)", 0, graph.dijkstra_seconds(), size, 0, 1, 1)

    arcs = matrix.tocoo()
    once = arcs.row < arcs.col
    ends = {"sources": arcs.row[once], "targets": arcs.col[once], "weights": arcs.data[once]}
    np.savez(folder / "problem.npz", vertices=count, pairs=pairs, exact=exact, **ends)
    for peer, (method, _) in PEERS.items():
        tool, failure = f"{peer} {method} (exact)", None
        if find_spec(peer) is None:
            failure = "not installed"
        elif peer == "networkit" and (matrix.data != 1).any():
            failure = "unweighted only"
        else:
            started = time.perf_counter()
            try:
                run = run_process(sys.executable, "-m", __spec__.name, peer, folder / "problem.npz")
            except RuntimeError:
                late = time.perf_counter() - started >= TIME_LIMIT
                failure = f"over {TIME_LIMIT} s" if late else "failed"
        if failure is None:
            build, each, size, stretch = json.loads(run.stdout.splitlines()[-1])
            row(name, tool, build, each, size, run.peak_bytes, stretch)
        else:
            print(f"| {name} | {tool} | {failure} | | | | | |", flush=True)


def main() -> None:
    public = {name.split(".txt")[0].removesuffix(".gr.gz"): public_graph(name) for name in PUBLIC}
    print("| Graph | Tool | Build | Query | Size | Peak memory | Stretch, far | close |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    with scratch() as folder:
        graphs = {name: path for name, path in public.items() if path is not None} or {
            "grid, 40,000 vertices": generated(folder, "grid", 40_000, 79_600),
            "power-law, 5,000 vertices": generated(
                folder, "power-law", 5000, 15_000, "--unweighted"
            ),
        }
        for name, edges in graphs.items():
            compare(name, edges, folder)


if __name__ == "__main__":
    if len(sys.argv) == 3:
        measure_peer(sys.argv[1], Path(sys.argv[2]))
    else:
        main()
