"""The questions around a distance on directed New York, beside pandana, and what --carry costs."""

from __future__ import annotations

from importlib.util import find_spec

import numpy as np
import pyarrow as pa
from pyarrow import csv

import streamoracle
from benchmarks.directed import one_way_roads, pandana_network
from benchmarks.harness import best_seconds, public_graph, report, scratch
from benchmarks.loaded import LoadedGraph
from streamoracle import Oracle

LIMIT = 20_000  # about 2 km
FAR = 5_000_000  # beyond any distance; pandana needs a limit


def main() -> None:
    if (path := public_graph("USA-road-d.NY.gr.gz")) is None:
        return
    with scratch() as folder:
        edges = one_way_roads(path, folder)
        graph, table = LoadedGraph(edges, directed=True), csv.read_csv(edges)
    oracle = streamoracle.build(table, directed=True)
    sources, places = np.random.default_rng(0).choice(len(oracle), (2, 1000), replace=False)
    each = best_seconds(lambda: [*map(oracle.route, sources.tolist(), places.tolist())]) / 1000
    report("a route (ms)", each * 1e3)
    report("  in Dijkstra runs", each / graph.dijkstra_seconds(), at_most=0.02)

    carrying(table, oracle, sources, places)
    snapping(table, len(oracle))
    if find_spec("pandana") is None:
        print("skipped: pandana is not installed")
    else:
        beside_pandana(graph, oracle, sources, places)


def carrying(table: pa.Table, plain: Oracle, sources: np.ndarray, places: np.ndarray) -> None:
    """The second column has fractions, as lengths from OSMnx do."""
    both = table.append_column("length", [np.random.default_rng(1).uniform(5, 500, len(table))])
    builds = [
        best_seconds(lambda: streamoracle.build(table, directed=True)),
        best_seconds(lambda: streamoracle.build(both, directed=True, carry="length")),
    ]
    oracle = streamoracle.build(both, directed=True, carry="length")
    report("the oracle (MB)", plain.info["bytes"] / 1e6)
    report("  with --carry, more by (MB)", (oracle.info["bytes"] - plain.info["bytes"]) / 1e6)
    report("the build (s)", builds[0])
    report("  with --carry (s)", builds[1])
    report("carried: a pair (ms)", best_seconds(lambda: oracle.carried(sources, places)))
    report(
        "  a 1,000 × 1,000 matrix (s)",
        best_seconds(lambda: oracle.carried_matrix(sources, places), 1),
    )


def snapping(table: pa.Table, vertices: int) -> None:
    """The file has no coordinates, so the vertices are scattered over the city."""
    lon, lat = np.random.default_rng(2).uniform((-74.5, 40.3), (-73.5, 41.3), (vertices, 2)).T
    nodes = {"node": np.arange(vertices), "lon": lon, "lat": lat}
    oracle = streamoracle.build(table, directed=True, coordinates=nodes)
    report(
        "snap: the first point, with the tree (s)", best_seconds(lambda: oracle.snap(-74, 41), 1)
    )
    xs, ys = lon[:100_000] + 1e-4, lat[:100_000] + 1e-4
    report("  100,000 points (s)", best_seconds(lambda: oracle.snap(xs, ys)))
    report(
        "  1,000 with swapped columns (s)",
        best_seconds(lambda: oracle.snap(ys[:1000], xs[:1000]), 1),
    )


def beside_pandana(
    graph: LoadedGraph, oracle: Oracle, sources: np.ndarray, places: np.ndarray
) -> None:
    network, everyone = pandana_network(graph), np.arange(len(oracle))
    network.set_pois("places", FAR, 5, *(network.nodes_df[axis][places] for axis in "xy"))
    pairs = sources.repeat(1000), np.tile(places, 1000)
    for name, ours, theirs in (
        (
            "within, for 1,000 sources",
            lambda: oracle.within_many(sources, LIMIT)[2],
            lambda: network.nodes_in_range(sources, LIMIT)["weight"],
        ),
        (
            "the 5 nearest of 1,000, for every vertex",
            lambda: oracle.nearest_many(everyone, places, 5)[1],
            lambda: network.nearest_pois(FAR, "places", 5),
        ),
        (
            "a 1,000 × 1,000 matrix",
            lambda: oracle.matrix(sources, places),
            lambda: network.shortest_path_lengths(*pairs),
        ),
    ):
        answers = []
        slower = best_seconds(lambda: answers.append(theirs()), 1)  # noqa: B023
        np.testing.assert_allclose(
            np.sort(ours(), axis=None), np.sort(answers[0], axis=None), rtol=1e-6
        )
        report(f"{name}, {np.size(answers[0]):,} answers (s)", seconds := best_seconds(ours))
        report("  pandana (s)", slower)
        report("  ours over pandana's", seconds / slower, at_most=1)


if __name__ == "__main__":
    main()
