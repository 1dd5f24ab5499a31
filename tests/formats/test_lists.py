import pytest

from streamoracle.errors import InputError
from streamoracle.formats.lists import read_pairs, read_vertices
from streamoracle.formats.options import ReadOptions
from tests.formats.helpers import texts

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
