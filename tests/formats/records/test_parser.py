import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamoracle.formats.records.events import EventReader
from tests.formats.records import helpers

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
    b"Paris (TX),Paris (FR),3": ("Paris (TX)", "Paris (FR)", 3),
    b"(0, 1)\t(0, 2)": ("(0, 1)", "(0, 2)", 1),
    b"Bus (line:1),Bus (line:2)": ("Bus (line:1)", "Bus (line:2)", 1),
    b"cn=a cn=b": ("cn=a", "cn=b", 1),
    b"<urn:a> <urn:b>": ("<urn:a>", "<urn:b>", 1),
    b'{"source": "a", "target": "b", "properties": null}': ("a", "b", 1),
    b'{"source": "a", "target": "b", "properties": {"weight": 4}}': ("a", "b", 4),
    b'{"source": "a", "target": "b", "properties": {"value": "x"}}': ("a", "b", 1),
    b'{"source": "a", "target": "b", "op": "d", "before": 1, "nan": NaN}': ("a", "b", 1),
    b'{"schema": null, "payload": {"u": 1, "v": 2, "w": 3}}': ("1", "2", 3),
    b'{"payload": {"u": 1, "v": 2}, "schema": {"type": "struct", "fields": []}}': ("1", "2", 1),
    b'{"schema": "s", "payload": 0, "u": 1, "v": 2}': ("1", "2", 1),
    b'"{\\"u\\": 1, \\"v\\": 2}"': ("1", "2", 1),
    b'[{"u": 1, "v": 2}]': ("1", "2", 1),
    b'{"batch": 7, "edges": [["a", "b", 2]]}': ("a", "b", 2),
    b'\0\0\0\0\1{"u": 1, "v": 2}': ("1", "2", 1),
}
BAD = {
    None: "tombstone",
    b"": "empty",
    b",,": "empty",
    b"\0\0\0\0\1avro": "pass --schema-registry",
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
    b"12": "expected a JSON object",
    b'[{"u": 1, "v": 2}, {"u": 1, "v": 3, "w": -1}]': "negative",
    b'{"source": {"id": 1}, "target": {"id": 2}}': "--source FIELD.id",
    b'{"type": "insert", "data": {"source": "a", "target": "b"}}': "'data.source'",
    b'{"type": "delete", "data": {"source": "a", "target": "b"}}': "--delete-when type=delete",
    b'{"source": "a", "target": "b", "weight": "AfQ="}': "Connect decimal",
    b'{"schema": {"type": "struct"}, "payload": {"u": 1, "v": 2}}': "not one of Kafka Connect's",
    b"Struct{source=a,target=b}": "Kafka Connect Struct",
    b"Edge(source=a, target=b)": "a program printed",
    b"('a', 'b')": "a program printed",
    b"source=a target=b": "names and values",
    b'<edge source="a" target="b"/>': "looks like",
    b"<edge><u>a b</u><v>c</v></edge>": "XML",
    b"\n\x08New York\x12\x01b": "Protobuf with no Schema Registry framing",
    b"\x08\x09\x10\x20": "Protobuf with no Schema Registry framing",
    b"\x10New York\x02b": "Avro or Protobuf with no Schema Registry framing",
    b"Obj\x01\x04\x14avro.codec\0": "Avro container",
    b"\x82\xa1u\x01\xa1v\x02": "MessagePack",
}


def parse(values, **options):
    _, edges, causes = helpers.parse(values, **options)
    return edges, list(causes.items())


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
    monkeypatch.delattr(EventReader, "read")
    assert len(parse(values)[0]) == 99


@pytest.mark.parametrize(
    ("value", "options"),
    [
        (
            b'{"p": "a", "q": "b", "r": 2, "weight": 9}',
            {"source": "p", "target": "q", "weight": "r"},
        ),
        (b"9,a,b,2", {"source": 2, "target": 3, "weight": 4}),
        ("a,b,2".encode("utf-16"), {"encoding": "utf-16"}),
        ("a,b,2".encode("utf-16-be"), {"encoding": "utf-16-be"}),
    ],
)
def test_options_apply(value, options):
    assert parse([value], **options) == ([("a", "b", 2)], [])


def test_a_stated_format_takes_lines_as_they_are():
    assert parse([b"f(x=1,g)"], format="csv") == ([("f(x=1", "g)", 1)], [])
