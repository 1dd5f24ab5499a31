"""A build settles how its input is read, and changes are read in the same way."""

import json
import math
from dataclasses import replace

import networkx
import pandas
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

import streamoracle
from streamoracle import InputError
from streamoracle.oracle.oracle import Oracle, snapshot_of
from tests.jobs.towns import assert_distances, later_spellings, spellings, split_towns
from tests.support import SAMPLES, invoke

RING = (
    "from,to,minutes,oneway\n"
    "101,102,4,no\n102,103,5,no\n103,104,3,yes\n104,105,10,no\n105,101,10,no\n"
)
TWO_COSTS = (
    "id,source,target,cost,reverse_cost\n1,1,2,10,10\n2,2,3,10,10\n3,1,4,30,30\n4,4,3,30,30\n"
)


@pytest.fixture
def save(tmp_path):
    def save(text):
        (path := tmp_path / f"{len(list(tmp_path.iterdir()))}.txt").write_text(text)
        return path

    return save


@pytest.fixture
def build(save):
    return lambda text, **options: streamoracle.build(save(text), exact=True, **options)


@pytest.fixture
def ring(build):
    return build(RING, directed=True)


@settings(max_examples=60)
@given(st.data(), split_towns(), spellings, st.booleans(), st.sampled_from([".csv", ".jsonl"]))
def test_a_part_and_its_changes_give_the_distances_of_the_whole(
    tmp_path, data, town, spelling, directed, suffix
):
    (part, rest), later = town, data.draw(later_spellings(spelling))
    options = {"exact": True, "directed": directed, **spelling.options}
    whole = spelling.write(part + rest, tmp_path / f"whole{suffix}")
    assert_distances(streamoracle.build(whole, **options), part + rest, directed)
    assert_distances(streamoracle.build(whole, changelog=True, **options), part + rest, directed)

    first = spelling.write(part, tmp_path / f"part{suffix}")
    changes, oracle = (
        later.write(rest, tmp_path / f"rest{suffix}"),
        streamoracle.build(first, **options),
    )
    try:
        updated = streamoracle.update(oracle, changes, changelog=False)
    except InputError as refusal:
        event("refused")
        assert later.weight not in (spelling.weight, "weight"), refusal
    else:
        assert_distances(updated, part + rest, directed)


def test_the_reading_is_stored_as_data(ring, build):
    expected = {"source": "from", "target": "to", "weight": "minutes", "decimal": None}
    assert ring.info["reading"].items() >= expected.items()
    assert (ring.info["reading"]["direction"], ring.info["reading"]["direction_column"]) == (
        "column",
        "oneway",
    )
    german = build("von;nach;km\na;b;1,5\n")
    assert (german.info["reading"]["decimal"], german.info["reading"]["direction"]) == (
        "comma",
        "undirected",
    )
    assert "decimal comma" in german.info["inputs"][0]
    assert ring.updated([(101, 102, 9)]).info["reading"] == ring.info["reading"]


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ("from,to,distance_km,minutes\n101,102,2.5,9\n", ""),
        ("source,target,weight,length\n101,102,9,2500\n", ""),
        ('{"from": 101, "to": 102, "length": 2500, "Minutes": 9}\n', ""),
        ("from,to,cost\n101,102,9\n", "took 'cost' for the weight, though earlier"),
        ("from,to,travel_time\n101,102,9\n", "took 'travel_time' for the weight"),
        ("from,to,new_minutes,speed\n101,102,9,30\n", "took 'new_minutes' for the weight"),
        ("101,102,9\n", "there is no header"),
        ("left,right,minutes\n101,102,9\n", "took 'left', 'right' for the ends"),
    ],
)
def test_the_weight_of_a_change(ring, save, caplog, changes, note):
    assert ring.updated(save(changes)).distance(101, 102) == 9
    assert note in caplog.text if note else not caplog.text


