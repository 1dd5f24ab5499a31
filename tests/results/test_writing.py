import csv
import io
import math

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamoracle.formats.display import format_distance, printable
from streamoracle.formats.options import ReadOptions
from streamoracle.results.csv import write_csv
from tests.formats.helpers import read_input, read_pairs, read_vertices, texts


def written(header, *batches):
    stream = io.BytesIO()
    write_csv(stream, header, batches)
    return stream.getvalue().decode()


def test_plain_values_are_written_plainly():
    first = [np.array([7, -1]), pa.array(["x", "New York", "007"])[1:], np.array([2475.0, 0.25])]
    second = [pa.array(["a,b"]), pa.chunked_array([["-5"]]), np.array([math.inf])]
    assert written(["source", "target", "distance"], first, second) == (
        'source,target,distance\n7,New York,2475\n-1,007,0.25\n"a,b",-5,inf\n'
    )


@pytest.mark.parametrize("label", ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1", "\r=1"])
def test_a_spreadsheet_sees_no_formula(label):
    content = io.StringIO(written(["vertex"], [pa.array([label])]), newline="")
    assert list(csv.reader(content))[1] == ["'" + label]


LABELS = st.text("a1 ,;|\t\"'=-+@#%{[\n\r\x1b\x1aé.", min_size=1, max_size=6) | st.sampled_from(
    ["source", "NA", "007", "\ufeffa", "sep=;"]
)


@given(st.lists(st.tuples(LABELS, LABELS, st.floats(0, 1e200)), min_size=1))
def test_our_own_output_reads_back(tmp_path, edges):
    sources, targets, weights = map(list, zip(*edges, strict=True))
    columns = [pa.array(sources), pa.array(targets), np.array(weights)]
    known = {*sources, *targets}.__contains__
    (path := tmp_path / "edges").write_bytes(
        written(["source", "target", "weight"], columns).encode()
    )
    assert read_input(path, text_labels=True).edges == edges
    assert [list(map(texts, batch)) for batch in read_pairs(path, ReadOptions(), known)] == [
        [sources, targets]
    ]
    for header, chosen in ((["vertex", "distance"], columns[::2]), (["vertex"], columns[:1])):
        path.write_bytes(written(header, chosen).encode())
        assert texts(read_vertices(path, ReadOptions(), known)) == sources


@given(st.lists(st.floats(0) | st.floats(0, 1e-4) | st.floats(1e8, 1e22), min_size=1))
def test_distances_are_spelled_alike_everywhere_and_lose_nothing(values):
    cells = written(["distance"], [np.array(values)]).split()[1:]
    assert cells == [format_distance(value) for value in values]
    assert list(map(float, cells)) == values


def test_spelling_of_distances():
    values = [0.0, 1e12, 0.1 + 0.2, 0.000015, 1e-9, 1e30, math.inf]
    assert " ".join(map(format_distance, values)) == (
        "0 1000000000000 0.30000000000000004 0.000015 1e-9 1e+30 inf"
    )


def test_control_codes_never_reach_a_terminal():
    assert printable("a\x1b[31m\n\x9b\u202eb") == r"a\x1b[31m\n\x9b\u202eb"
    assert printable("São Paulo 東京") == "São Paulo 東京"
