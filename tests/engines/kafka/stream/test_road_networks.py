"""Public road networks from a topic, against SciPy on arcs that other programs have read."""

import gzip

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from tests.engines.kafka.helpers import Witness
from tests.engines.kafka.stream.surveys import surveyed
from tests.support import invoke

pytestmark = pytest.mark.kafka


def arcs_of(path):
    if "graphml" in path.name:
        with gzip.open(path) as file:
            return pd.DataFrame(list(nx.read_graphml(file).edges(data="length")))
    if "csv" in path.name:
        return pd.read_csv(path)[["from_node", "to_node", "travel_time"]]
    return pd.read_csv(path, sep=" ", header=None, skiprows=1).iloc[:, 1:]


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("bremen_time.gr.gz", []),
        ("Delft.graphml.gz", ["--weight", "length", "--records", "json"]),
        ("fleetpy-edges.csv.gz", ["--weight", "travel_time", "--changelog"]),
    ],
)
def test_a_topic_gives_scipys_directed_distances(graphs, topic, worker, name, flags):
    path = graphs / "directed" / name
    invoke("produce", path, topic.url, "--directed", "--partitions", 3, *flags)
    oracle = topic.run(directed=True)

    arcs = arcs_of(path).set_axis(["u", "v", "w"], axis=1).astype({"u": int, "v": int, "w": float})
    weights = arcs.groupby(["u", "v"]).w
    arcs = (weights.last() if "--changelog" in flags else weights.min()).reset_index()
    labels, ends = np.unique([arcs.u, arcs.v], return_inverse=True)
    matrix = csr_array((arcs.w, tuple(ends.reshape(2, -1))), shape=[len(labels)] * 2)
    sources = np.random.default_rng(0).choice(len(labels), 20)
    exact = dijkstra(matrix, indices=sources)
    np.testing.assert_allclose(oracle.matrix(labels[sources], labels), exact, rtol=1e-9)

    surveyed(topic, witness := Witness())
    assert witness.heard("pass --directed")
