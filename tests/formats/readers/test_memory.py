from collections import namedtuple
from decimal import Decimal

import networkx
import numpy as np
import pandas
import polars
import pyarrow as pa
import pytest
import scipy.sparse

from streamoracle.errors import InputError
from tests.formats.helpers import numbered, read_input

ROWS = [(n, n + 1, n / 2) for n in range(40)]
EDGES = [(str(u), str(v), w) for u, v, w in ROWS]
U, V, W = map(list, zip(*ROWS, strict=True))
TABLE = {"key": U, "length": W, "u": U, "v": list(map(str, V))}
Road = namedtuple("Road", "cost source target")

GRAPHS = {
    "array": lambda: np.array(ROWS),
    "array of text": lambda: np.array(EDGES),
    "array of objects": lambda: np.array(ROWS, object),
    "big-endian array": lambda: np.array(ROWS, ">f4"),
    "record array": lambda: np.rec.fromrecords(ROWS),
    "arrays": lambda: (np.array(U, np.uint8), np.array(V, np.uint64), np.array(W, np.float32)),
    "lists": lambda: (U, V, W),
    "dict of columns": lambda: TABLE,
    "pandas": lambda: pandas.DataFrame(TABLE, index=V),
    "pandas unnamed": lambda: pandas.DataFrame(ROWS),
    "pandas index": lambda: pandas.DataFrame(TABLE).set_index(["u", "v"]),
    "pandas index kept": lambda: pandas.DataFrame(TABLE).set_index(["u", "v"], drop=False),
    "pandas categories": lambda: pandas.DataFrame(TABLE).astype({"u": "Int64", "v": "category"}),
    "pandas series": lambda: (pandas.Series(U), pandas.Series(V), pandas.Series(W)),
    "polars": lambda: polars.DataFrame(TABLE),
    "polars categories": lambda: polars.DataFrame(TABLE).cast({"v": polars.Categorical}),
    "polars lazy": lambda: polars.LazyFrame(TABLE),
    "arrow": lambda: pa.Table.from_batches(pa.table(TABLE).to_batches(7)),
    "arrow decimals": lambda: pa.table({"u": U, "v": V, "cost": list(map(Decimal, W))}),
    "scipy": lambda: scipy.sparse.csr_array((W, (U, V)), shape=(41, 41)),
    "networkx": lambda: networkx.Graph((u, v, {"length": w}) for u, v, w in ROWS),
    "multigraph": lambda: networkx.MultiGraph((u, v, {"weight": w}) for u, v, w in ROWS),
    "edge view": lambda: GRAPHS["networkx"]().edges,
    "edge view with keys": lambda: GRAPHS["multigraph"]().edges,
    "edge view with data": lambda: GRAPHS["networkx"]().edges(data=True),
    "tuples": lambda: ROWS,
    "generator": lambda: ([np.int32(u), str(v) if v % 2 else v, w] for u, v, w in ROWS),
    "named tuples": lambda: [Road(w, u, v) for u, v, w in ROWS],
    "dicts": lambda: [{"from": u, "to": v, "cost": w} for u, v, w in ROWS],
    "attribute dicts": lambda: [(u, v, {"weight": w}) for u, v, w in ROWS],
}


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("kind", GRAPHS)
def test_every_kind_gives_the_same_edges(kind):
    assert read_input(GRAPHS[kind]()).edges == EDGES
    assert read_input(GRAPHS[kind](), unweighted=True).edges == [(u, v, 1) for u, v, _ in EDGES]


def test_a_few_edges_are_not_taken_for_columns():
    for edges in ([(1, 2), (3, 4)], ((1, 2), (3, 4)), [[1, 2], [3, 4]], ([1, 3], [2, 4])):
        assert read_input(edges).edges == [("1", "2", 1), ("3", "4", 1)]


def test_large_ids_stay_exact():
    edges = [(2**53 + 1, 2**70, 0.5), (2**53, "007", 1)]
    assert read_input(edges).edges == [(str(u), str(v), w) for u, v, w in edges]


def test_isolated_vertices_count():
    graph = networkx.Graph([("a", (0, 1))])
    graph.add_node("alone")
    assert read_input(graph).vertices == {"a", "(0, 1)", "alone"}
    assert read_input(scipy.sparse.coo_array(([True], ([0], [1])), (5, 5))).vertices == numbered(
        0, 4
    )