@pytest.mark.parametrize(
    "names", ["seconds", "travel_time_s", "length", "speed_kmh", "maxspeed", "delay", "lanes"]
)
@pytest.mark.parametrize("form", ["csv", "frame", "attributes"])
def test_another_quantity_is_refused_with_both_names(ring, save, names, form):
    changes = {
        "csv": save(f"from,to,{names}\n101,102,540\n"),
        "frame": pandas.DataFrame({"from": [101], "to": [102], names: [540]}),
        "attributes": [(101, 102, {names: 540})],
    }[form]
    with pytest.raises(InputError, match=f"weighed by 'minutes', but this has '{names}'"):
        ring.updated(changes)
    assert ring.updated(changes, weight=names).matrix([101], [102]).item() == 540


def test_a_column_that_the_build_passed_over_is_no_stand_in(build, save):
    oracle = build("u,v,cost,minutes\na,b,100,4\n", weight="minutes")
    with pytest.raises(InputError, match="this has 'cost'"):
        oracle.updated(save("u,v,cost\na,b,200\n"))


def test_a_speed_is_refused_where_the_weight_had_no_name(save):
    oracle = streamoracle.build([("a", "b", 5)], exact=True)
    assert oracle.updated(save("u,v,minutes\na,b,7\n")).distance("a", "b") == 7
    with pytest.raises(InputError, match="'speed' seems to be a speed"):
        oracle.updated(save("u,v,speed\na,b,7\n"))


def test_the_ends_that_were_chosen_are_remembered(build, save):
    oracle = build("down,up,minutes\nB,A,4\nC,B,5\n", directed=True, source="up", target="down")
    for changes in save("down,up,minutes\nB,A,30\n"), [("A", "B", 30)]:
        assert oracle.updated(changes).distances(["A", "B"], ["C", "A"]).tolist() == [35, math.inf]
    oracle = build("7,B,A,4\n8,C,B,5\n", directed=True, source=3, target=2, weight=4)
    assert oracle.updated(save("7,B,A,30\n")).distance("A", "C") == 35


def test_a_change_needs_both_ends(ring, save):
    with pytest.raises(InputError, match="needs both ends"):
        ring.updated(save("osm_id,max_speed,speed_type\n5501,0.5,scale\n5502,0.8,scale\n"))


def test_the_decimal_mark_is_remembered(build, save):
    oracle = build("u\tv\tlength\na\tb\t1.500,5\n")
    for text, length in ("u\tv\tlength\na\tb\t1.234\n", 1234), ("u,v,length\na,b,1.234\n", 1.234):
        assert oracle.updated(save(text)).distance("a", "b") == length
    assert oracle.updated(save("u\tv\tlength\na\tb\t2.5\n")).distance("a", "b") == 2.5
    oracle = build('u,v,length\na,b,"1,500"\n', decimal="point")
    assert oracle.updated(save('u,v,length\na,b,"2,500"\n')).distance("a", "b") == 2500


def test_weights_that_the_build_ignored_stay_ignored(build, save):
    oracle = build("u,v,rating\na,b,-3\n", unweighted=True)
    assert oracle.updated(save("u,v,rating\nb,c,-5\n")).distance("a", "c") == 2
    assert oracle.updated([("a", "b", math.inf)]).distance("a", "b") == math.inf
    with pytest.raises(InputError, match="no weights"):
        oracle.updated([("a", "b", 5)]).updated([("b", "c")])


def test_the_rule_of_direction_is_remembered(build, save):
    osmnx = build("u,v,key,oneway,length\n1,2,0,False,5\n2,1,0,False,5\n", directed=True)
    jam = save("u,v,oneway,length\n1,2,False,9\n")
    graph = networkx.DiGraph([(u, v, {"length": 5, "oneway": False}) for u, v in [(1, 2), (2, 1)]])
    for oracle in osmnx, streamoracle.build(graph, directed=True):
        assert oracle.updated(jam).distances([1, 2], [2, 1]).tolist() == [9, 5]
    compass = build("u,v,length,direction\n1,2,5,90\n2,1,5,270\n", directed=True)
    assert compass.updated(save("u,v,length,direction\n1,2,9,0\n")).distance(2, 1) == 5


def test_from_and_verify_read_as_the_build_did(save):
    first = save("down,up,km,minutes\nB,A,1,4\n")
    options = {"source": "up", "target": "down", "weight": "minutes"}
    oracle = streamoracle.build(first, directed=True, **options)
    assert streamoracle.verify(oracle, first).violations == 0
    more = save("down,up,minutes,km\nC,B,5,2\n")
    assert streamoracle.build([first, more], from_oracle=oracle).distance("A", "C") == 9
    with pytest.raises(InputError, match="this has 'seconds'"):
        streamoracle.build([first, save("down,up,seconds\nC,B,300\n")], from_oracle=oracle)


