"""A saved hopset is a plain table, and is taken only unchanged and for the edges it was made of."""

import gzip
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

from streamoracle import InputError, build, hopset, sssp
from streamoracle.shortcuts import hopset_file
from tests.plans.shortcut_truth import distances_of, run, scrambled
from tests.support import (
    ROUNDING,
    SAMPLES,
    Graph,
    assert_keeps_its_guarantee,
    random_graph,
    small_graphs,
)

GRAPH = random_graph(0, 200, 500, "tenths", span=3)


@pytest.fixture
def saved(tmp_path):
    run(hopset, GRAPH, measure=0).save(path := tmp_path / "hopset.csv")
    return path


def rewrite(path, change):
    header, *rows = path.read_text().splitlines()
    path.write_text("\n".join([header, *change(rows)]))


def test_it_is_a_plain_table_of_path_lengths(saved):
    frame = pd.read_csv(saved)
    assert list(frame) == ["source", "target", "weight"]
    assert (GRAPH.exact()[frame.source, frame.target] <= frame.weight * ROUNDING).all()
    assert build(saved).info["edges"] == len(frame)


@given(small_graphs())
def test_it_serves_the_same_edges_in_any_order(tmp_path, graph):
    made = run(hopset, graph, measure=0)
    made.save(path := tmp_path / "hopset.csv")
    oracle = scrambled(graph).build(hopset_file=path, edge_cache=0)
    assert oracle.info["hopset"]["edges"] == len(made)
    assert_keeps_its_guarantee(oracle, graph.exact())


@pytest.mark.parametrize("name", ["renamed", "renamed.mtx", "packed.csv.gz"])
def test_it_may_be_sorted_renamed_and_compressed(saved, name):
    rewrite(saved, sorted)
    pack = gzip.compress if name.endswith(".gz") else bytes
    (copy := saved.with_name(name)).write_bytes(pack(saved.read_bytes()))
    assert GRAPH.build(hopset_file=copy).info["hopset"]["passes"] == 0


def test_awkward_labels_come_back(tmp_path):
    labels = ["007", "7", "=1+1", "a,b", 'say "x"', " pad", "#hash", "é", "-3", "1.5", "source"]
    edges = [(u, v, 0.1) for u, v in pairwise(labels)]
    hopset(edges, weight=3).save(path := tmp_path / "hopset.csv")
    found = sssp(edges, "007", weight=3, hopset_file=path)
    assert sorted(distances_of(found)) == pytest.approx(np.arange(len(labels)) / 10)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda rows: [*rows[:-1], rows[-1].rsplit(",", 1)[0] + ",0.01"], "has been edited"),
        (lambda rows: rows[:-1], "has been edited"),
        (lambda rows: [*rows, rows[0]], "has been edited"),
        (lambda rows: [*rows, "0,stranger,1"], "vertices that these lack"),
        (lambda rows: [f"{u},{v},{w}" for u, v, w in zip(*GRAPH, strict=True)], "did not write"),
    ],
)
def test_a_changed_file_is_refused(saved, change, words):
    rewrite(saved, change)
    with pytest.raises(InputError, match=words):
        GRAPH.build(hopset_file=saved)


@pytest.mark.parametrize(
    "other", [GRAPH.take(slice(1, None)), GRAPH._replace(weights=GRAPH.weights * 2)]
)
def test_other_edges_are_refused(saved, other):
    with pytest.raises(InputError, match="made from other edges, or from these read with"):
        other.build(hopset_file=saved)


def test_a_file_too_short_for_a_seal_never_gives_a_wrong_answer(tmp_path):
    edge, path = Graph(np.array([0]), np.array([1]), np.array([100.0])), tmp_path / "hopset.csv"
    for row in ("0,1,3", "1,0,3"):  # one of the two has the seal's only bit right
        path.write_text(f"source,target,weight\n{row}\n")
        with pytest.raises(InputError, match="cannot use the hopset"):
            edge.build(hopset_file=path)


def test_a_short_file_that_cannot_be_checked_is_not_used(tmp_path):
    graph = random_graph(0, 6, 8)
    run(hopset, graph).save(path := tmp_path / "hopset.csv")
    assert graph.build(hopset_file=path, edge_cache=0, max_passes=1).info["hopset"]["edges"] == 0


def test_a_newer_version_is_refused(saved, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(hopset_file, "VERSION", 2)
        run(hopset, GRAPH, measure=0).save(saved)
    with pytest.raises(InputError, match="format version 2: upgrade"):
        GRAPH.build(hopset_file=saved)


def test_version_1_is_still_read():
    path = [(vertex, vertex + 1, 1.5) for vertex in range(39)]
    found = sssp(path, 0, weight=3, hops=8, hopset_file=SAMPLES / "hopset-v1.csv")
    assert distances_of(found)[-1] == 39 * 1.5
