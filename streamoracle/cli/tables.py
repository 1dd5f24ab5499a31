"""The tables of the query commands: to standard output, to a file, or as JSON."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import click

from streamoracle.cli.decorators import FILE

output = click.option(
    "-o",
    "--output",
    type=FILE,
    metavar="FILE",
    help="Write a table: CSV, or Parquet if it is named so.  [default: standard output]",
)


class Batch(NamedTuple):
    names: Sequence[str]
    columns: Sequence[Any]  # labels, text, or float64 arrays of distances


def check_output(path: str | None, as_json: bool) -> None:
    if as_json and path is not None:
        raise click.UsageError("--json prints the result, so it cannot go with -o")


def write(path: str | None, batches: Iterable[Batch], missing: str = "") -> None:
    """There must be a batch, if only an empty one. If that fails, no header is left behind."""
    from streamoracle.formats.outputs import table_output

    with table_output(path or "-", missing) as write_table:
        first = next(batches := iter(batches))
        write_table(first.names, (batch.columns for batch in chain([first], batches)))


def as_objects(batches: Iterable[Batch], missing: str = "") -> list[dict[str, Any]]:
    from streamoracle.formats.outputs import as_number, typed

    objects = []
    for names, columns in batches:
        rows = zip(*(typed(each, as_number(missing)).to_pylist() for each in columns), strict=True)
        objects += [dict(zip(names, row, strict=True)) for row in rows]
    return objects
