"""Records are held to what the first ones settled, inside envelopes too."""

from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamoracle import InputError
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.records import spill
from streamoracle.formats.records.changelog import Changelog
from streamoracle.formats.records.parser import RecordParser
from tests.formats.records.feeds import FEEDS
from tests.formats.records.helpers import edge, edges_of, encoded, parse
from tests.formats.records.test_json_lines import lines, with_keys


@pytest.mark.parametrize("in_pieces", [False, True])
@pytest.mark.parametrize("name", FEEDS)
def test_a_feed_in_a_file(read, request, monkeypatch, name, in_pieces):
    records, options, expected = FEEDS[name]
    if in_pieces:
        request.getfixturevalue("small_blocks")
        monkeypatch.setattr(spill, "MEMORY_BYTES", 1)
    contents = [with_keys((encoded(key), encoded(value)) for key, value in records)]
    if not any(key for key, _ in records) and name != "a speed before the weights":
        contents.append(lines(value for _, value in records))
    for content in contents:
        if isinstance(expected, str):
            with pytest.raises(InputError, match=expected):
                read(content, **options)
        else:
            assert sorted(read(content, **options).edges) == expected


def test_markers_are_counted(read):
    records, options, _ = FEEDS["Maxwell's bootstrap"]
    result = read(lines(value for _, value in records), **options)
    assert ("2 progress markers passed over" in result.description, result.notices) == (True, "")


def test_a_stand_in_for_a_plain_weight_is_settled_in_turn():
    values = [edge(1, 2, 5), edge(2, 3, minutes=6), edge(3, 4, minutes=7, km=1), edge(4, 5, km=1)]
    parser, edges, causes = parse(values)
    assert ([weight for *_, weight in edges], list(causes)) == ([5, 6, 7], [3])
    assert "took 'minutes' for the weight" in parser.account.notices()[0]


@pytest.mark.parametrize("form", ["csv", "jsonl"])
@pytest.mark.parametrize("name", ["key", "id", "osm_id", "road_id"])
def test_in_a_table_an_id_tells_parallel_edges_from_changes(read, form, name):
    rows = [("a", "b", 0, 10), ("a", "b", 1, 90), ("b", "c", 2, 1), ("a", "b", 1, 80)]
    items = [dict(zip(["u", "v", name, "minutes"], row, strict=True)) for row in rows]
    table = "".join(",".join(map(str, row)) + "\n" for row in [items[0], *rows])
    content = table if form == "csv" else lines(items)
    left = [("a", "b", 10), ("a", "b", 80), ("b", "c", 1)]
    assert sorted(read(content, changelog=True).edges) == left
    assert sorted(read(content, key=name).edges) == left
    assert sorted(read(content, key="u,v").edges) == left[1:]


def test_beside_a_timestamp_an_id_may_number_events(read):
    table = "id,u,v,minutes,timestamp\n1,a,b,10,2024-01-01\n2,a,b,90,2024-01-02\n"
    assert read(table, changelog=True).edges == [("a", "b", 90)]


def test_a_key_moves_both_arcs_of_its_row(read):
    table = "id,u,v,minutes,oneway\n1,a,b,1,no\n2,b,c,2,no\n1,a,c,3,yes\n"
    assert sorted(read(table, key="id", directed=True).edges) == [
        ("a", "c", 3),
        ("b", "c", 2),
        ("c", "b", 2),
    ]


STREETS = st.tuples(
    st.sampled_from(["ab", "ba", "bc", "cb"]),
    st.integers(1, 9),
    st.sampled_from(["yes", "no", "-1"]),
)


@settings(max_examples=40)
@given(st.lists(STREETS, min_size=1, max_size=30), st.integers(1, 7))
def test_one_way_rows_close_the_way_back_however_the_changes_are_divided(rows, step):
    arcs = {}  # each with its weight, and whether its row was two-way
    for (u, v), weight, oneway in rows:
        arc = (v, u) if oneway == "-1" else (u, v)
        if oneway == "no":
            arcs[arc[::-1]] = weight, True
        elif arcs.get(arc[::-1], (0, False))[1]:
            del arcs[arc[::-1]]
        arcs[arc] = weight, oneway == "no"

    values = [edge(u, v, weight, oneway=oneway) for (u, v), weight, oneway in rows]
    with closing(Changelog()) as whole:
        for start in range(0, len(values), step):
            parser = RecordParser(ReadOptions(changelog=True, directed=True))
            changes, _, by_key = parser.parse([*map(encoded, values[start : start + step])])
            with closing(Changelog()) as piece:
                piece.add(changes, by_key)
                whole.absorb(piece.digest())
        assert edges_of(whole) == sorted((*arc, weight) for arc, (weight, _) in arcs.items())
