"""Damaged input of every format gives sound edges or a clear error, and nothing else."""

import bz2
import gzip
import io
import lzma
import os
import random
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

from streamoracle.errors import InputError
from streamoracle.formats.options import FORMATS, ReadOptions
from streamoracle.formats.pairs import read_pair_rows
from streamoracle.formats.reader import EdgeReader
from streamoracle.formats.records.parser import RecordParser
from tests.formats.helpers import read_pairs, read_vertices, texts, workbook, zipped

ROUNDS = int(os.environ.get("STREAMORACLE_FUZZ_ROUNDS", 100))


def _parquet():
    content = io.BytesIO()
    table = pa.table({"u": ["a", "b"], "v": [2, 3], "length": [0.5, 1.0]})
    pyarrow.parquet.write_table(table, content, compression="none")
    return content.getvalue()


CSV = 'Roads\nsource,target,weight\n"a, é",b,1.5\n#b,c,2\nc,"d""",3e1\n'.encode()
SEEDS = {
    "csv": CSV,
    "semicolons": b"sep=;\r\nu;v;key;length\r\na;b;0;1,5\r\nb;c;1;1.234,5\r\n",
    "utf-16": CSV.decode().encode("utf-16"),
    "snap": b"# Nodes: 3 Edges: 2\n# FromNodeId\tToNodeId\n0\t1\n1\t2\n",
    "konect": b"% bip posweighted\n1 2 3 4\n2 2 1 5\n",
    "counts": b"4\n2\n0 1 5\n1 2 6\n",
    "count line": b"3 4\n1 2\n2 3\n3 1\n1 1\n",
    "networkx": b"a b {'weight': 1.5, 'k': 'x'}\nb c {}\n",
    "adjlist": b"# a ring\na b c\nb: c\nc\n",
    "dimacs": b"c x\np sp 3 2\na 1 2 5\na 2 3 7\n",
    "mtx": b"%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 .5\n2 3 7\n",
    "metis": b"3 2 1\n2 5\n1 5 3 7\n2 7\n",
    "pajek": b'*Vertices 2\n1 "a"\n*Arcs\n1 2 5\n*Edgeslist\n2 1\n*Matrix\n0 1\n1 0\n',
    "jsonl": b'{"u": "a", "v": 2, "weight": 1.5}\n{"u": "\\u00e9", "v": "c", "x": [1]}\n',
    "parquet": _parquet(),
    "reverse cost": b"source,target,cost,reverse_cost\n1,2.0,2,-1\n2,1e+05,-1,-1\n",
    "printed table": b" u | v | km\n---+---+---\n 1 | 2 | 3\n(1 row)\n",
    "tntp": b"<NUMBER OF NODES> 3\n<NUMBER OF LINKS> 2\n~ a\n\t1\t2\t9\t5\t1\t;\n2 3 9 7 1;\n",
    "graphml": (
        b'<?xml version="1.0" encoding="utf-8"?><graphml><key id="d" for="edge" attr.name="km">'
        b'<default>1</default></key><graph><node id="a"/><edge source="a" target="b">'
        b'<data key="d">2.5</data></edge></graph></graphml>'
    ),
    "gexf": (
        b'<gexf><graph><attributes class="edge"><attribute id="0" title="km"/></attributes><nodes>'
        b'<node id="a"/></nodes><edges><edge source="a" target="b" weight="2"><attvalues>'
        b'<attvalue for="0" value="3"/></attvalues></edge></edges></graph></gexf>'
    ),
    "gml": b"graph [\n node [ id 1 ] node [ id 2 ]\n edge [ source 1 target 2 value 2.5 ]\n]",
    "json": b'{"nodes": [{"id": [0]}, "b"], "links": [{"source": 0, "target": 1, "km": 2}]}',
    "json list": b'[{"source": "a", "target": 1, "km": 2}, {"source": 1, "target": "b", "km": 3}]',
    "xlsx": workbook(roads=[("u", "v", "km"), ("a", 2, 1.5)]),
    "zip": zipped(edges__csv=CSV),
    "gzip": gzip.compress(CSV, mtime=0),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zstd": pa.compress(CSV, "zstd", asbytes=True),
}
PIECES = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"#%'*,-.0129:;[\\e{|}\x1b\xff"),
    *(
        b"9" * 30,
        b"1e999",
        b"nan",
        b"\n\n",
        b'""',
        b"source",
        b"\xef\xbb\xbf",
        "²\u2003\x85".encode(),
    ),
]
OPTIONS = [
    *({"format": name} for name in FORMATS),
    {"unweighted": True},
    {"weight": 3},
    {"weight": "weight"},
    {"source": 2, "target": 1},
    {"target": "v"},
    {"skip_rows": 2},
    {"encoding": "cp1251"},
    {"decimal": "comma"},
    {"bipartite": True},
    {"text_labels": True},
    {"sheet": "roads"},
]


