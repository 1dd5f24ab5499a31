"""The tables of the query commands: to standard output, to a file, or as JSON."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from streamoracle.cli.decorators import FILE
from streamoracle.errors import OptionError
from streamoracle.paths import format_suffix

if TYPE_CHECKING:
    from streamoracle.oracle.oracle import Oracle

output = click.option(
    "-o",
    "--output",
    type=FILE,
    metavar="FILE",
    help="Write a table: CSV, or Parquet or GeoJSON if named so.  [default: standard output]",
)


class Batch(NamedTuple):
    names: Sequence[str]
    columns: Sequence[Any]  # labels, text, or float64 arrays of distances
    ends: Sequence[Any]  # the labels of each row's source and target


def check_output(path: str | None, as_json: bool) -> None:
    if as_json and path is not None:
        raise click.UsageError("--json prints the result, so it cannot go with -o")


def is_geojson(path: str | None) -> bool:
    return path is not None and format_suffix(path) == ".geojson"


def unused_name(name: str, names: Sequence[str], role: str = "carried") -> str:
    while name in names:
        name = f"{role}_{name}"
    return name


def with_carried(oracle: object, batches: Iterable[Batch], threads: int | None) -> Iterator[Batch]:
    """With one more column, if the oracle carries one."""
    from streamoracle.oracle.oracle import Oracle, stored

    for names, columns, ends in batches:
        if isinstance(oracle, Oracle) and (name := stored(oracle).description.carry):
            sums = oracle.carried(*ends, missing=math.nan, threads=threads)
            names, columns = [*names, unused_name(name, names)], [*columns, sums]
        yield Batch(names, columns, ends)


def write(
    oracle: object, path: str | None, batches: Iterable[Batch], missing: str = "", points: int = 2
) -> None:
    """There must be a batch, if only an empty one. If that fails, no header is left behind.

    In GeoJSON a row is a line between its ends, or with one for `points` the second alone.
    """
    from streamoracle.oracle.oracle import Oracle

    if path is not None and is_geojson(path) and isinstance(oracle, Oracle):
        _write_geojson(oracle, path, iter(batches), missing, points)
        return
    from streamoracle.formats.outputs import table_output

    with table_output(path or "-", missing) as write_table:
        first = next(batches := iter(batches))
        write_table(first.names, (batch.columns for batch in chain([first], batches)))


def _write_geojson(
    oracle: Oracle, path: str, batches: Iterator[Batch], missing: str, points: int
) -> None:
    from streamoracle.cli.render.progress import notify
    from streamoracle.edges.columns import as_column
    from streamoracle.edges.points import PLANE
    from streamoracle.files import csv_output
    from streamoracle.formats.geojson import write_geojson
    from streamoracle.formats.outputs import as_number
    from streamoracle.oracle.oracle import stored

    if stored(oracle).description.coordinates is None:
        raise OptionError(
            f"{path}: GeoJSON needs coordinates. Build the oracle with --coordinates FILE, or use "
            "CSV or Parquet"
        )
    chart = stored(oracle).map

    def positions(labels: Any) -> Any:
        return chart.positions(chart.names.find_known(as_column(labels, null="")))

    with csv_output(path) as stream:
        first = next(batches)
        features = (
            (batch.columns, [positions(end) for end in batch.ends[-points:]])
            for batch in chain([first], batches)
        )
        write_geojson(stream, first.names, features, chart.system, as_number(missing))
    if chart.system == PLANE:
        notify(f"{path} has x and y in the oracle's plane: tell its reader, which expects degrees")


def as_objects(batches: Iterable[Batch], missing: str = "") -> list[dict[str, Any]]:
    from streamoracle.formats.outputs import as_number, typed

    objects = []
    for names, columns, _ in batches:
        rows = zip(*(typed(each, as_number(missing)).to_pylist() for each in columns), strict=True)
        objects += [dict(zip(names, row, strict=True)) for row in rows]
    return objects
