import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamoracle.errors import InputError
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.reader import EdgeReader
from tests.formats.helpers import numbered

ROADS = [("a", "b", 1.5), ("b", "c", 2.0), ("c", "d", 30.0)]
LINKS = [(source, target, 1.0) for source, target, _ in ROADS]
NUMBERS = [("1", "2", 1.5), ("2", "3", 2.0), ("3", "4", 30.0)]


@pytest.mark.parametrize(
    "content",
    [
        "source,target,weight\na,b,1.5\nb,c,2\nc,d,30\n",
        "a,b,1.5\nb,c,2\nc,d,30",
        "a\tb\t1.5\nb\tc\t2\nc\td\t30\n",
        "a -> b 1.5\nb -> c 2\nc -> d 30\n",
        ",0,1,2\n0,a,b,1.5\n1,b,c,2\n2,c,d,30\n",
        "a|b|1.5\nb|c|2\nc|d|30\n",
        "  a   b 1.5\n# between\nb\t c  2 # beside\n\n% more\nc d 3e1  \n",
        "a b 1,5\nb c 2\nc d 30,0\n",
        "Source;Target;Weight\r\na;b;1,5\r\nb;c;2\r\nc;d;30\r\n",
        "sep=;\na;b;1,5\nb;c;2\nc;d;30\n",
        'a,b,"1,5"\nb,c,2\nc,d,30\n',
        " FROM , To , Cost \ra , b , 1.5\rb , c , 2\rc , d , +30.\r",
        '"src","dst","length"\n"a","b","1.5"\n"b","c","2"\n"c","d","30"\n',
        "Roads, as of May\n\nu,v,distance\na,b,1.5\n,,\nb,c,2\nc,d,30\n,,\n",
        "Roads from A to D,,\nsource,target,weight,\na,b,1.5,\nb,c,2,,\nc,d,30,\n",
        "Roads from A to D\nsource target weight\na b 1.5\nb c 2\nc d 30\n",
        "Ends,,Measure\nsource,target,weight\na,b,1.5\nb,c,2\nc,d,30\n",
        "My roads\nplace,other,effort\na,b,1.5\nb,c,2\nc,d,30\n",
        "weight,target,source\n1.5,b,a\n2,c,b\n30,d,c\n",
        ",source,target,weight\n0,a,b,1.5\n1,b,c,2\n2,c,d,30\n",
        "id,here,there,km\n0,a,b,1.5\n1,b,c,2\n2,c,d,30\n",
        "airline,city1,city2,Length (m)\nx,a,b,1.5\nx,b,c,2\ny,c,d,30\n",
        "u,v,key,osmid,length,travel_time\na,b,0,7,1.5,9\nb,c,0,8,2,9\nc,d,1,9,30,9\n",
        "Source,Target,Type,Id,Weight\na,b,Directed,0,1.5\nb,c,Directed,1,2\nc,d,Directed,2,30\n",
        "# src dst time weight\na b 5 1.5\nb c 6 2\nc d 7 30\n",
        "#source,target,weight\na,b,1.5\nb,c,2\nc,d,30\n",
        "source,target,weight\na,b,1.5\nsource,target,weight\nb,c,2\nc,d,30\n",
        "a b {'weight': 1.5}\nb c {'k': {'weight': 9}, 'weight': 2}\nc d {'weight': np.int8(30)}\n",
        "a,b,{'name': \"'length': 9\", 'length': 1.5}\nb,c,{'length': 2}\nc,d,{'length': 30}\n",
    ],
)
def test_an_ordinary_file_reads_as_the_clean_one(read, content):
    assert read(content).edges == ROADS


