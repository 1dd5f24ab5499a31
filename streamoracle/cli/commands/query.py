from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from streamoracle.cli import options, reading
from streamoracle.cli.decorators import FILE
from streamoracle.errors import UnknownVertexError

if TYPE_CHECKING:
    from streamoracle.api.published import PublishedPairs
    from streamoracle.oracle.oracle import Oracle

_ENDS, _ANSWERS = ("source", "target"), ("distance", "lower_bound")


class _Batch(NamedTuple):
    names: list[str]
    columns: list[Any]  # the last two are the answers, with NaN for a missing vertex


@click.command("query")
@options.stored_oracle
@click.argument("ends", metavar="[U V]", nargs=-1)
@click.option("--pairs", type=FILE, metavar="FILE", help="Answer every pair in this file, as CSV.")
@click.option(
    "--missing",
    metavar="VALUE",
    help="The answer for an unknown or empty vertex, such as NA.  [default: an error]",
)
@click.option(
    "--keep-columns", is_flag=True, help="Write the file's own columns, then the answers."
)
@options.threads
@reading.of_lists
@options.as_json
def command(
    oracle: str,
    kafka_config: str | None,
    ends: tuple[str, ...],
    pairs: str | None,
    missing: str | None,
    keep_columns: bool,
    threads: int | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Print the distance from U to V, or of many pairs.

    The distance is `inf` if there is no path. Put -- before a label that starts with a dash.
    """
    from streamoracle.api.places import bounds, open_for_pairs
    from streamoracle.formats.display import format_distance

    if len(ends) != (2 if pairs is None else 0):
        raise click.UsageError("give either two vertices, U and V, or --pairs FILE")
    if pairs is not None:
        with open_for_pairs(oracle, kafka_config) as opened:
            batches = _answer_all(opened, pairs, threads, given, missing is not None, keep_columns)
            (_print_all_json if as_json else _print_all_csv)(batches, missing or "")
        return
    if keep_columns:
        raise click.UsageError("--keep-columns needs --pairs")
    try:
        lower, upper = bounds(oracle, ends[0], ends[1], kafka_config)
    except UnknownVertexError:
        if missing is None:
            raise
        lower = upper = _as_number(missing)
    else:
        missing = None
    if as_json:
        options.print_json(dict(zip(_ENDS + _ANSWERS, (*ends, upper, lower), strict=True)))
    else:
        click.echo(format_distance(upper) if missing is None else missing)


def _answer_all(
    oracle: Oracle | PublishedPairs,
    path: str,
    threads: int | None,
    given: dict[str, Any],
    may_lack_ends: bool,
    keeps_columns: bool,
) -> Iterator[_Batch]:
    from streamoracle.cli.lists import reading_list
    from streamoracle.formats.options import ReadOptions
    from streamoracle.formats.pairs import read_pair_rows

    read_options, known = ReadOptions(**given), oracle.__contains__
    missing = math.nan if may_lack_ends else None
    with reading_list(path, read_options, known, in_pairs=True) as notices:
        for rows in read_pair_rows(
            path,
            read_options,
            known,
            notices,
            may_lack_ends=may_lack_ends,
            keeps_columns=keeps_columns,
        ):
            lower, upper = oracle.intervals(
                rows.sources, rows.targets, threads=threads, missing=missing
            )
            names = list(rows.names or _ENDS)
            for name in _ANSWERS:
                while name in names:
                    name = f"oracle_{name}"
                names.append(name)
            yield _Batch(names, [*(rows.columns or (rows.sources, rows.targets)), upper, lower])


def _print_all_csv(batches: Iterator[_Batch], missing: str) -> None:
    from itertools import chain, islice

    from streamoracle.formats.writing import write_csv

    first = list(islice(batches, 1))  # a file that cannot be read leaves no header behind
    header = first[0].names if first else _ENDS + _ANSWERS
    write_csv(
        sys.stdout.buffer, header, (batch.columns for batch in chain(first, batches)), missing
    )


def _print_all_json(batches: Iterator[_Batch], missing: str) -> None:
    import numpy as np

    from streamoracle.formats.arrow import as_text

    pairs = []
    for names, columns in batches:
        texts = [as_text(column).to_pylist() for column in columns[:-2]]
        answers = [
            np.where(np.isnan(each), _as_number(missing), each).tolist() for each in columns[-2:]
        ]
        pairs += [dict(zip(names, row, strict=True)) for row in zip(*texts, *answers, strict=True)]
    options.print_json({"pairs": pairs})


def _as_number(missing: str) -> float:
    """For JSON, which writes NaN as null."""
    try:
        return float(missing)
    except ValueError:
        return math.nan
