"""Compression, encodings, standard input, Parquet, JSON Lines and the formats that are not read."""

import bz2
import gzip
import io
import json
import lzma
import subprocess
import sys
import tarfile
import threading

import pyarrow as pa
import pyarrow.parquet
import pytest

from streamoracle.errors import InputError, OptionError
from streamoracle.formats import limits
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.reader import EdgeReader
from tests.formats.helpers import read_input, zipped

TEXT = "source,target,weight\nZürich,Genève,1.5\nGenève,Bern,2\n"
EDGES = [("Zürich", "Genève", 1.5), ("Genève", "Bern", 2.0)]
COMPRESSORS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
}


def parquet(**columns):
    content = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), content)
    return content.getvalue()


@pytest.mark.parametrize("name", COMPRESSORS)
def test_compression_is_told_by_content(read, name):
    compress, data = COMPRESSORS[name], TEXT.encode()
    assert read(compress(data)).edges == EDGES
    assert read(compress(data[:30]) + compress(data[30:])).edges == EDGES
    with pytest.raises(InputError, match=f"the {name} data is damaged or cut short"):
        read(compress(data)[:-6], on_bad_row="skip")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings_need_no_option(read, encoding):
    result = read(TEXT.encode(encoding))
    assert (result.edges, result.notices) == (EDGES, "")


def test_files_joined_end_to_end(read):
    assert read(TEXT.encode("utf-8-sig") * 2 + b"\x1a").edges == EDGES * 2


def test_western_windows_text_is_read_with_a_notice(read):
    result = read(TEXT.encode("cp1252"))
    assert result.edges == EDGES
    assert "Windows-1252" in result.notices


@pytest.mark.parametrize(
    ("label", "encoding"), [("Москва", "cp1251"), ("Łódź", "cp1250"), ("東京", "shift_jis")]
)
def test_other_code_pages_are_asked_for(read, label, encoding):
    content = f"a,b,1\nb,{label},2\n".encode(encoding)
    with pytest.raises(InputError, match=r"line 2: .*--encoding"):
        read(content)
    assert read(content, encoding=encoding).edges[1] == ("b", label, 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.encode() + b"K\xf6ln,Bern,3\n", "line 4: byte 0xf6"),
        (b"a,b\nb,c\n\0\0\0\0\0\0\0\0", "line 3: a zero byte"),
        ("a,b\nb,c\n".encode("utf-16") + b"x", "line 3: the text is not valid utf-16"),
    ],
)
def test_damaged_text(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("encoding", ["cp1250", "cp1251", "shift_jis"])
@pytest.mark.parametrize(
    "content",
    [
        '% {0}\r\n*Vertices 3\r\n1 "{0}"\r\n*Edges\r\n1 2 4\r\n2 3 7\r\n',
        "# {0}\n1 2 4\n2 3 7\n",
        "source,target,km,{0}\n1,2,4,{0}\n2,3,7,x\n",
        '{{"u": 1, "v": 2, "weight": 4, "name": "{0}"}}\n{{"u": 2, "v": 3, "weight": 7}}\n',
        'graph [ node [ id 1 label "{0}" ] node [ id 2 ] node [ id 3 ]\n'
        "edge [ source 1 target 2 value 4 ] edge [ source 2 target 3 value 7 ] ]",
    ],
)
def test_another_code_page_does_no_harm_in_what_is_not_used(read, content, encoding):
    word = {"cp1250": "Plzeň Łódź", "cp1251": "Москва", "shift_jis": "東京"}[encoding]
    assert read(content.format(word).encode(encoding)).edges == [("1", "2", 4), ("2", "3", 7)]


@pytest.mark.parametrize(
    "content", ['{"u": "a", "v": "Москва"}\n', "a,b,1\nb,c,две\n", "Москва,b\nb,c\n"]
)
def test_another_code_page_is_refused_in_what_is_used(read, content):
    with pytest.raises(InputError, match=r"not valid UTF-8.*--encoding"):
        read(content.encode("cp1251"))


@pytest.mark.usefixtures("small_blocks")
def test_an_endless_line_or_quote_is_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINE_BYTES", 1000)
    with pytest.raises(InputError, match="line 2: the line is longer than the limit"):
        read("a,b\n" + "x" * 5000)
    with pytest.raises(InputError, match="line 2: a quote is not closed"):
        read('a,b\n"' + "x,y\n" * 5000)


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        gzip.compress(TEXT.encode()),
        parquet(u=["Zürich", "Genève"], v=["Genève", "Bern"], length=[1.5, 2]),
    ],
    ids=["text", "gzip", "parquet"],
)
def test_standard_input(monkeypatch, content):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    result = read_input("-")
    assert result.edges == EDGES
    assert result.description.startswith("standard input: ")


