"""Which columns of an edge list are taken for its ends and its weight."""

import pytest

from streamoracle.errors import InputError
from tests.formats.helpers import read_input
from tests.formats.readers.test_edge_list import LINKS, NUMBERS, ROADS


def table(header, *rows):
    return "\n".join([header, *rows, ""])


@pytest.mark.parametrize(
    "names",
    [
        "max_weight,length",
        "weight_limit,length",
        "shipment_weight,distance",
        "cost_per_km,km",
        "speed_km_h,time_min",
        "min_cost,minutes",
        "price,distance_km",
        "length,edge_weight",
        "fuel_price,km",
    ],
)
def test_a_plain_name_beats_compounds_rates_and_limits(read, names):
    result = read(table(f"from,to,{names}", "a,b,9,1.5", "b,c,9,2", "c,d,9,30"))
    assert (result.edges, result.notices) == (ROADS, "")


@pytest.mark.parametrize("names", ["shipment_weight,route_length", "road_length,price"])
def test_rival_weights_are_a_doubt(read, names):
    with pytest.raises(InputError, match="--weight"):
        read(table(f"from,to,{names}", "a,b,9,1.5"))


@pytest.mark.parametrize("name", ["shipment_weight", "cost_per_km"])
def test_a_lone_compound_weight_gets_a_note(read, name):
    assert f"took '{name}' for the weight" in read(f"u,v,{name}\na,b,2\n").notices


@pytest.mark.parametrize("moment", ["2024-01-31", "31.01.2024", "1/31/24 8:00", "08:30"])
@pytest.mark.parametrize(
    "names",
    [
        "origin_airport,dest_airport,start,end",
        "node1,node2,start,end",
        "station1,station2,from,to",
        "from_stop,to_stop,from,to",
        "person,company,start,end",
    ],
)
def test_dates_and_times_are_not_ends(read, names, moment):
    rows = [f"{u},{v},{moment},{moment}" for u, v, _ in ROADS]
    assert read(table(names, *rows)).edges == LINKS
    weighted = [f"{row},{edge[2]}" for row, edge in zip(rows, ROADS, strict=True)]
    assert read(table(f"{names},km", *weighted)).edges == ROADS


@pytest.mark.parametrize("names", ["node1,node2,start,end", "station1,station2,from,to"])
def test_rival_ends_that_values_do_not_settle_are_a_doubt(read, names):
    content = table(f"{names},km", "a,b,1990,1995,1.5")
    with pytest.raises(InputError, match="--source and --target"):
        read(content)
    assert read(content, source=1).edges == ROADS[:1]


@pytest.mark.parametrize(
    "names", ["source,target,start,end", "from,to,start,end", "from,to,from_zone,to_zone"]
)
def test_columns_that_describe_an_edge_are_no_rivals(read, names):
    assert read(table(f"{names},km", "a,b,1990,1995,1.5")).edges == ROADS[:1]


@pytest.mark.parametrize(
    "times",
    [
        "1289241911 1289241941.5 1289243140.25 1289245277.4",
        "1289241911 0 1289243140 1289245277",
        "1.289241911e+09 1.289241941e+09 1.28924314e+09",
    ],
)
def test_untidy_unix_times_are_not_weights(read, times):
    rows = [f"a b {time}" for time in times.split()]
    with pytest.raises(InputError, match="looks like a timestamp"):
        read(table(*rows))
    for name in ("ts_ms", "time_seconds"):
        assert "unweighted" in read(table(f"source target {name}", *rows)).description


@pytest.mark.parametrize(
    "content", ["(1, 2)\n(2, 3)\n", "('a', 'b', 2.5)\n", "[(1, 2), (2, 3)]\n", "[1, 2]\n[2, 3]\n"]
)
def test_printed_tuples_are_refused(read, content):
    with pytest.raises(InputError, match="printed tuples"):
        read(content)


def test_labels_may_have_brackets(read):
    assert read('"(0, 1)","(0, 2)"\n').edges == [("(0, 1)", "(0, 2)", 1)]
    assert read("(a,b)\n", format="csv").edges == [("(a", "b)", 1)]


def test_the_row_names_that_r_writes_are_no_vertices(read):
    for content in ('"V1" "V2"\n"1" 5 6\n"2" 6 7\n', "V1 V2\n1 5 6\n2 6 7\n"):
        assert read(content).edges == [("5", "6", 1), ("6", "7", 1)]
    assert read('"from","to","km"\n"4","a","b",1.5\n"9","b","c",2\n').edges == ROADS[:2]
    assert read("My roads\n1 2 1.5\n2 3 2\n3 4 30\n").edges == NUMBERS


def test_a_file_without_weights_among_weighted_ones_gets_a_note(save):
    weighted, plain = save("a,b,2\n", "weighted"), save("b,c\n", "plain")
    (notice,) = read_input([weighted, plain]).notices.splitlines()
    assert "plain: every edge weighs 1" in notice
    assert read_input([weighted, plain], unweighted=True).notices == ""


def test_a_source_may_look_like_a_time(read):
    assert read("source,target,book,other\n3:16,5:08,x,y\n").edges == [("3:16", "5:08", 1)]
