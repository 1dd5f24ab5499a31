from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from streamoracle.cli import options, reading, tables
from streamoracle.cli.decorators import FILE
from streamoracle.cli.tables import Batch
from streamoracle.errors import UnknownVertexError

if TYPE_CHECKING:
    from streamoracle.api.published import PublishedPairs
    from streamoracle.oracle.description import Description
    from streamoracle.oracle.oracle import Oracle

_ENDS, _ANSWERS = ("source", "target"), ("distance", "lower_bound")
_OFFSETS = ("source_offset", "target_offset")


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
@tables.output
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
    output: str | None,
    threads: int | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Print the distance from U to V, or of many pairs.

    The distance is `inf` if there is no path. U and V may be points, as LON,LAT, if the oracle has
    coordinates. Put -- before one that starts with a dash.
    """
    from streamoracle.api.places import bounds, load, open_for_pairs
    from streamoracle.cli.snapping import as_point, vertex_of
    from streamoracle.formats.display import format_distance
    from streamoracle.oracle.oracle import stored
    from streamoracle.paths import is_url

    if len(ends) != (2 if pairs is None else 0):
        raise click.UsageError("give either two vertices, U and V, or --pairs FILE")
    tables.check_output(output, as_json)
    if pairs is not None:
        with open_for_pairs(oracle, kafka_config) as (opened, description):
            batches = _answer_all(
                opened, description, pairs, threads, given, missing is not None, keep_columns
            )
            batches = tables.with_carried(opened, batches, threads)
            if as_json:
                options.print_json({"pairs": tables.as_objects(batches, missing or "")})
            else:
                tables.write(opened, output, batches, missing or "")
        return
    if keep_columns:
        raise click.UsageError("--keep-columns needs --pairs")
    (source, target), loaded = ends, None
    if not is_url(oracle) or tables.is_geojson(output) or any(map(as_point, ends)):
        loaded = load(oracle, kafka_config=kafka_config)
        source, target = vertex_of(loaded, source), vertex_of(loaded, target)
    try:
        lower, upper = bounds(loaded or oracle, source, target, kafka_config)
    except UnknownVertexError:
        if missing is None:
            raise
        from streamoracle.formats.outputs import as_number

        lower = upper = math.nan if output else as_number(missing)
    else:
        missing = None
    if as_json:
        facts = dict(zip(_ENDS + _ANSWERS, (source, target, upper, lower), strict=True))
        if loaded is not None and (name := stored(loaded).description.carry):
            (carried,) = loaded.carried(source, [target], missing=upper)
            facts[tables.unused_name(name, list(facts))] = carried
        options.print_json(facts)
    elif output is not None:
        batches = tables.with_carried(
            loaded, [_batch_of([(source, target, upper, lower)])], threads
        )
        tables.write(loaded, output, batches, missing or "")
    else:
        click.echo(format_distance(upper) if missing is None else missing)


def _answer_all(
    oracle: Oracle | PublishedPairs,
    description: Description,
    path: str,
    threads: int | None,
    given: dict[str, Any],
    may_lack_ends: bool,
    keeps_columns: bool,
) -> Iterator[Batch]:
    from streamoracle.cli.lists import reading_list
    from streamoracle.formats.options import ReadOptions
    from streamoracle.formats.pairs import read_pair_rows
    from streamoracle.oracle.query import legible

    read_options, known = ReadOptions(**given), oracle.__contains__
    missing, rows = math.nan if may_lack_ends else None, None
    with reading_list(oracle, path, read_options, in_pairs=True) as (notices, snap):
        for rows in read_pair_rows(
            path,
            read_options,
            known,
            notices,
            may_lack_ends=may_lack_ends,
            keeps_columns=keeps_columns,
            snap=snap,
        ):
            bounds = oracle.intervals(*rows.ends, threads=threads, missing=missing)
            lower, upper = legible(description, *bounds)
            names, ends = list(rows.names or _ENDS), rows.ends
            for name in (*_ANSWERS, *_OFFSETS[: len(rows.offsets)]):
                names.append(tables.unused_name(name, names, "oracle"))
            yield Batch(names, [*(rows.columns or ends), upper, lower, *rows.offsets], ends)
    if rows is None:
        yield _batch_of([])


def _batch_of(rows: list[tuple[str, str, float, float]]) -> Batch:
    import numpy as np

    from streamoracle.formats.arrow import from_bytes

    ends = [from_bytes([str(row[at]).encode(errors="replace") for row in rows]) for at in (0, 1)]
    answers = (np.array([row[at] for row in rows], np.float64) for at in (2, 3))
    return Batch(_ENDS + _ANSWERS, [*ends, *answers], ends)
