"""Directed graphs and updates, against SciPy and beside pandana and RoutingKit."""

from __future__ import annotations

import time
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv
from scipy.sparse.csgraph import connected_components

import streamoracle
from benchmarks.harness import best_seconds, public_graph, report, run_cli, scratch
from benchmarks.loaded import LoadedGraph

PAIRS, PEER_PAIRS = 1_000_000, 20_000
UPDATES = {1: (500, 0.5), 1000: (7, 12), None: (3, 15)}  # arcs: repeats, and Dijkstra runs

random = np.random.default_rng(0)


def write(path: Path, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> Path:
    csv.write_csv(
        pa.table({"source": sources, "target": targets, "weight": weights.astype(int)}), path
    )
    return path


def query_seconds(oracle: streamoracle.Oracle) -> float:
    pairs = np.random.default_rng(1).integers(len(oracle), size=(2, PAIRS))
    return best_seconds(lambda: oracle.distances(*pairs), 5) / PAIRS


def one_way_roads(path: Path, folder: Path) -> Path:
    """Each arc's weight is multiplied by 1 to 1.5, so that the two ways differ."""
    arcs = LoadedGraph(path).matrix.tocoo()
    weights = arcs.data * np.random.default_rng(0).uniform(1, 1.5, arcs.nnz)
    return write(folder / "arcs.csv", arcs.row, arcs.col, weights)


def pandana_network(graph: LoadedGraph) -> Any:
    """Each vertex lies at its own number, on both axes."""
    import pandas as pd
    from pandana import Network

    places, (sources, targets, weights) = (
        pd.Series(np.arange(len(graph.labels), dtype=float)),
        graph.edges(),
    )
    ends = pd.Series(sources.astype(int)), pd.Series(targets.astype(int))
    return Network(places, places, *ends, pd.DataFrame({"weight": weights}), twoway=False)


class RoutingKit:
    """Its own orders need coordinates, so it gets one from METIS."""

    def __init__(self, graph: LoadedGraph) -> None:
        import pymetis
        import routingkit_cch as kit

        both, (sources, targets, weights) = graph.matrix + graph.matrix.T, graph.edges()
        order = pymetis.nested_dissection(pymetis.CSRAdjacency(both.indptr, both.indices))[0]
        hierarchy = kit.CCH(list(order), sources.tolist(), targets.tolist(), False)
        self.metric = kit.CCHMetric(hierarchy, weights.astype(int).tolist())
        self._kit, self._updater = kit, kit.CCHMetricPartialUpdater(hierarchy)

    def __call__(self, sources: np.ndarray, targets: np.ndarray) -> list[int]:
        query = self._kit.CCHQuery(self.metric)
        return [
            query.run(*pair).distance
            for pair in zip(sources.tolist(), targets.tolist(), strict=True)
        ]

    def change_seconds(self, arcs: np.ndarray, weights: np.ndarray, are_all: bool) -> float:
        changes = dict(zip(arcs.tolist(), listed := weights.astype(int).tolist(), strict=True))
        if are_all:
            return best_seconds(lambda: self.metric.reset(listed), 1)
        return best_seconds(lambda: self._updater.apply(self.metric, changes), 1)


def peers(graph: LoadedGraph, oracle: streamoracle.Oracle, each: float) -> RoutingKit | None:
    pairs, query = random.integers(len(oracle), size=(2, PEER_PAIRS)), None
    for name, index in (
        ("pandana", lambda graph: pandana_network(graph).shortest_path_lengths),
        ("routingkit_cch", RoutingKit),
    ):
        if find_spec(name) is None:
            print(f"skipped: {name} is not installed")
            continue
        started = time.perf_counter()
        query = index(graph)
        report(f"{name}: preprocessing (s)", time.perf_counter() - started)
        np.testing.assert_allclose(query(*pairs), oracle.distances(*pairs))
        theirs = best_seconds(lambda query=query: query(*pairs)) / PEER_PAIRS
        report("  query (µs)", theirs * 1e6)
        report("  times ours", theirs / each, at_least=50)
    return query if isinstance(query, RoutingKit) else None


def updates(
    graph: LoadedGraph, oracle: streamoracle.Oracle, peer: RoutingKit | None, dijkstra: float
) -> None:
    """Each change multiplies an arc's first weight by 0.5 to 3, and follows on the one before."""
    sources, targets, weights = graph.edges()
    report(
        "the first update, with the shortcuts (ms)",
        1e3 * best_seconds(lambda: oracle.updated([(sources[0], targets[0], 1)], weight=3), 1),
    )
    for count, (repeats, most) in UPDATES.items():
        ours, theirs = [], []
        for _ in range(repeats):
            arcs = (
                np.arange(len(weights))
                if count is None
                else random.choice(len(weights), count, replace=False)
            )
            changes = (
                sources[arcs],
                targets[arcs],
                np.ceil(weights[arcs] * random.uniform(0.5, 3, len(arcs))),
            )
            started = time.perf_counter()
            oracle = oracle.updated(changes, weight=3)
            ours.append(time.perf_counter() - started)
            theirs.append(peer.change_seconds(arcs, changes[2], count is None) if peer else np.nan)
        report(f"new weights on {count or 'all'} arcs, mean (ms)", np.mean(ours) * 1e3)
        report("  median (ms)", np.median(ours) * 1e3)
        report("  in Dijkstra runs", np.mean(ours) / dijkstra, at_most=most)
        report("  RoutingKit (ms)", np.mean(theirs) * 1e3)


def ageing(graph: LoadedGraph, oracle: streamoracle.Oracle) -> None:
    """200 times: 50 new weights, and a two-way street to a vertex that is 2 to 20 steps away."""
    (sources, targets, weights), matrix, streets = graph.edges(), graph.matrix, {}
    weights, started = weights.copy(), time.perf_counter()
    for _ in range(200):
        arcs = random.choice(len(weights), 50, replace=False)
        weights[arcs] = np.ceil(weights[arcs] * random.uniform(0.5, 3, 50))
        start = end = random.integers(len(oracle))
        while end == start or matrix[start, end]:
            for _ in range(random.integers(2, 21)):
                end = random.choice(matrix.indices[matrix.indptr[end] : matrix.indptr[end + 1]])
        streets[start, end] = streets[end, start] = length = oracle.distance(start, end) // 2
        changes = [
            *zip(sources[arcs], targets[arcs], weights[arcs], strict=True),
            (start, end, length),
            (end, start, length),
        ]
        oracle = oracle.updated(changes, weight=3)
    report("50 new weights and a new street (ms)", (time.perf_counter() - started) / 200 * 1e3)
    added = *np.array([*streets]).T, np.array([*streets.values()])
    edges = tuple(map(np.concatenate, zip((sources, targets, weights), added, strict=True)))
    fresh = streamoracle.build(edges, weight=3, directed=True)
    pairs = random.integers(len(oracle), size=(2, PEER_PAIRS))
    np.testing.assert_array_equal(oracle.distances(*pairs), fresh.distances(*pairs))
    report(
        "after 200 of those, size over a fresh build's",
        oracle.info["bytes"] / fresh.info["bytes"],
        at_most=1.2,
    )
    report(
        "  query time over a fresh build's",
        query_seconds(oracle) / query_seconds(fresh),
        at_most=1.2,
    )


def new_york(path: Path, folder: Path) -> None:
    edges, output = one_way_roads(path, folder), folder / "o"
    graph = LoadedGraph(edges, directed=True)
    undirected = run_cli("replay", path, "-o", output, "--exact", "--json").json["bytes"]
    run = run_cli("replay", edges, "-o", output, "--directed", "--json", repeats=3)
    report("directed New York: one Dijkstra run (ms)", (dijkstra := graph.dijkstra_seconds()) * 1e3)
    report("build, whole process (s)", run.seconds)
    report("  in Dijkstra runs", run.seconds / dijkstra, at_most=100)
    report("  file (MB)", run.json["bytes"] / 1e6)
    report("  times the undirected one", run.json["bytes"] / undirected, at_most=2)
    oracle = streamoracle.load(output)
    report("batched query (ns)", (each := query_seconds(oracle)) * 1e9)
    updates(graph, oracle, peers(graph, oracle, each), dijkstra)
    ageing(graph, oracle)


def web(path: Path, folder: Path) -> None:
    graph = LoadedGraph(path, directed=True)
    components = connected_components(graph.matrix, connection="strong")[1]
    source = int(np.argmax(components == np.bincount(components).argmax()))
    assert np.isfinite(graph.distances_from(source)).all()
    dijkstra = best_seconds(lambda: graph.distances_from(source), 5)
    run = run_cli("replay", path, "-o", folder / "o", "--directed", "--json")
    report("cnr-2000: build, whole process (s)", run.seconds)
    report("  in Dijkstra runs from a vertex that reaches all", run.seconds / dijkstra, at_most=500)
    report("  entries a vertex", run.json["entries"] / run.json["vertices"], at_most=190)
    report("  file (MB)", run.json["bytes"] / 1e6)
    report("  batched query (ns)", query_seconds(oracle := streamoracle.load(folder / "o")) * 1e9)
    assert streamoracle.verify(oracle, path, samples=4).ok


def main() -> None:
    with scratch() as folder:
        for name, measure in (("USA-road-d.NY.gr.gz", new_york), ("directed/cnr-2000.txt.gz", web)):
            if (path := public_graph(name)) is not None:
                measure(path, folder)


if __name__ == "__main__":
    main()