@pytest.mark.parametrize(
    "content",
    [
        "a,b\nb,c\nc,d\n",
        "source,target\na,b\nb,c\nc,d\n",
        "node_1 node_2\na b\nb c\nc d\n",
        "source,target,id\na,b,7\nb,c,8\nc,d,9\n",
        "source,target,key,timestamp\na,b,0,7\nb,c,0,8\nc,d,0,9\n",
        "source,target,time\na,b,1600000001\nb,c,1600000002\nc,d,1600000003\n",
        "source,target,epoch_seconds\na,b,7\nb,c,8\nc,d,9\n",
        "node1,node2\na,b\nb,c\nc,d\n",
        "source,target,kind\na,b,rail\nb,c,road\nc,d,rail\n",
        "a b {}\nb c {'colour': 'red'}\nc d {}\n",
        "% sym unweighted\na b 5 77\nb c\nc d 5 78\n",
    ],
)
def test_ids_keys_and_times_are_never_weights(read, content):
    result = read(content)
    assert result.edges == LINKS
    assert "unweighted" in result.description


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("one,other,effort\n1,2,1.5\n2,3,2\n3,4,30\n", "edges"),
        ("A graph that we drew by hand\n1 2 1.5\n2 3 2\n3 4 30\n", "edges"),
        ("1 2\t1.5\n2 3\t2\n3 4\t30\n", "edges"),
        ("1,2,1.5\n#9,9,9\n2,3,2\n3,4,30\n", "edges"),
        ("% asym posweighted\n% 3 4 4\n1 2 1.5 99\n2 3 2 99\n3 4 30 99\n", "out.roads"),
        ("0 1 2 1.5\n1 2 3 2\n2 3 4 30\n", "roads.cedge"),
        ("1 2 1.5\n2 3 2\n3 4 30\n", "roads.net"),
        ("1 2 1.5\n2 3 2\n3 4 30\n", "roads.graph"),
        ("1,2,1.5\n2,3,2\n3,4,30\n", "roads.parquet.gz"),
        ("4\n3\n1 2 1.5\n2 3 2\n3 4 30\n", "edges"),
        ("4 3\n1 2 1.5\n2 3 2\n3 4 30\n", "edges"),
        ("3\n1 2 1.5\n2 3 2\n3 4 30\n", "edges"),
    ],
)
def test_numbered_vertices(read, content, name):
    assert read(content, name).edges == NUMBERS


