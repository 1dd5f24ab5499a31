"""Each refusal's advice is followed as the message gives it, and must lead to the right graph."""

import ast
import io
import json
import re
import shutil
import subprocess

import click
import networkx
import numpy as np
import pandas
import pyarrow as pa
import pyarrow.feather
import pytest
import scipy.io
import scipy.sparse

from streamoracle.cli import options as flags
from streamoracle.errors import InputError
from streamoracle.options import stated
from tests.formats.helpers import TOWNS, distance, read_input, rows_of, workbook, zipped

GRAPH = networkx.Graph()
GRAPH.add_weighted_edges_from(TOWNS)
MATRIX = networkx.to_pandas_adjacency(GRAPH)
TABLE = pandas.DataFrame(TOWNS, columns=["source", "target", "weight"])
LIBRARIES = {"ast": ast, "networkx": networkx, "numpy": np, "pandas": pandas}
LIBRARIES |= {"pyarrow": pa, "scipy": scipy}
RING = rows_of(((n, (n - 1) % 6, (n + 1) % 6) for n in range(6)), " ")
NODES_AND_LINKS = (
    "_id,name,_start,_end,_type,distance\n"
    + rows_of((n, "Ash", "", "", "", "") for n in range(1, 2000))
    + rows_of(("", "", u, v, "ROAD", w) for u, v, w in TOWNS)
)


def refusal(value):
    with pytest.raises(InputError) as caught:
        read_input(value)
    return str(caught.value)


def code_in(message):
    return re.findall("`([^`]+)`", message)


def written(write):
    content = io.BytesIO()
    write(content)
    return content.getvalue()


@click.command()
@flags.reading_edges
def parse_flags(**options):
    return stated(options)


@pytest.mark.parametrize(
    ("content", "flags", "pair", "expected"),
    [
        ("1 pp 2\n2 pp 3\n3 pp 4\n", "--source 1 --target 3 --unweighted", (1, 2), 1),
        ("a\tpp\tb\nb\tpd\tc\nc\tpp\td\n", "--source 1 --target 3 --unweighted", ("a", "d"), 3),
        (RING, "--format adjlist", (0, 3), 3),
        ("0 1 5\n1 2\n2 3\n3 4\n4 5\n5\n", "--format adjlist", (0, 3), 3),
        ("a: b c\nb: d\nc: d\nd:\n", "--format adjlist", ("a", "d"), 2),
        ("0 5 9\n5 0 2\n9 2 0\n", "--source 1 --target 2", (0, 5), 2),
        (NODES_AND_LINKS, "--on-bad-row skip", (1, 5), 11),
        ("~from,~to,~label,dist:int\n1,2,r,5\n2,3,r,7\n9,1,in,\n", "--on-bad-row skip", (1, 3), 12),
        ("1,2,1\n2,NA,1\n", "--text-labels", (1, "NA"), 2),
        ("(a,b)\n", "--format csv", ("(a", "b)"), 1),
        ("a,b,-1\nb,c,1\n", "--unweighted", ("a", "c"), 2),
        (
            "%%MatrixMarket matrix coordinate\n2 3 2\n1 1\n2 1\n",
            "--bipartite",
            ("left:1", "left:2"),
            2,
        ),
        ("%%MatrixMarket\n2 3 2\n1 2\n2 3\n", "--format whitespace --skip-rows 2", (1, 3), 2),
        ("p sp 3 3\na 1 2 5\na 2 3 7\n", "--on-bad-row skip", (1, 3), 12),
        (
            '{"u": 1, "v": 2, "nodes": ["' + "x" * 5000 + '"]}\n{"u": 2, "v": 3}',
            "--format jsonl",
            (1, 3),
            2,
        ),
    ],
    ids=range(15),
)
def test_flags(save, content, flags, pair, expected):
    path = save(content)
    assert flags in refusal(path)
    options = parse_flags.main(flags.split(), standalone_mode=False)
    assert distance(read_input(path, **options), *pair) == expected


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        (
            "person_id,role,film_id\n1,Lead,11\n2,Extra,11\n2,Voice,12\n5,Lead,12\n",
            "--source and --target",
            {"source": "person_id", "target": "film_id"},
            4,
        ),
        (
            "id,name,parent_id\n1,Ash,3\n5,Elm,3\n",
            "--source and --target",
            {"source": "id", "target": "parent_id"},
            2,
        ),
        (
            "from_stop_id,to_stop_id,mode,length,traversal_time\n"
            + rows_of((u, v, 1, "", 10 * w) for u, v, w in TOWNS),
            "the column 'length' is empty; pass --weight",
            {"weight": "traversal_time"},
            110,
        ),
        (
            "~from,~to,dist:int\n1,2,5\n2,5,7\n9,1,\n",
            "line 4: the weight is missing: 'dist:int' is empty; --on-bad-row skip",
            {"on_bad_row": "skip"},
            12,
        ),
        (
            workbook(May=[(1, 5, 9)], June=TOWNS),
            "pass --sheet with one of 'May', 'June'",
            {"sheet": "june"},
            11,
        ),
    ],
    ids=range(5),
)
def test_flags_that_take_a_choice(save, content, message, options, expected):
    assert message in refusal(save(content))
    assert distance(read_input(save(content), **options), 1, 5) == expected


