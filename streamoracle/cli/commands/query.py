from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import click

from streamoracle.cli import options, questions, tables
from streamoracle.cli.options import FILE
from streamoracle.paths import is_url

if TYPE_CHECKING:
    from streamoracle.index.snapshot import Snapshot
    from streamoracle.live.subscription import PartlyFetched
    from streamoracle.queries.places import Places

_ENDS = ("source", "target")


@click.command("query")
@options.stored_oracle
@click.argument("ends", metavar="[U V]", nargs=-1)
@click.option("--pairs", type=FILE, metavar="FILE", help="Answer every pair in this file, as CSV.")
@click.option(
    "--keep-columns", is_flag=True, help="Write the file's own columns, then the answers."
)
@tables.output
@questions.flags("avoid", "max_degree")
@options.as_json
def command(
    oracle: str,
    kafka_config: str | None,
    ends: tuple[str, ...],
    pairs: str | None,
    keep_columns: bool,
    output: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Print the distance from U to V, or of many pairs.

    The distance is `inf` if there is no path. U and V may be points, as LON,LAT, if the oracle has
    coordinates. Put -- before one that starts with a dash.
    """
    if len(ends) != (2 if pairs is None else 0):
        raise click.UsageError("give either two vertices, U and V, or --pairs FILE")
    if keep_columns and pairs is None:
        raise click.UsageError("--keep-columns needs --pairs")
    tables.check_output(output, as_json)
    needs_edges = given["avoid"] is not None or given["max_degree"] is not None
    with _opening(oracle, kafka_config, ends, needs_edges) as (opened, fetched):
        asker = questions.Asker(opened, given, keep_columns)
        if pairs is not None:
            batches = _answer_file(asker, pairs, fetched)
            tables.report(asker, "pairs", None, batches, output, as_json)
        elif output is not None:
            tables.write(
                asker, output, [_answer(asker, asker.place(ends[0]), asker.place(ends[1]))]
            )
        else:
            _print_one(asker, ends, as_json)


@contextmanager
def _opening(
    place: str, kafka_config: str | None, ends: tuple[str, ...], needs_edges: bool
) -> Iterator[tuple[Snapshot, PartlyFetched | None]]:
    """Of a URL's oracle, fetch only the blocks that the pairs need."""
    if needs_edges or not is_url(place):
        from streamoracle.live.opening import open_oracle

        yield open_oracle(place, kafka_config), None
        return
    from streamoracle.live.subscription import fetch_for_pair, partly_fetched

    if ends:
        yield fetch_for_pair(place, kafka_config, ends), None
    else:
        with partly_fetched(place, kafka_config) as fetched:
            yield fetched.holding([[]]), fetched


def _print_one(asker: questions.Asker, ends: tuple[str, ...], as_json: bool) -> None:
    """Without points and carried sums, this loads neither Numba nor Arrow."""
    from streamoracle.formats.display import format_distance
    from streamoracle.index.sketch_query import round_lower_bound
    from streamoracle.queries.answers import carries
    from streamoracle.queries.pairs import SinglePairs

    oracle = asker.oracle
    if any(map(questions.as_point, ends)) or (as_json and carries(oracle, asker.ask)):
        batch = _answer(asker, asker.place(ends[0]), asker.place(ends[1]))
        (facts,), upper = tables.as_objects(asker, [batch]), batch.columns[2][0]
    else:
        lower, upper = round_lower_bound(
            oracle.description, *SinglePairs(oracle).bounds(ends[0], ends[1], asker.ask)
        )
        facts = {"source": ends[0], "target": ends[1], "distance": upper, "lower_bound": lower}
        if math.isnan(upper):
            from streamoracle.results.outputs import as_number

            facts["distance"] = facts["lower_bound"] = as_number(asker.missing)
    if as_json:
        options.print_json(facts)
    else:
        click.echo(asker.missing if math.isnan(upper) else format_distance(upper))


def _answer_file(
    asker: questions.Asker, path: str, fetched: PartlyFetched | None
) -> Iterator[tables.Batch]:
    from streamoracle.formats.pairs import read_pair_rows
    from streamoracle.queries.places import named

    known, ask, rows = (fetched or asker.oracle.names).__contains__, asker.ask, None
    with asker.reading_file(path, in_pairs=True, known=known) as (notices, snapper):
        for rows in read_pair_rows(
            path,
            asker.reading,
            known,
            notices,
            may_lack_ends=ask.missing is not None,
            keeps_columns=asker.keeps_columns,
            snap=snapper,
        ):
            if fetched is not None:
                asker.oracle = fetched.holding(rows.ends)
            ends = zip_longest(rows.ends, rows.offsets)
            sources, targets = (named(asker.oracle, labels, ask, each) for labels, each in ends)
            yield _answer(asker, sources, targets, rows.names, rows.columns, rows.offsets)
    if rows is None:
        yield _answer(asker, none := named(asker.oracle, range(0), ask), none)


def _answer(
    asker: questions.Asker,
    sources: Places,
    targets: Places,
    names: Sequence[str] = (),
    columns: Sequence[Any] = (),
    offsets: Sequence[Any] = (),
) -> tables.Batch:
    """Answer some pairs, after a file's own `columns` if there are any, and else after the ends."""
    from streamoracle.index.sketch_query import round_lower_bound
    from streamoracle.queries.pairs import pairs

    found = pairs(asker.oracle, sources, targets, asker.ask)
    lower, upper = round_lower_bound(asker.oracle.description, found.lower, found.upper)
    ends = sources.vertices, targets.vertices
    batch = tables.Batch(names or _ENDS, columns or [sources.labels, targets.labels], ends)
    added = "distance", "lower_bound", "source_offset", "target_offset"
    for name, column in zip(added, (upper, lower, *offsets), strict=False):
        batch = batch.with_column(name, column, "oracle")
    return batch.with_sums(asker.oracle, found.carried)
