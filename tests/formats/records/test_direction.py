"""Records as arcs: by the rule for tables, and in changelogs."""

import csv
import io
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.records.helpers import edge, event, good_edges, only_cause, parse
from tests.formats.records.test_json_lines import lines

COSTS = st.sampled_from([-1, 0, 2, 3.5])
FIELDS = [
    {"weight": st.just(4), "oneway": st.sampled_from(["yes", "no", "-1", None, True, False])},
    {"weight": st.just(4), "oneway": st.booleans(), "osmid": st.just(7)},
    {"weight": st.just(4), "directed": st.sampled_from([0, 1])},
    {"weight": st.just(4), "Type": st.sampled_from(["Directed", "Undirected"])},
    {"weight": st.just(4), "direction": st.sampled_from([1, 0, -1])},
    {"weight": st.just(4), "type": st.sampled_from(["road", "ferry"])},
    {"cost": COSTS, "reverse_cost": COSTS},
]
ENDS = {"source": st.integers(1, 4), "target": st.integers(5, 9)}
tables = st.sampled_from(FIELDS).flatmap(
    lambda fields: st.lists(st.fixed_dictionaries(ENDS | fields), min_size=1, max_size=6)
)


@settings(max_examples=60)
@given(tables.filter(lambda rows: rows[0].get("cost", 0) >= 0))
def test_records_give_the_arcs_that_a_table_gives(read, rows):
    writer = csv.DictWriter(text := io.StringIO(), rows[0])
    writer.writeheader()
    writer.writerows(rows)
    arcs = sorted(read(text.getvalue(), directed=True).edges)
    assert sorted(read(lines(rows), directed=True).edges) == arcs
    assert sorted(good_edges(rows, directed=True)) == arcs
    events = [event("c", after=row | {"id": number}) for number, row in enumerate(rows)]
    assert good_edges(events, directed=True, key="id") == arcs


def test_in_a_changelog_opposite_arcs_are_two_edges(read):
    rows = [(1, 2, 2), (2, 1, 2), (1, 3, 4), (3, 2, 4), (1, 2, 20)]
    left = [("1", "2", 20), ("1", "3", 4), ("2", "1", 2), ("3", "2", 4)]
    table = "".join(f"{u},{v},{w}\n" for u, v, w in rows)
    for content in table, lines(edge(u, v, minutes=w) for u, v, w in rows):
        assert sorted(read(content, directed=True, changelog=True).edges) == left


@pytest.mark.parametrize("options", [{}, {"key": "id"}])
def test_an_event_changes_both_arcs_of_its_row(options):
    street, other = edge(1, 2, 5, oneway="no", id=1), edge(3, 4, 1, oneway="no", id=2)
    events = [event("c", after=street), event("c", after=other), event("d", other)]
    events += [event("u", street, street | {"oneway": "-1"})]
    assert good_edges(events, directed=True, **options) == [("2", "1", 5)]


def test_a_value_that_is_no_direction(read):
    assert "is no direction" in only_cause(edge(1, 2, oneway="maybe"), directed=True)
    compass = [edge(1, 2, 1, direction=0), edge(2, 3, 1, direction=90)]
    assert len(read(lines(compass), directed=True).edges) == 2
    assert "rename it" in parse(compass, directed=True)[0].account.notices()[0]


@pytest.mark.parametrize(
    ("fields", "name"),
    [
        ({"oneway": "yes"}, "oneway"),
        ({"type": "Directed"}, "type"),
        ({"cost": 1, "reverse_cost": 2}, "reverse_cost"),
        ({"type": "road"}, None),
    ],
)
def test_a_field_is_a_sign_of_direction(fields, name):
    parser, edges, _ = parse([edge(1, 2, **fields)])
    assert (len(edges), parser.account.direction_sign) == (1, name and f"the column {name!r}")


@pytest.mark.parametrize("value", [edge(1, 2, math.inf), edge(1, 2, "Infinity"), b"1,2,inf"])
def test_an_infinite_weight_replaces_the_open_edge(value):
    assert good_edges([edge(1, 2, 3), value], changelog=True) == [("1", "2", math.inf)]