def test_cedge_is_told_by_its_content(read):
    rows = [(str(index // 2), str(index + 3), index + 0.5) for index in range(8)]
    result = read("".join(f"{index} {u} {v} {w}\n" for index, (u, v, w) in enumerate(rows)))
    assert result.edges == rows


def test_the_description_names_format_columns_and_direction(read):
    snap = read("# Directed graph: x\n# Nodes: 2 Edges: 1\n# FromNodeId\tToNodeId\n0\t1\n")
    assert snap.description.endswith(
        "SNAP; source 'FromNodeId', target 'ToNodeId', unweighted; direction ignored"
    )
    assert read("Source,Target,Type,miles\na,b,Undirected,4\n").description.endswith(
        "CSV; source 'Source', target 'Target', weight 'miles'"
    )
    assert "direction ignored" in read("Source,Target,Type\na,b,Directed\n").description


def test_labels_are_text_as_written(read):
    labels = ["NA", "null", "007", "7", "9007199254740993", "9007199254740992", "1e3", "nan", "-0"]
    content = "".join(f"{label},{label}x\n" for label in labels)
    assert [source for source, _, _ in read(content).edges] == labels


@pytest.mark.parametrize(
    ("content", "first"),
    [
        ('"Washington, DC",New York,1\nNew York,Rome,2\n', ("Washington, DC", "New York", 1)),
        ('"New York" "Le Havre" 1\nRome Oslo 2\n', ("New York", "Le Havre", 1)),
        ("New York\tRome, Italy\t1\nOslo\tBern\t2\n", ("New York", "Rome, Italy", 1)),
        ('5" disk,"say ""hi""",1\n', ('5" disk', 'say "hi"', 1)),
        ("#python,#java,1\n#java,#c,2\n", ("#python", "#java", 1)),
        ("#python #java 1\n# a comment\n#java #c 2\n", ("#python", "#java", 1)),
        ("source,target\n#1,b\nb,c\n", ("#1", "b", 1)),
        ("u,v\nv,w\n", ("u", "v", 1)),
        ("u,v,3\nx,y,4\n", ("u", "v", 3)),
        ("s,t\na,b\n", ("s", "t", 1)),
        ("source,sink\nsource,a\n", ("source", "sink", 1)),
        ("a,b\nu,v\nx,y\n", ("a", "b", 1)),
        ("n1,n2\nn3,n4\n", ("n1", "n2", 1)),
        ("node1,node2\nnode3,node4\n", ("node1", "node2", 1)),
        ("Node A,Node B\nNode C,Node D\n", ("Node A", "Node B", 1)),
        ('"Big" Ben\t"Tower\t1\nb\tc\t2\n', ('"Big" Ben', '"Tower', 1)),
        ("2 1\n1 2\n", ("2", "1", 1)),
        ("hub,1\n1,2\n", ("hub", "1", 1)),
        ("3 2\n2 3\n1 3\n4 1\n", ("3", "2", 1)),
    ],
)
def test_a_first_row_that_is_an_edge_is_kept(read, content, first):
    assert read(content).edges[0] == first


def test_what_was_assumed_is_said(read):
    assert "if it is a header" in read("person,friend\nann,bob\nbob,cy\n").notices
    assert "for comments" in read("a b\n#b c\nc d\n").notices
    assert "took 'lanes' for the weight" in read("u,v,lanes\na,b,2\n").notices
    assert "if it is a header" in read("0,1,2\n5,6,0.5\n6,7,2.0\n").notices
    assert "weigh 1" in read("a b {'weight': 2}\nb c {}\n").notices
    assert read("a,b,1\nb,c,2\nc,d,3\n").notices == ""


def test_the_sides_of_a_bipartite_konect_graph_stay_apart(read):
    assert read("% bip unweighted\n1 1\n").edges == [("left:1", "right:1", 1)]


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        ("a,b,1.5,99\nb,c,2,99\nc,d,30,99\n", "4 columns.*--weight", {"weight": 3}),
        ("u,v,cost,length\na,b,1.5,9\nb,c,2,9\nc,d,30,9\n", "--weight", {"weight": " COST"}),
        ("u,v,time\na,b,1.5\nb,c,2\nc,d,30\n", "'time' may.*--weight", {"weight": "3"}),
        (
            "p,q,r,cost\nx,a,b,1.5\nx,b,c,2\nx,c,d,30\n",
            "--source and --target",
            {"source": "q", "target": "r"},
        ),
        (
            "My roads here now\na b 1.5\nb c 2\nc d 30\n",
            "line 1.*found 4.*--skip-rows",
            {"skip_rows": 1},
        ),
        ('a,b,"1,500"\nb,c,2\nc,d,30\n', "line 1.*--decimal", {"decimal": "comma"}),
        ("a;b;1.500\nb;c;2\nc;d;30\n", "line 1.*--decimal", {"decimal": "point"}),
    ],
)
def test_doubt_names_the_option_that_settles_it(read, content, message, options):
    with pytest.raises(InputError, match=message):
        read(content)
    assert read(content, **options).edges == ROADS


@pytest.mark.parametrize("third", ["1600000001", "1600000001123", "knows", "-1"])
def test_a_third_column_that_is_no_weight_asks_for_unweighted(read, third):
    content = f"a b {third}\nb c {third}\nc d {third}\n"
    with pytest.raises(InputError, match="--unweighted"):
        read(content)
    assert read(content, unweighted=True).edges == LINKS


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("x,y,-1", "'-1' is negative"),
        ("x,y,nan", "not a number"),
        ("x,y,-inf", "not a number"),
        ("x,y,1e300", "above the limit"),
        ("x,y,12 km", "'12 km' is not a number"),
        ("x,y", "weight is missing"),
        ("x", "expected 2 fields but found 1"),
        ("x,y,1,5", "expected 3 fields but found 4"),
        (",y,1", "source is empty"),
        ('"x,y,1', "quote is not closed"),
        ('"x"y,z,1', "text follows the closing quote"),
        pytest.param("x" * 20_000 + ",y,1", "longer than the limit", id="long label"),
    ],
)
def test_a_bad_row_is_refused_by_line_or_skipped(read, row, cause):
    content = f"# roads\nsource,target,weight\na,b,1.5\n\n{row}\nb,c,2\nc,d,30\n"
    with pytest.raises(InputError, match=f"edges, line 5: .*{cause}"):
        read(content)
    result = read(content, on_bad_row="skip")
    assert (result.edges, result.skipped) == (ROADS, 1)
    assert "skipped 1 bad row, the first at line 5" in result.notices