def test_the_files_of_one_build_share_their_weight(save, caplog):
    files = [save("u,v,minutes\na,b,4\n"), save("u,v,length,minutes\nb,c,900,5\n")]
    assert streamoracle.build(files, exact=True).distance("a", "c") == 9
    files.append(save("u,v,hours\nc,d,1\n"))
    oracle = streamoracle.build(files, exact=True)
    assert "took 'hours' for the weight, though earlier edges" in caplog.text
    assert streamoracle.build(files, from_oracle=oracle).distance("a", "d") == 10
    with pytest.raises(InputError, match="this has 'hours'"):
        streamoracle.build(files, changelog=True)


def test_an_oracle_without_a_reading_takes_changes_as_before(save):
    oracle = streamoracle.load(SAMPLES / "oracle-v3-tree.oracle")
    assert "reading" not in oracle.info
    u, v = list(oracle)[:2]
    assert oracle.updated(save(f"from,to,seconds\n{u},{v},0.25\n")).distance(u, v) == 0.25


def test_the_sample_of_a_stored_reading(save, caplog):
    oracle = streamoracle.load(SAMPLES / "oracle-v3-reading.oracle")
    changes = save("down;up;km;minutes;oneway\nB;A;1;30,5;no\nC;B;1;7;yes\n")
    new = oracle.updated(changes)
    assert new.distances(["A", "C"], ["C", "B"]).tolist() == [37.5, 6]
    assert "had parallel edges" in caplog.text


@pytest.mark.parametrize("form", ["csv", "jsonl"])
@pytest.mark.parametrize(
    ("costs", "there", "back"),
    [((-1, -1), 70, 70), ((-1, 8), 70, 8), ((8, -1), 8, 70), ((-1,), 70, 10)],
)
def test_a_negative_cost_closes_its_way(build, save, form, costs, there, back):
    row = dict(zip(["source", "target", "cost", "reverse_cost"], [1, 2, *costs], strict=False))
    table = f"{','.join(row)}\n{','.join(map(str, row.values()))}\n"
    changes = save(table if form == "csv" else json.dumps(row))
    oracle = build(TWO_COSTS, directed=True)
    assert oracle.updated(changes).distances([1, 2], [2, 1]).tolist() == [there, back]
    assert build(TWO_COSTS).updated(changes).distance(1, 2) == (70 if max(costs) < 0 else 8)
    log = streamoracle.build([save(TWO_COSTS), changes], directed=True, changelog=True)
    assert log.distances([1, 2], [2, 1]).tolist() == [there, back]


@pytest.mark.parametrize("form", ["csv", "jsonl"])
@pytest.mark.parametrize(
    ("ends", "oneway", "there", "back"),
    [((101, 102), "yes", 4, 28), ((102, 101), "-1", 4, 28), ((101, 102), "no", 4, 4)],
)
def test_a_row_that_makes_a_street_one_way_closes_the_way_back(
    ring, save, form, ends, oneway, there, back
):
    row = {"from": ends[0], "to": ends[1], "minutes": 4, "oneway": oneway}
    table = f"{','.join(row)}\n{','.join(map(str, row.values()))}\n"
    changes = save(table if form == "csv" else json.dumps(row))
    log = streamoracle.build([save(RING), changes], directed=True, changelog=True)
    for oracle in ring.updated(changes), log:
        assert oracle.distances([101, 102], [102, 101]).tolist() == [there, back]