def damaged(data, chance):
    for _ in range(chance.randint(1, 4)):
        start = chance.randrange(len(data) + 1)
        end = start + chance.choice([0, 0, 1, 1, 2, 8, len(data)])
        copied = chance.randrange(len(data) + 1)
        pieces = [b"", chance.randbytes(1), data[copied : copied + 20], *chance.sample(PIECES, 4)]
        data = data[:start] + chance.choice(pieces) + data[end:]
    return data


def some_options(chance):
    options = chance.choice(OPTIONS) if chance.random() < 0.5 else {}
    return ReadOptions(on_bad_row=chance.choice(["fail", "skip"]), **options)


def assert_sound(batch):
    assert len(batch.sources) == len(batch.targets) == len(batch.weights)
    assert batch.weights.dtype == np.float64
    assert (batch.weights >= 0).all()
    assert all(texts(batch.sources) + texts(batch.targets))


def read_edges(path, options):
    for batch in EdgeReader([path], options):
        assert_sound(batch)


def read_as_pairs(path, options):
    for sources, targets in read_pairs(path, options, str.isalnum):
        assert len(texts(sources)) == len(texts(targets))


def read_as_vertices(path, options):
    assert all(texts(read_vertices(path, options, str.isalnum)))


def read_as_whole_rows(path, options):
    flags = {"may_lack_ends": options.on_bad_row == "fail", "keeps_columns": True}
    for rows in read_pair_rows(path, options, str.isalnum, [], **flags):
        assert len({len(texts(each)) for each in (*rows.ends, *rows.columns)}) == 1
        assert len(rows.names) == len(rows.columns)


def damaged_inside(data, chance):
    """An archive whose checksums hold, so that the damage reaches the reader of a member."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = chance.choice(list(members))
    return zipped(**members | {name: damaged(members[name], chance)})


@pytest.mark.parametrize("kind", SEEDS)
def test_damaged_files(save, kind):
    chance, name = random.Random(kind), f"edges.{kind}"
    read_edges(save(SEEDS[kind], name), ReadOptions())
    for turn in range(ROUNDS):
        damage = damaged_inside if kind in ("xlsx", "zip") and turn % 2 else damaged
        path, options = save(damage(SEEDS[kind], chance), name), some_options(chance)
        as_list = chance.choice([read_as_pairs, read_as_vertices, read_as_whole_rows])
        for read in (read_edges, as_list):
            try:
                read(path, options)
            except InputError as error:
                assert str(error).startswith(str(path))
                assert str(error).isprintable()


def test_damaged_records():
    chance = random.Random(0)
    lines = [line for kind in ("jsonl", "csv", "snap") for line in SEEDS[kind].splitlines()]
    for _ in range(ROUNDS):
        values = [damaged(line, chance) for line in lines] + lines
        changes, causes, _ = RecordParser(some_options(chance)).parse(values)
        edges, bad = changes.graph(), causes.items()
        assert_sound(edges)
        assert len(edges.weights) + len(dict(bad)) == len(values)
        assert all(cause.isprintable() for _, cause in bad)
