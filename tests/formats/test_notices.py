"""The notices about direction and closed edges, as the command line gives them."""

import math

import networkx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import streamoracle
from tests.formats.helpers import read_input
from tests.formats.one_way import CASES
from tests.support import invoke

CLOSURES = "source,target,minutes\na,b,Inf\na,c,4\nc,b,5\nb,d,Inf\n"


@pytest.mark.parametrize("case", [case for case in CASES if case.sign], ids=lambda case: case.name)
def test_one_notice_names_the_sign_until_the_user_chooses(case, save):
    arguments = ["estimate", save(case.table), *(["--weight", case.weight] if case.weight else [])]
    said = " ".join(invoke(*arguments).stderr.split())
    assert said.count("--directed") == 1 and case.sign in said
    assert "note:" not in invoke(*arguments, "--undirected").stderr


@pytest.mark.parametrize(
    ("content", "has_sign"),
    [
        ("1,2,5\n3,2,6\n1,1,2\n1,2,7\n", False),
        ("p sp 3 4\na 1 2 5\na 2 1 5\na 2 3 6\na 3 2 6\n", False),
        ("1,2,5\n2,1,5\n1,2,5\n", False),
        ("# Directed graph\n1 2\n2 1\n", False),
        ("Source,Target,Type\na,b,Undirected\n", False),
        ("from,to,oneway\n1,2,no\n", False),
        ("*Vertices 2\n*Edges\n1 2 5\n2 1 6\n", False),
        ("*Vertices 3\n*Arcs\n1 3 5\n*Edges\n2 1 6\n", True),
        ("# Directed graph\n1 2\n2 3\n", True),
        ("*Vertices 2\n*Arcs\n1 2\n", True),
        (
            "graph [ directed 1 node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]",
            True,
        ),
        ("from,to,oneway\n" + "1,2,no\n" * 1500 + "2,3,yes\n", True),
    ],
    ids=range(12),
)
def test_what_counts_as_a_sign(content, has_sign, save):
    assert ("--directed" in invoke("estimate", save(content)).stderr) == has_sign


def test_an_ignored_direction_leaves_the_undirected_answer(save, caplog):
    assert streamoracle.build(save(CASES[0].table), k=1).distance(2, 1) == 100
    assert "the column 'oneway'" in caplog.text


@pytest.mark.parametrize("options", [{"k": 1}, {"exact": True}, {"k": 1, "changelog": True}])
def test_closed_edges_are_counted_and_leave_their_ends(save, caplog, options):
    oracle = streamoracle.build(save(CLOSURES), **options)
    assert (oracle.distance("a", "b"), oracle.distance("a", "d")) == (9, math.inf)
    assert caplog.text.count("took 2 edges of infinite weight as closed") == 1


@pytest.mark.parametrize("options", [{}, {"exact": True}])
def test_every_edge_may_be_closed(options):
    assert streamoracle.build([(1, 2, math.inf)], **options).distance(1, 2) == math.inf


@pytest.mark.parametrize(
    "content",
    [
        "1,2,inf\n2,3,1.5\n",
        "from;to;km\n1;2;Infinity\n2;3;1,5\n",
        "from,to,effort\n1,2,+INF\n2,3,1.5\n",
        "1 2 ∞\n2 3 1.5\n",
        "1 2 {'weight': inf}\n2 3 {'weight': 1.5}\n",
        "*Vertices 3\n*Edges\n1 2 inf c Red\n2 3 1.5\n",
        "source,target,cost,reverse_cost\n1,2,Infinity,-1\n2,3,1.5,inf\n",
        '{"source": 1, "target": 2, "w": Infinity}\n{"source": 2, "target": 3, "w": 1.5}\n',
        '<gexf><graph><edges><edge source="1" target="2" weight="INF"/>'
        '<edge source="2" target="3" weight="1.5"/></edges></graph></gexf>',
    ],
)
def test_every_format_can_close_an_edge(read, content):
    assert read(content).edges == [("1", "2", math.inf), ("2", "3", 1.5)]


def test_a_graph_in_memory_can_close_an_edge():
    rows = np.array([[1, 2, math.inf], [2, 3, 1.5]])
    graph = networkx.Graph([(1, 2, {"weight": math.inf}), (2, 3, {"weight": 1.5})])
    matrix = scipy.sparse.coo_array((rows[:, 2], ([1, 2], [2, 3])), (4, 4))
    for source in (rows, pd.DataFrame(rows), graph, matrix):
        assert read_input(source).edges == [("1", "2", math.inf), ("2", "3", 1.5)]


def test_a_column_of_closures_alone_is_still_the_weight(read):
    assert read("from,to,effort\n1,2,inf\n").edges == [("1", "2", math.inf)]
