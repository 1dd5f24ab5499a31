import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamoracle.formats.options import ReadOptions
from streamoracle.formats.records.values import parse_records
from tests.formats.helpers import triples

GOOD = {
    b'{"source": "a", "target": "b", "weight": 2.5}': ("a", "b", 2.5),
    b'{"source":7,"target":"007","weight":3}\n': ("7", "007", 3),
    b'{\n "to": 2,\n "from": 1.0\n}': ("1", "2", 1),
    b'{"id": 9, "u": "\\u00e9", "v": "2020-01-01", "cost": "4", "tags": [[1]]}': (
        "é",
        "2020-01-01",
        4,
    ),
    b'{"src": 123456789012345678901, "dst": -1, "seq": 5, "ts": 6}': (
        "123456789012345678901",
        "-1",
        1,
    ),
    b"\xef\xbb\xbfa,b,2": ("a", "b", 2),
    b'"x, y" z 2\r\n': ("x, y", "z", 2),
    b"#a;b;1,5": ("#a", "b", 1.5),
    b"New York\tb": ("New York", "b", 1),
}
BAD = {
    None: "tombstone",
    b"": "empty",
    b",,": "empty",
    b"\0\0\0\0\1avro": "binary",
    b"caf\xe9,b": "--encoding",
    b'{"source": "a"': "not valid JSON",
    b'{"source": "a", "target": "b"} {"source": "c", "target": "d"}': "not valid JSON",
    b'{"source": "a", "weight": 1}': "expected the fields 'source' and 'target'",
    b'{"source": null, "target": "b"}': "source is missing",
    b'{"source": "", "target": "b", "weight": 2.5}': "source is empty",
    b'{"source": "\\ud800", "target": "b", "weight": 2.5}': "not valid Unicode",
    b'{"source": "\\udc00", "target": "b", "weight": 2.5}': "not valid Unicode",
    b'{"source": true, "target": "b"}': "not a label",
    b'{"source": "a", "target": "b", "weight": -2.5}': "negative",
    b'{"source": "a", "target": "b", "weight": NaN}': "not a number",
    b'{"source": "a", "target": "b", "weight": null}': "weight is missing",
    b"[" * 10_000: "nested too deeply",
    b'["a", "b"]': "expected a JSON object",
    b"source,target": "header",
    b"lonely": "expected 2 fields",
    b'"a,b': "quote",
    b"a,b,1,2": "--weight",
    b"a,b\nc,d": "several lines",
}


def parse(values, **options):
    edges, bad = parse_records(values, ReadOptions(**options))
    return triples(edges), bad


@given(st.lists(st.sampled_from([*GOOD, *BAD]), max_size=40))
def test_a_record_means_the_same_in_any_company(values):
    edges, bad = parse(values)
    assert edges == [GOOD[value] for value in values if value in GOOD]
    assert [index for index, _ in bad] == [at for at, value in enumerate(values) if value in BAD]
    assert all(BAD[values[index]] in cause for index, cause in bad)


def test_every_example_at_once():
    edges, bad = parse([*BAD, *GOOD])
    assert edges == list(GOOD.values())
    assert [
        part for part, (_, cause) in zip(BAD.values(), bad, strict=True) if part not in cause
    ] == []


LABELS = st.integers() | st.text(min_size=1)


@given(st.lists(st.tuples(LABELS, LABELS, st.floats(0, 1e200) | st.integers(0, 2**70))))
def test_whatever_json_dumps_writes_reads_back(edges):
    values = [json.dumps({"source": u, "target": v, "weight": w}).encode() for u, v, w in edges]
    assert parse(values) == ([(str(u), str(v), float(w)) for u, v, w in edges], [])


def test_clean_records_are_not_parsed_one_by_one(monkeypatch):
    values = [
        json.dumps({"u": n if n % 2 else f"é{n}", "v": n, "w": 1}).encode() for n in range(99)
    ]
    calls = []
    loads = json.loads
    monkeypatch.setattr(json, "loads", lambda text: calls.append(text) or loads(text))
    assert len(parse(values)[0]) == 99
    assert len(calls) == 2


@pytest.mark.parametrize(
    ("value", "options"),
    [
        (
            b'{"p": "a", "q": "b", "r": 2, "weight": 9}',
            {"source": "p", "target": "q", "weight": "r"},
        ),
        (b"9,a,b,2", {"source": 2, "target": 3, "weight": 4}),
        ("a,b,2".encode("utf-16"), {"encoding": "utf-16"}),
    ],
)
def test_options_apply(value, options):
    assert parse([value], **options) == ([("a", "b", 2)], [])