def test_several_files_each_have_their_own_format(save):
    result = read_input([save(TEXT, "one"), save("", "two"), save("Bern Chur 3\n", "three")])
    assert result.edges == [*EDGES, ("Bern", "Chur", 3)]
    assert "two: no edges" in result.description


def test_a_missing_file_is_named_before_any_is_read(save):
    with pytest.raises(InputError, match=r"absent\.csv: no such file"):
        next(iter(EdgeReader([save(TEXT), "absent.csv"], ReadOptions())))


@pytest.mark.usefixtures("small_blocks")
def test_leaving_early_ends_the_reading_threads(save):
    before = set(threading.enumerate())
    batches = iter(EdgeReader([save("a,b\n" * 10_000)], ReadOptions()))
    next(batches)
    threads = set(threading.enumerate()) - before
    batches.close()
    for thread in threads:
        thread.join(10)
    assert threads
    assert not any(thread.is_alive() for thread in threads)


def test_a_plain_file_loads_no_slow_module(save):
    script = (
        "import sys; from streamoracle.formats.reader import EdgeReader, ReadOptions;"
        "list(EdgeReader(sys.argv[1:], ReadOptions()));"
        "print(sorted({'pandas', 'pyarrow.compute', 'pyarrow.parquet'} & set(sys.modules)))"
    )
    files = [save(TEXT), save(gzip.compress(b"p sp 2 1\na 1 2 3\n"), "roads")]
    assert subprocess.check_output([sys.executable, "-c", script, *files]).strip() == b"[]"


def test_parquet_keeps_large_ids_exact(read):
    big = pa.array([2**64 - 1, 2**53 + 1], pa.uint64())
    result = read(parquet(id=[5, 6], sourceNodeId=big, targetNodeId=[1, 2], kind=["x", "y"]))
    assert result.edges == [(str(2**64 - 1), "1", 1), (str(2**53 + 1), "2", 1)]


def test_a_folder_of_parquet_files(tmp_path, save):
    (tmp_path / "day=2").mkdir()
    save(parquet(src=["Zürich"], dst=["Genève"], cost=[1.5]), "a.parquet")
    save(parquet(cost=[2], src=["Genève"], dst=["Bern"]), "day=2/b.parquet")
    save("", "_SUCCESS")
    assert read_input(tmp_path).edges == EDGES
    save(TEXT, "stray.csv")
    with pytest.raises(InputError, match=r"stray\.csv is not one"):
        read_input(tmp_path)


def test_faults_in_parquet(read):
    content = parquet(source=["a", None], target=["b", "c"])
    with pytest.raises(InputError, match="row 2: the source is missing"):
        read(content)
    with pytest.raises(InputError, match="Parquet data is damaged or cut short"):
        read(content[:-20])


@pytest.mark.usefixtures("small_blocks")
def test_json_lines(read):
    edges = [
        (n if n % 3 else f"é{n}", 2**70 + n if n % 7 == 0 else n + 1, n / 4) for n in range(99)
    ]
    lines = [json.dumps({"id": 1, "from": u, "to": v, "effort": w}) for u, v, w in edges]
    result = read("\r\n".join(lines))
    assert result.edges == [(str(u), str(v), w) for u, v, w in edges]
    assert "JSON Lines; source 'from', target 'to', weight 'effort'" in result.description
    with pytest.raises(InputError, match="line 101: not valid JSON"):
        read("\n".join([*lines, "", '{"from": 1']))


def test_json_lines_without_a_weight_are_counted(read):
    result = read('{"u": "a", "v": "b", "weight": 2}\n{"u": "b", "v": "c"}\n')
    assert result.edges == [("a", "b", 2), ("b", "c", 1)]
    assert "no weight on 1 line" in result.notices


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("digraph G {\n a -> b\n}", "DOT"),
        ("<!DOCTYPE html>\n<html>", "web page"),
        (zipped(mimetype="opendocument"), "not an xlsx workbook; save the sheet as CSV"),
        (gzip.compress(tarfile.TarInfo("edges.csv").tobuf()), "tar archive"),
        (b"\x80\x04N.", "pickle"),
    ],
    ids=lambda value: value if len(value) < 30 and isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named_with_a_remedy(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "options",
    [
        {"format": "xlsx"},
        {"source": 0},
        {"source": "a", "target": "a"},
        {"weight": 3, "unweighted": True},
        {"skip_rows": -1},
        {"encoding": "rot13"},
        {"on_bad_row": "ignore"},
        {"decimal": ";"},
    ],
)
def test_options_check_themselves(options):
    with pytest.raises(OptionError):
        ReadOptions(**options)
