from __future__ import annotations

import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from streamoracle.cli import options, reading

if TYPE_CHECKING:
    from streamoracle.oracle.oracle import Oracle

_COLUMNS = ("source", "target", "distance", "lower_bound")


@click.command("query")
@options.stored_oracle
@click.argument("ends", metavar="[U V]", nargs=-1)
@click.option("--pairs", metavar="FILE", help="Answer every pair in this file, as CSV.")
@options.threads
@reading.of_lists
@options.as_json
def command(
    oracle: str,
    kafka_config: str | None,
    ends: tuple[str, ...],
    pairs: str | None,
    threads: int | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Print the distance from U to V, or of many pairs.

    The distance is `inf` if there is no path. Put -- before a label that starts with a dash.
    """
    from streamoracle.api.places import bounds, load
    from streamoracle.formats.display import format_distance

    if len(ends) != (2 if pairs is None else 0):
        raise click.UsageError("give either two vertices, U and V, or --pairs FILE")
    if pairs is not None:
        answers = _answer_all(load(oracle, kafka_config=kafka_config), pairs, threads, given)
        (_print_all_json if as_json else _print_all_csv)(answers)
        return
    lower, upper = bounds(oracle, ends[0], ends[1], kafka_config)
    if as_json:
        options.print_json(dict(zip(_COLUMNS, (*ends, upper, lower), strict=True)))
    else:
        click.echo(format_distance(upper))


def _answer_all(
    oracle: Oracle, path: str, threads: int | None, given: dict[str, Any]
) -> Iterator[tuple[Any, ...]]:
    from streamoracle.cli.lists import reading_list
    from streamoracle.formats.lists import read_pairs
    from streamoracle.formats.options import ReadOptions

    read_options = ReadOptions(**given)
    with reading_list(path, read_options, oracle.__contains__, in_pairs=True) as notices:
        for sources, targets in read_pairs(path, read_options, oracle.__contains__, notices):
            lower, upper = oracle.intervals(sources, targets, threads=threads)
            yield sources, targets, upper, lower


def _print_all_csv(answers: Iterator[tuple[Any, ...]]) -> None:
    from itertools import chain, islice

    from streamoracle.formats.writing import write_csv

    first = list(islice(answers, 1))  # a file that cannot be read leaves no header behind
    write_csv(sys.stdout.buffer, _COLUMNS, chain(first, answers))


def _print_all_json(answers: Iterator[tuple[Any, ...]]) -> None:
    pairs = [
        dict(zip(_COLUMNS, (str(source), str(target), upper, lower), strict=True))
        for batch in answers
        for source, target, upper, lower in zip(*(column.tolist() for column in batch), strict=True)
    ]
    options.print_json({"pairs": pairs})