def test_a_directed_graph_gets_a_warning():
    with pytest.warns(UserWarning, match="directed"):
        result = read_input(networkx.DiGraph([("a", "b")]))
    assert "direction ignored" in result.description


def test_the_callers_weights_are_left_alone():
    weights = np.array([-0.0, 1.0])
    read_input((np.array([1, 2]), np.array([2, 3]), weights))
    assert np.signbit(weights[0])


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (np.zeros((2, 9)), r"shape \(2, 9\); transpose"),
        (np.array([[1, 2, 3], [1.5, 2, 3]]), "row 2: the source 1.5 is not a whole number"),
        (np.array([[2.0**53, 2]]), "not a whole number that a float holds exactly"),
        (np.array([[1, 2, np.nan]]), "row 1: the weight 'nan' is not a number"),
        (np.ma.masked_equal([[1, 2], [3, 0]], 0), "row 2: the target is missing"),
        (([1, 2], [3]), "differ in length"),
        (pandas.DataFrame({"u": ["a", None], "v": ["b", "c"]}), "row 2: the source is missing"),
        (pandas.DataFrame({"u": [1], "v": [2], "p": [3], "q": [4]}), "--weight"),
        (polars.DataFrame({"u": [1], "v": [2], "weight": [None]}), "the weight is missing"),
        (scipy.sparse.csr_array((2, 3)), "square"),
        (scipy.sparse.coo_array(([1], ([0], [1])), (10**12, 10**12)), "limit"),
        (networkx.Graph([(1, "1")]), "same label"),
        (networkx.Graph([(1, 2, {"weight": -1})]), "edge 1: .*negative"),
        ([(1, 2), (2, 3, 4)], "row 2: expected an edge of 2 values"),
        ([(1, 2), "ab"], "row 2: expected an edge"),
        ([1, 2], "row 1: expected an edge"),
        ([], "no edges"),
        (7, "not a graph"),
    ],
)
def test_faults_are_named(graph, message):
    with pytest.raises(InputError, match=message):
        read_input(graph)


def test_bad_rows_can_be_skipped():
    result = read_input([(1, 2, 3), (None, 2, 3), (1,), (2, 3, "x"), (3, 4, 5)], on_bad_row="skip")
    assert (result.edges, result.skipped) == ([("1", "2", 3), ("3", "4", 5)], 3)


@pytest.mark.parametrize("padded", [lambda m: m.tobsr((2, 2)), lambda m: m.todia()])
def test_padding_zeros_are_no_edges(padded):
    matrix = padded(scipy.sparse.csr_array(([5, 7], ([0, 2], [1, 3])), (4, 4)))
    stored = matrix.data.copy()
    result = read_input(matrix)
    assert (sorted(result.edges), result.notices) == ([("0", "1", 5), ("2", "3", 7)], "")
    assert np.array_equal(matrix.data, stored)


def test_a_stored_zero_is_an_edge_with_a_note():
    result = read_input(scipy.sparse.csr_array(([0], ([0], [1])), (2, 2)))
    assert result.edges == [("0", "1", 0)]
    assert "stored zeros" in result.notices


def test_typed_dates_are_not_ends():
    days = np.array(["2024-01-31"] * len(U), "datetime64[D]")
    columns = {"start": days, "end": days, "node1": U, "node2": V, "km": W}
    for make in (dict, pa.table, pandas.DataFrame):
        assert read_input(make(columns)).edges == EDGES


def test_the_paths_of_a_glob_are_read_in_order(save, tmp_path):
    save("2,3\n", "b.csv")
    save("1,2\n", "a.csv")
    assert read_input(tmp_path.glob("*.csv")).edges == [("1", "2", 1), ("2", "3", 1)]


def test_a_gap_in_the_last_edge_does_not_hide_the_weight_attribute():
    edges = [(1, 2, {"effort": 5}), (2, 3, {"effort": 7}), (3, 4, {"effort": None})]
    with pytest.raises(InputError, match="row 3: the weight is missing"):
        read_input(edges)
    assert read_input(edges, on_bad_row="skip").edges == [("1", "2", 5), ("2", "3", 7)]


def test_an_attribute_of_timestamps_is_no_weight():
    edges = [(n, n + 1, {"time": 1_600_000_000 + 77 * n}) for n in range(12)]
    assert {weight for *_, weight in read_input(edges).edges} == {1}
