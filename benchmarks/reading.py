"""Reading: parsing, numbering and spooling a file, against `pyarrow.csv` alone on the same file."""

from __future__ import annotations

import gzip
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.harness import best_seconds, public_graph, report, run_process, scratch
from streamoracle.api.requests import make_request
from streamoracle.controller.observer import Observer
from streamoracle.formats import arrow
from streamoracle.results.csv import write_csv
from streamoracle.sources.local import open_local

VERTICES = 100_000
EDGES = 4_000_000
REPEATS = 5
_READ_ONLY = (
    "import sys; from streamoracle.formats.reader import EdgeReader, ReadOptions\n"
    "for batch in EdgeReader(sys.argv[1:], ReadOptions()): pass"
)


def main() -> None:
    random = np.random.default_rng(0)
    sources, targets = random.integers(VERTICES, size=(2, EDGES))
    wholes = random.integers(1, 1000, EDGES)
    named = [arrow.concatenate("stop-", ends) for ends in (sources, targets)]
    tables = {
        "whole numbers": [sources, targets, wholes],
        "weights of 3 decimals": [sources, targets, random.integers(10**6, size=EDGES) / 1000],
        "weights of 17 digits": [sources, targets, random.random(EDGES)],
        "text labels": [*named, wholes],
    }
    with scratch() as folder:
        for title, columns in tables.items():
            path = _write(folder / f"{title}.csv", columns)
            reading = partial(pyarrow.csv.read_csv, path)
            turns = [(_seconds(path), best_seconds(reading, REPEATS)) for _ in range(3)]
            ours, alone = np.min(turns, axis=0)  # in turns, so that a slow spell hits both
            report(f"clean CSV, {title}: times pyarrow.csv", ours / alone, at_most=3)
        clean = folder / "whole numbers.csv"
        _untidy_copies(clean)
        _memory(clean)
    _new_york()


def _seconds(path: Path) -> float:
    """Of a build's first pass: parse, number, count degrees and spool."""

    def first_pass() -> None:
        with open_local(path, make_request({"edge_cache": 0}, Observer(), None)):
            pass

    return best_seconds(first_pass, REPEATS)


def _write(path: Path, columns: list[object]) -> Path:
    with path.open("wb") as stream:
        write_csv(stream, ["source", "target", "weight"], [columns])
    return path


def _untidy_copies(clean: Path) -> None:
    data, baseline = clean.read_bytes(), _seconds(clean)
    copies = {
        "ragged blanks and comments": data.replace(b"0,", b"0  \t")
        .replace(b",", b" ")
        .replace(b"99\n", b"99\n# a comment\n"),
        "semicolons, decimal commas, CRLF": data.replace(b",", b";").replace(b"5\n", b",5\r\n"),
    }
    for title, content in copies.items():
        path = clean.with_name("untidy")
        path.write_bytes(content)
        report(f"{title}: times the clean file", _seconds(path) / baseline)


def _memory(clean: Path) -> None:
    header, rows = clean.read_bytes().split(b"\n", 1)
    tiny, longer = clean.with_name("tiny"), clean.with_name("longer")
    tiny.write_bytes(header + b"\n1,2,3\n")
    with longer.open("wb") as stream:
        stream.writelines([header, b"\n", *[rows] * 5])
    least, peak, longer_peak = (
        run_process(sys.executable, "-c", _READ_ONLY, path).peak_bytes
        for path in (tiny, clean, longer)
    )
    report("the reader's memory beyond that for one edge, MB", (longer_peak - least) / 1e6)
    report("the reader's peak memory on a file 5 times as long, times", longer_peak / peak)


def _new_york() -> None:
    if (path := public_graph("USA-road-d.NY.gr.gz")) is None:
        return

    def alone() -> None:
        data = gzip.decompress(path.read_bytes())
        arcs = pa.py_buffer(data)[data.index(b"\na ") + 1 :]
        pyarrow.csv.read_csv(arcs, parse_options=pyarrow.csv.ParseOptions(delimiter=" "))

    ratio = _seconds(path) / best_seconds(alone, REPEATS)
    report("New York, DIMACS in gzip: times gunzip and pyarrow.csv", ratio)


if __name__ == "__main__":
    main()