@pytest.mark.parametrize(
    "content",
    ["a,b,oops\nb,c,2\n", "1,2,oops\n3,4,2\n", "a,b,NaN\nc,d,2\n", "a\nb,c\nc,d\n", "1 2\n2 3 5\n"],
)
def test_a_bad_first_row_does_not_pass_for_a_header(read, content):
    with pytest.raises(InputError, match=r"line 1: "):
        read(content)


@pytest.mark.parametrize(
    "weights", [[735720744], [10**9 + 7] * 5, [10**12 + 1] * 5, range(2 * 10**9, 10**9, -7654321)]
)
def test_large_weights_are_not_taken_for_timestamps(read, weights):
    content = "".join(f"a b {weight}\n" for weight in weights)
    assert [weight for _, _, weight in read(content).edges] == list(weights)


def test_a_table_that_lacks_one_end_is_refused(read):
    with pytest.raises(InputError, match="one end of the edges is missing"):
        read("target,weight\na,1\nb,2\n")


def test_an_adjacency_matrix_is_not_taken_for_edges(read):
    with pytest.raises(InputError, match="adjacency matrix"):
        read(",a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0\n")


def test_a_missing_column_lists_those_there_are(read):
    with pytest.raises(InputError, match=r"no column 'km' for --weight.*'u', 'v', 'miles'"):
        read("u,v,miles\na,b,1\n", weight="km")


@pytest.mark.parametrize("content", ["", "\n \n", "# nothing\n", "source,target\n"])
def test_input_without_edges_is_an_error(read, content):
    with pytest.raises(InputError, match="edges: no edges"):
        read(content)


def test_counts_declare_isolated_vertices(read):
    assert read("5\n2\n0 1\n1 2\n").vertices == numbered(0, 4)
    assert read("5 2\n1 2 7\n2 3 7\n").vertices == numbered(1, 5)
    assert read("5 2\na b 7\nb c 7\n").vertices == {"a", "b", "c"}


def test_counts_reveal_a_file_cut_short(read):
    with pytest.raises(InputError, match=r"line 1.*cut short"):
        read("5\n3\n0 1\n1 2\n")


@pytest.mark.usefixtures("small_blocks")
def test_counts_shaped_like_an_edge_are_told_by_the_rest(read):
    ring = [(str(vertex), str(vertex % 200 + 1), 1) for vertex in range(1, 201)]
    lines = "".join(f"{source} {target}\n" for source, target, _ in ring)
    assert read("200 200\n" + lines).edges == ring
    assert sorted(read("200 199\n" + lines).edges) == sorted([("200", "199", 1), *ring])


def test_counts_that_could_well_be_an_edge_are_asked_about(read):
    content = "4 3\n1 2\n2 3\n3 4\n"
    with pytest.raises(InputError, match=r"--skip-rows 1.*--format whitespace"):
        read(content)
    assert len(read(content, skip_rows=1).edges) == 3
    assert len(read(content, format="whitespace").edges) == 4


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_lines_are_counted_across_blocks(read, ending):
    lines = ["# note"] * 100 + [f"{n},{n + 1},1" for n in range(300)] + ['"two', 'lines",b,1']
    assert read(ending.join(lines)).edges[-1] == (f"two{ending}lines", "b", 1)
    with pytest.raises(InputError, match="line 403: "):
        read(ending.join([*lines, "a,b,-1"]))


def test_a_column_may_turn_to_text_after_a_million_rows(save):
    batches = list(EdgeReader([save(b"10,20\n" * 1_000_001 + b"007,x\n")], ReadOptions()))
    assert len(batches) > 1
    assert sum(len(batch.weights) for batch in batches) == 1_000_002
    assert batches[-1].sources[-1].as_py() == "007"


LABELS = st.text('ab01 ,;\t"\n\r#é', min_size=1, max_size=12)
WEIGHTS = st.floats(0, 1e200)


@pytest.mark.usefixtures("small_blocks")
@given(st.lists(st.tuples(LABELS, LABELS, WEIGHTS), min_size=1), st.sampled_from(",;\t|"))
def test_whatever_the_csv_module_writes_reads_back(read, edges, delimiter):
    content = io.StringIO()
    writer = csv.writer(content, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([("source", "target", "weight"), *edges])
    assert read(content.getvalue(), decimal="point").edges == edges
