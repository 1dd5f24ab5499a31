import pandas
import pytest

from streamoracle.errors import InputError
from streamoracle.formats.lists import place_of
from streamoracle.formats.options import ReadOptions
from tests.formats.helpers import read_pairs, read_vertices, texts

KNOWN = {"JFK", "LAX", "New York", "Washington, DC", "007", "1", "2", "u", "v", "#tag", "node"}


def pairs(path, known=KNOWN.__contains__, notices=None, **options):
    batches = read_pairs(path, ReadOptions(**options), known, notices)
    return [pair for batch in batches for pair in zip(*map(texts, batch), strict=True)]


def vertices(path, known=KNOWN.__contains__, **options):
    return texts(read_vertices(path, ReadOptions(**options), known))


@pytest.mark.parametrize(
    "content",
    [
        "JFK,LAX\n007,1\n",
        "JFK LAX\n# note\n007 1 extra\n",
        "source,target,distance,lower_bound\nJFK,LAX,inf,inf\n007,1,2,1\n",
        "home;work;note\r\nJFK;LAX;x\r\n007;1;y\r\n",
        "id,to,from\n1,LAX,JFK\n2,1,007\n".encode("utf-16"),
        '{"source": "JFK", "target": "LAX"}\n{"source": "007", "target": 1}\n',
    ],
)
def test_pairs(save, content):
    assert pairs(save(content)) == [("JFK", "LAX"), ("007", "1")]


def test_the_oracle_settles_whether_the_first_pair_is_a_header(save):
    assert pairs(save("u,v\n1,2\n")) == [("u", "v"), ("1", "2")]
    assert pairs(save("u,v\n1,2\n"), known=str.isdigit) == [("1", "2")]
    assert pairs(save("JFK,LAX\n1,2\n"))[0] == ("JFK", "LAX")
    assert pairs(save("JFX,LAZ\nJFK,LAX\n"))[0] == ("JFX", "LAZ")
    notices = []
    assert pairs(save("home,work\nJFK,LAX\n"), notices=notices) == [("JFK", "LAX")]
    assert "took line 1 for a header" in notices[0]


def test_pairs_are_never_taken_for_counts(save):
    assert len(pairs(save("2 2\n1 2\n2 1\n"))) == 3


def test_no_pairs_are_no_error_but_half_a_pair_is(save):
    assert pairs(save("source,target\n")) == []
    with pytest.raises(InputError, match="line 2: expected 2 fields"):
        pairs(save("JFK,LAX\nJFK\n"))


@pytest.mark.parametrize(
    "content",
    [
        "New York\n007\n",
        "\ufeffvertex\r\n New York \r\n\r\n# note\r\n#note\r\n007",
        "Our depots for May\nAirport code\nNew York\n007\n",
        "vertex,distance\nNew York,1\n007,2\n",
        "id;town\n1001;New York\n1002;007\n",
        "New York,\n007,\n",
        "New York, 007\n",
    ],
)
def test_vertices(save, content):
    assert vertices(save(content)) == ["New York", "007"]


def test_a_whole_line_may_be_a_vertex(save):
    labels = ["node", "Washington, DC", "#tag"]
    assert vertices(save("\n".join(labels))) == labels


def test_vertices_without_an_oracle(save):
    assert vertices(save("New York\nLos Angeles\n"), known=None) == ["New York", "Los Angeles"]
    assert vertices(save("junction\n1\n2\n"), known=None) == ["1", "2"]
    assert vertices(save("a,b\nJFK,LAX\n"), known=None, source="b") == ["LAX"]


def test_a_mistyped_first_vertex_does_not_pass_for_a_header(save):
    with pytest.raises(InputError, match=r"line 1: unknown vertex 'Nowhere'.*--skip-rows 1"):
        vertices(save("Nowhere\nJFK\n"))


def test_no_vertices_are_an_error(save):
    with pytest.raises(InputError, match="no vertices"):
        vertices(save("vertex\n"))


@pytest.mark.parametrize(
    ("content", "expected", "column"),
    [
        ("id,node\n1,10\n2,3\n", ["10", "3"], "'node'"),
        ("id,depot\n1,10\n2,x\n", ["10", "x"], "'depot'"),
        ("id,demand\n1,10\n2,3\n", ["1", "2"], "'id'"),
        ("1,2,3\n10\n", ["1", "10"], "column 1"),
        ("10\n1, 2\n", ["10", "1"], "column 1"),
        ("vertex,distance\n1,10\n2,3\n", ["1", "2"], None),
    ],
)
def test_a_choice_among_columns_of_vertices_is_noted(save, content, expected, column):
    notices = []
    assert texts(read_vertices(save(content), ReadOptions(), str.isdigit, notices)) == expected
    (notice,) = notices
    assert (f"from {column} alone" if column else "columns: vertex 'vertex'") in notice


def test_a_vertex_file_that_is_no_table_is_refused(save):
    with pytest.raises(InputError, match="not read as vertices"):
        vertices(save("<graphml></graphml>"))


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize(
    ("content", "in_pairs", "place"),
    [
        ("source,target,note\n# 9\n1,2,9\n" + "1,2,x\n" * 99 + "1,9,x\n9,1,x\n", True, "line 103"),
        ('{"u": 1, "v": 2}\n\n{"u": 9, "v": 2}\n', True, "line 3"),
        (pandas.DataFrame({"u": [1, 9], "v": [2, 2]}).to_parquet(), True, "row 2"),
        ("vertex,demand\nJFK,9\n\n9,x\n", False, "line 4"),
    ],
    ids=["csv", "jsonl", "parquet", "vertices"],
)
def test_the_place_of_an_unknown_vertex(save, content, in_pairs, place):
    path = str(save(content))
    assert place_of("9", path, ReadOptions(), KNOWN.__contains__, in_pairs) == f"{path}, {place}"


def test_standard_input_is_not_read_again():
    assert place_of("9", "-", ReadOptions(), None, True) == "standard input"