def test_skipping_is_not_advised_where_no_row_would_be_left(save):
    assert "--on-bad-row" not in refusal(save("a,b,-1\nb,c,-2\n"))


@pytest.mark.parametrize(
    ("content", "pair"),
    [
        (MATRIX.to_csv(), (1, 5)),
        (MATRIX.rename_axis("town").to_csv(sep=";", decimal=","), (1, 5)),
        (MATRIX.add_prefix("t").to_csv(index=False), ("t1", "t5")),
        (MATRIX.to_csv(header=False, index=False), (0, 4)),
        (
            MATRIX.add_prefix("t").add_prefix("t", axis=0).to_csv(sep=" ", index_label=False),
            ("t1", "t5"),
        ),
        (MATRIX.where(np.triu(MATRIX) > 0).to_csv(), (1, 5)),
        (written(lambda file: np.savetxt(file, MATRIX, header="Roads")), (0, 4)),
        (written(lambda file: scipy.io.mmwrite(file, MATRIX.to_numpy())), (1, 5)),
        (
            "graph {\n" + "".join(f'{u} -- "{v}" [weight="{w}"]\n' for u, v, w in TOWNS) + "}",
            (1, 5),
        ),
    ],
    ids=range(9),
)
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_python_that_writes_a_file(save, tmp_path, monkeypatch, content, pair):
    monkeypatch.chdir(tmp_path)
    (code,) = code_in(refusal(path := save(content, "input")))
    exec(code, {**LIBRARIES, "FILE": path})
    (converted,) = tmp_path.glob("edges.*")
    result = read_input(converted)
    assert (distance(result, *pair), result.notices) == (11, "")


def test_a_matrix_that_pandas_stacked_without_names(read):
    content = MATRIX.stack().loc[lambda weights: weights > 0].to_csv()
    assert content.startswith(",,0\n")
    assert distance(read(content), 1, 5) == 11


@pytest.mark.parametrize(
    "content",
    [
        repr(TOWNS),
        "\n".join(map(repr, TOWNS)),
        "\n".join(repr([u, v, w]) for u, v, w in TOWNS),
        repr(list(GRAPH.edges(data=True))),
        written(lambda file: np.save(file, TOWNS)),
        written(
            lambda file: scipy.sparse.save_npz(file, scipy.sparse.coo_array(np.pad(MATRIX, (1, 0))))
        ),
        written(lambda file: pyarrow.feather.write_feather(TABLE, file)),
    ],
    ids=range(7),
)
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_python_that_loads_a_file(save, content):
    (code,) = code_in(refusal(path := save(content)))
    assert distance(read_input(eval(code, {**LIBRARIES, "FILE": path})), 1, 5) == 11


@pytest.mark.parametrize(
    ("graph", "which", "pair", "expected"),
    [
        (np.array([[0, 5, 9], [5, 0, 2], [9, 2, 0]]), 0, (0, 2), 7),
        ([[0, 1, 0], [0, 0, 1], [0, 0, 0]], 0, (0, 2), 2),
        (MATRIX.to_numpy(), 0, (0, 4), 11),
        (MATRIX, 1, (1, 5), 11),
        ({"a": ["b", "c"], "b": ["a", "d"]}, 0, ("c", "d"), 3),
        ({1: [2, 3], 2: [4]}, 0, (3, 4), 3),
        ({"a": ["b", "c"], "d": ["c"]}, 0, ("b", "d"), 3),
        (networkx.to_dict_of_dicts(GRAPH), 0, (1, 5), 11),
    ],
)
def test_python_that_converts_a_value(graph, which, pair, expected):
    code = code_in(refusal(graph))[which]
    converted = eval(code, {**LIBRARIES, "matrix": graph, "neighbours": graph})
    assert distance(read_input(converted), *pair) == expected


@pytest.mark.parametrize(
    "content",
    [
        "# 1\n2 2.5\n4 20\n# 2\n3 4\n# 3\n4 1.5\n# 4\n5 3\n",
        zipped(NAME=rows_of(TOWNS), nodes="1\n"),
        pa.compress(rows_of(TOWNS).encode(), "lz4", asbytes=True),
        json.dumps({"features": [{"properties": row} for row in TABLE.to_dict("records")]}),
    ],
    ids=["lgl", "zip", "lz4", "geojson"],
)
def test_shell_commands(save, read, tmp_path, content):
    (command,) = code_in(refusal(save(content, "FILE")))
    if not shutil.which(program := command.split()[0]):
        pytest.skip(f"{program} is not installed")
    converted = subprocess.check_output(command, shell=True, cwd=tmp_path)
    assert distance(read(converted), 1, 5) == 11
