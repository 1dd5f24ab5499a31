"""Finding the ends and the weight: nested, in the key, and inside envelopes."""

import pytest

from streamoracle.errors import OptionError
from streamoracle.formats.options import ReadOptions
from tests.formats.records.helpers import edge, event, good_edges, only_cause, parse

NESTED = {"from": {"id": "a", "weight": 70}, "to": {"id": "b"}, "properties": {"km": 5, "toll": 2}}
ENDS = {"source": "from.id", "target": "to.id"}


@pytest.mark.parametrize(
    ("key", "value", "options"),
    [
        (None, NESTED, {**ENDS, "weight": "properties.km"}),
        (None, NESTED, ENDS),
        (None, edge("a", "b", properties={"weight": 5, "length": 9}), {}),
        (None, edge("a", "b", 5, properties={"weight": 9}), {}),
        (None, edge("a", "b", **{"p.q": 5, "p": {"q": 9}}), {"weight": "p.q"}),
        (None, {"value": edge("a", "b", 5)}, {"source": "value.source", "target": "value.target"}),
        (None, {"schema": {}, "payload": edge("a", "b", t=5)}, {"weight": "payload.t"}),
        (None, event("c", after=edge("a", "b", t=5)), {"weight": "after.t"}),
        (None, event("c", after=edge("a", "b", t=5)), {"weight": "T"}),
        (edge("a", "b"), {"weight": 5}, {}),
        (edge("a", "b"), 5, {}),
        (b"a, b", 5, {}),
        (["a", "b"], {"km": 5}, {}),
        (edge("x", "y"), edge("a", "b", 5), {}),
        ({"schema": {}, "payload": edge("a", "b")}, {"weight": 5}, {}),
        ({"source": "a"}, {"target": "b", "weight": 5}, {}),
        ({"p": "a", "q": "b"}, {"p": "x", "weight": 5}, {"source": "key.p", "target": "q"}),
        (b"a", {"to": "b", "weight": 5}, {"source": "key", "target": "to"}),
        (b"x", {"key": "a", "to": "b", "weight": 5}, {"source": "key", "target": "to"}),
    ],
)
def test_the_edge_is_found(key, value, options):
    assert good_edges([value], [key], **options) == [("a", "b", 5)]


@pytest.mark.parametrize("key", [b"Struct{source=a,target=b}", b"(a,b)", b"a-b", b"a,b,c", b"\xff"])
def test_no_other_key_is_taken_for_two_ends(key):
    assert "expected the fields 'source' and 'target'" in only_cause({"weight": 5}, key)


def test_a_name_that_is_not_there_lists_those_that_are():
    cause = only_cause(NESTED, **ENDS, weight="properties.miles")
    assert "no column 'properties.miles' for --weight" in cause
    assert "'properties.km'" in cause


def test_the_fields_in_use_are_stated():
    parser, _, _ = parse([{"p": {"weight": 5}}], [edge("a", "b")])
    assert parser.account.description() == [
        "source 'key.source', target 'key.target', weight 'p.weight'"
    ]


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ([edge(1, 2, id=3, rtt=7)], "'rtt' or 'id'"),
        ([edge(1, 2, rtt=None), edge(1, 3, rtt=7)], "'rtt'"),
        ([edge(1, 2, p={"km": 3, "minutes": 7})], "'p.km' or 'p.minutes'"),
        ([event("c", after=edge(1, 2, rtt=7))], "'rtt'"),
    ],
)
def test_an_unused_number_is_pointed_out(values, named):
    parser, edges, _ = parse(values)
    assert edges[0] == ("1", "2", 1)
    (notice,) = parser.account.notices()
    assert f"to use {named}, name it with --weight" in notice
    assert not parse(values, unweighted=True)[0].account.notices()


@pytest.mark.parametrize(
    "options",
    [
        {"changelog": "yes"},
        {"key": "a,"},
        {"key": "id", "changelog": False},
        {"schema_registry": "registry:8081"},
        {"schema_registry": "file:///schemas"},
        {"schema_registry": "http://localhost:99999"},
        {"schema_registry": "https://me:hunter2@localhost"},
    ],
)
def test_bad_options_are_refused_without_quoting_a_secret(options):
    with pytest.raises(OptionError) as refusal:
        ReadOptions(**options)
    assert "hunter2" not in str(refusal.value)


def test_of_pgroutings_two_costs_the_cheaper_open_one_counts():
    costs = [(5, 3), (-1, 4), (2, None), (-1, -1)]
    values = [edge(0, n, cost=one, reverse_cost=other) for n, (one, other) in enumerate(costs)]
    parser, edges, causes = parse([*values, edge(1, 2, 9), edge(1, 2, -1)])
    assert ([weight for *_, weight in edges], list(causes)) == ([3, 4, 2, 9], [5])
    assert "left out 1 record" in parser.account.notices()[0]
    assert good_edges(values[::3], [b"k", b"k"], changelog=True) == []
