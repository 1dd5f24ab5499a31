"""An oracle among Python's other objects: pickles, closing, gaps in columns and label types."""

import math
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import psutil
import pyarrow as pa
import pytest

import streamoracle
from streamoracle import InputError, OptionError, StreamOracleError, UnknownVertexError
from tests.support import random_graph

ROADS = [(0, 1, 1), (1, 2, 2), (2, 3, 4), (8, 9, 1)]


def test_one_with_a_file_pickles_by_reference_and_is_checked_on_arrival(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    built = random_graph(0, 500, 1000).build(output="o", label_type=int)
    monkeypatch.chdir("/")
    pickled = pickle.dumps(built)
    assert len(pickled) < 1000
    copy = pickle.loads(pickled)
    assert (copy.distance(1, 2), next(iter(copy))) == (built.distance(1, 2), 0)
    streamoracle.build(ROADS, tmp_path / "o")
    with pytest.raises(InputError, match="has been replaced"):
        pickle.loads(pickled)


def test_one_without_a_file_reaches_another_process_whole():
    oracle = streamoracle.build(ROADS)
    oracle.distances([0], [1])
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(oracle.distance, 0, 3).result() == 7


def test_closing_lets_go_of_the_file(tmp_path):
    def is_mapped():
        return any(str(tmp_path) in each.path for each in psutil.Process().memory_maps())

    streamoracle.build(ROADS, tmp_path / "o", paths=True).close()
    with streamoracle.load(tmp_path / "o") as oracle:
        assert [oracle.distance(0, 3) for _ in range(1100)][-1] == oracle.route(0, 3).length == 7
        assert is_mapped()
    assert not is_mapped()
    oracle.close()
    assert repr(oracle) == "<Oracle: closed>"
    for ask in (lambda: oracle.distance(0, 3), lambda: oracle.path(0, 3), lambda: oracle.info):
        with pytest.raises(StreamOracleError, match="closed"):
            ask()


def test_refresh_gives_the_new_file_and_the_old_oracle_stays_valid(tmp_path):
    old = streamoracle.build(ROADS, tmp_path / "o", label_type=int)
    assert old.refresh() is old
    streamoracle.build([*ROADS, (0, 3, 2)], tmp_path / "o")
    new = old.refresh()
    assert (old.distance(0, 3), new.nearest(0, [3])) == (7, [(3, 2)])
    assert new.refresh() is new


@pytest.mark.parametrize(
    "column",
    [
        list,
        pd.Series,
        lambda v: pd.Series(v, dtype="Int64"),
        pl.Series,
        pa.array,
        lambda v: np.array(v, float),
    ],
)
def test_unknown_and_null_labels_get_the_missing_answer(column):
    oracle, sources = streamoracle.build(ROADS), column([0, None, 77, 8, 3])
    assert oracle.contains(sources).tolist() == [True, False, False, True, True]
    answers = oracle.distances(sources, [3, 3, 3, 3, "nowhere"], missing=np.nan)
    np.testing.assert_array_equal(answers, [7, np.nan, np.nan, np.inf, np.nan])
    assert [bound[1] for bound in oracle.intervals(sources, [3] * 5, missing=-1)] == [-1, -1]
    with pytest.raises((InputError, UnknownVertexError)):
        oracle.distances(sources, [3] * 5)


def test_labels_come_back_through_label_type(tmp_path):
    assert streamoracle.build(ROADS, tmp_path / "o", paths=True).path(0, 2) == ["0", "1", "2"]
    oracle = streamoracle.load(tmp_path / "o", label_type=int)
    assert (oracle.path(0, 2), list(oracle)[-1]) == ([0, 1, 2], 9)
    assert oracle.nearest_many([0, 8], [3, 2])[0].tolist() == [[2], [None]]
    with pytest.raises(OptionError, match="does not fit the label 'a'"):
        list(streamoracle.build([("a", "b")], label_type=int))
    with pytest.raises(OptionError, match="a function such as int"):
        streamoracle.load(tmp_path / "o", label_type="int")


def test_a_networkx_graph_gets_its_own_nodes_back():
    grid = nx.grid_2d_graph(4, 4)
    oracle = streamoracle.build(grid, paths=True, exact=True, label_type=grid)
    assert grid.subgraph(oracle.path((0, 0), (0, 3))).number_of_edges() == 3
    assert oracle.nearest_many([(0, 0)], [(3, 3), (1, 1)])[0][0, 0] == (1, 1)
    assert set(pickle.loads(pickle.dumps(oracle))) == set(grid)


def test_a_route_comes_with_its_length():
    graph = random_graph(0, 200, 400)
    oracle, weight = graph.build(paths=True, label_type=int), graph.matrix()
    routes = [oracle.route(0, target) for target in range(200)]
    for vertices, distances in filter(lambda route: route.vertices, routes):
        assert distances == np.cumsum([0, *weight[vertices[:-1], vertices[1:]]]).tolist()
    lengths, answers = [route.length for route in routes], oracle.matrix([0], range(200))[0]
    assert (lengths <= answers).all()
    assert (lengths < answers).any()
    assert streamoracle.build(ROADS, paths=True).route(0, 9).length == math.inf


def test_progress_is_shown_only_if_asked_for(capsys):
    graph = random_graph(0, 50, 100)
    graph.build(edge_cache=0)
    assert capsys.readouterr().err == ""
    graph.build(edge_cache=0, progress=True)
    streamoracle.sssp(ROADS, 0, progress=True)
    shown = capsys.readouterr()
    assert (shown.out, shown.err.count("pass 1 (survey)")) == ("", 2)
    assert "pass 2 (pivots)" in shown.err


def test_a_remembered_label_does_not_answer_for_another_that_python_finds_equal():
    lengths = {"1": 1, "True": 2, "2": 3, "[2]": 4, "2.0": 5}
    oracle = streamoracle.build([("0", *each) for each in lengths.items()], text_labels=True)
    asked = [1, True, 1.0, 2, 2.0, "2", np.int64(2), np.array(2), [2], Decimal("2.0")]
    for _ in range(2):
        assert [oracle.distance(0, label) for label in asked] == [1, 2, 1, 3, 3, 3, 3, 3, 4, 5]
    numbered = streamoracle.build([(0, 1, 7)])
    assert numbered.distance(0, 1) == 7
    with pytest.raises(streamoracle.UnknownVertexError):
        numbered.distance(False, True)