@pytest.mark.parametrize("layout", ["tree", "pruned", "search"])
def test_a_jam_on_one_carriageway_leaves_the_other_open(build, save, tmp_path, caplog, layout):
    header = "u,v,minutes,oneway\n"
    oracle = build(f"{header}a,b,4,yes\nb,a,4,yes\nb,c,1,no\n", directed=True, layout=layout)
    oracle.updated(save(f"{header}b,c,2,yes\nc,b,3,yes\n")).save(path := tmp_path / "saved.oracle")
    new = streamoracle.load(path).updated(save(f"{header}a,b,9,yes\nb,c,5,yes\n"))
    assert new.distances(["a", "c"], ["c", "a"]).tolist() == [14, 7]
    assert not caplog.text


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ("104,103,6", "opened the other way of a one-way street, such as '104' to '103'"),
        ("9001,9002,60\n9002,9003,60", "no row names a known vertex"),
        ("0101,102,6", "'0101' was added as a new vertex, though the oracle has '101'"),
        ("101,102,0\n102,103,50", "1 row made an edge free, such as '101' to '102'"),
    ],
)
def test_a_change_that_looks_like_a_slip_draws_a_warning(ring, save, caplog, changes, warning):
    ring.updated(save(f"from,to,minutes\n{changes}\n"))
    assert warning in caplog.text


def test_a_vertex_that_has_lost_its_zeros_or_its_case(caplog):
    oracle = streamoracle.build([("0071", "Mill Lane", 1)], exact=True)
    for label, meant in ("71", "0071"), ("mill lane", "Mill Lane"):
        oracle.updated([(label, "0071", 2)])
        assert (
            f"'{label}' was added as a new vertex, though the oracle has '{meant}'" in caplog.text
        )


@pytest.mark.parametrize("directed", [True, False])
def test_replacing_parallel_edges_draws_one_warning(build, caplog, directed):
    oracle = build("u,v,travel_time\n1,2,30\n1,2,45\n2,3,10\n3,2,10\n", directed=directed)
    oracle.updated([(2, 3, 11)])
    assert not caplog.text
    oracle.updated([(1, 2, math.inf)]).updated([(1, 2, 5)])
    assert caplog.text.count("had parallel edges, all of which are now replaced") == 1


def test_existing_only(ring, save, tmp_path, caplog):
    changes = save("from,to,minutes,oneway\n101,102,9,no\n103,104,6,no\n")
    with pytest.raises(InputError, match="line 3: the oracle has no edge from '104' to '103'"):
        ring.updated(changes, existing_only=True)
    ring.save(path := tmp_path / "ring.oracle")
    said = invoke("update", path, changes, "-o", path, "--existing-only", "--on-bad-row", "skip")
    assert "skipped 1 bad row" in said.stderr
    assert streamoracle.load(path).distances([102, 103], [101, 104]).tolist() == [9, 3]

    closed = ring.updated([(101, 102, math.inf)], existing_only=True)
    assert closed.updated([(101, 102, 2)], existing_only=True).distance(101, 102) == 2
    assert not caplog.text


def test_a_markdown_fence_around_changes_is_named(ring, save):
    with pytest.raises(InputError, match="line 2: this is a Markdown fence"):
        ring.updated(save("The jams:\n```csv\nfrom,to,minutes\n101,102,9\n```\n"))


def test_without_notes_only_a_way_back_of_the_same_weight_is_closed(save, caplog):
    built = snapshot_of(
        streamoracle.build([(1, 2, 4), (2, 1, 4), (2, 3, 5), (3, 2, 6)], directed=True)
    )
    released = Oracle(replace(built, description=replace(built.description, reading=None)))
    new = released.updated(save("u,v,minutes,oneway\n1,2,4,yes\n2,3,5,yes\n"))
    assert new.distances([2, 3], [1, 2]).tolist() == [math.inf, 6]
    assert "1 row left the way back open" in caplog.text


@settings(max_examples=40)
@given(st.lists(st.tuples(*[st.integers(2, 4)] * 3), min_size=1, max_size=8), st.integers(0, 2))
def test_the_pairs_that_draw_that_warning_are_those_with_parallel_edges(caplog, rows, kind):
    rows = [(u, v, w) for u, v, w in [(0, 1, 5), *rows] if u != v]
    rows += [(v, u, w) for u, v, w in rows] * (kind == 2)
    oracle = streamoracle.build(rows, exact=True, directed=kind == 0)
    for u, v, _ in rows:
        there, back = ([w for *ends, w in rows if ends == pair] for pair in ([u, v], [v, u]))
        is_single = len(there) == 1 and (kind == 0 or back in ([], there))
        caplog.clear()
        oracle.updated([(u, v, 9)])
        assert ("had parallel edges" in caplog.text) != is_single
