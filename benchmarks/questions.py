"""Routes, catchments, nearest facilities and a matrix on directed New York, beside pandana."""

from __future__ import annotations

import numpy as np

import streamoracle
from benchmarks.directed import one_way_roads, pandana_network
from benchmarks.harness import best_seconds, public_graph, report, scratch
from benchmarks.loaded import LoadedGraph

LIMIT = 20_000  # about 2 km
FAR = 5_000_000  # beyond any distance; pandana needs a limit


def main() -> None:
    if (path := public_graph("USA-road-d.NY.gr.gz")) is None:
        return
    with scratch() as folder:
        edges = one_way_roads(path, folder)
        graph, oracle = LoadedGraph(edges, directed=True), streamoracle.build(edges, directed=True)
    random, network, everyone = (
        np.random.default_rng(0),
        pandana_network(graph),
        np.arange(len(oracle)),
    )
    sources, places = random.choice(len(oracle), (2, 1000), replace=False)
    each = best_seconds(lambda: [*map(oracle.route, sources.tolist(), places.tolist())]) / 1000
    report("a route (ms)", each * 1e3)
    report("  in Dijkstra runs", each / graph.dijkstra_seconds(), at_most=0.02)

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
