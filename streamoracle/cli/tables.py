"""The tables of the commands that ask questions: on standard output, in a file, or as JSON."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from streamoracle.cli.options import FILE, notify, print_json
from streamoracle.errors import OptionError
from streamoracle.paths import format_suffix

if TYPE_CHECKING:
    from streamoracle.cli.questions import Asker
    from streamoracle.edges.batch import Distances, Vertices
    from streamoracle.index.snapshot import Snapshot
    from streamoracle.queries.answers import Answers
    from streamoracle.queries.places import Places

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
    ends: Sequence[Vertices]  # of each row's line in GeoJSON, or its one point

    def with_column(self, name: str, column: Any, role: str) -> Batch:
        """Add a column. If its name is taken, it gains `role` in front."""
        while name in self.names:
            name = f"{role}_{name}"
        return self._replace(names=[*self.names, name], columns=[*self.columns, column])

    def with_sums(self, oracle: Snapshot, sums: Distances | None) -> Batch:
        if sums is None:
            return self
        return self.with_column(str(oracle.description.carry), sums, "carried")


def check_output(path: str | None, as_json: bool) -> None:
    if as_json and path is not None:
        raise click.UsageError("--json prints the result, so it cannot go with -o")


def is_geojson(path: str | None) -> bool:
    return path is not None and format_suffix(path) == ".geojson"


def batch_of(oracle: Snapshot, found: Answers, labels: dict[str, Any]) -> Batch:
    """Lay out answers: the columns of `labels`, the distance, and what the places have kept."""
    from streamoracle.edges.batch import MISSING

    kept = (
        {"source": _kept(found.sources, found.source_rows, "source")} if "source" in labels else {}
    )
    if found.targets is not None and found.target_rows is not None:
        is_there = None if "target" in labels else found.vertices != MISSING
        kept["target"] = _kept(found.targets, found.target_rows, "target", is_there)
    names, columns = [*labels, "distance"], [*labels.values(), found.distances]
    given = [*names, *(name for each in kept.values() for name, _ in each)]
    for role, each in kept.items():
        for name, column in each:
            while name in names or given.count(name) > 1:  # a shared name gains its role
                name = f"{role}_{name}"
            names.append(name)
            columns.append(column)
    return Batch(names, columns, (found.starts, found.vertices)).with_sums(oracle, found.carried)


def neighbours(oracle: Snapshot, found: Answers, with_source: bool) -> Batch:
    """Lay out the answers of `nearest` or `within`. An unknown source keeps its given label."""
    from streamoracle.formats import arrow
    from streamoracle.results.outputs import labels_or_null

    found = found if with_source else found.of_one_source()
    labels = {"vertex": labels_or_null(oracle.names, found.vertices)}
    if with_source:
        sources, rows = labels_or_null(oracle.names, found.starts), found.source_rows
        if sources.null_count and (is_unknown := found.sources.are_unknown[rows]).any():
            given = arrow.as_text(arrow.take(found.sources.labels, rows))
            sources = arrow.where(is_unknown, given, sources)
        labels = {"source": sources, **labels}
    return batch_of(oracle, found, labels)


def _kept(places: Places, rows: Any, role: str, is_there: Any = None) -> list[tuple[str, Any]]:
    """Take points' offsets and a file's own columns at some rows, with gaps if not there."""
    import numpy as np

    from streamoracle.formats import arrow

    kept, chosen = [], arrow.from_numpy(rows)
    if places.offsets is not None:
        offsets = places.offsets[rows]
        kept = [
            (f"{role}_offset", offsets if is_there is None else np.where(is_there, offsets, np.nan))
        ]
    if is_there is not None and places.kept:
        chosen = arrow.where(is_there, chosen, None)
    return [*kept, *((name, column.take(chosen)) for name, column in places.kept)]


def report(
    asker: Asker,
    name: str,
    source: Places | None,
    batches: Iterable[Batch],
    path: str | None,
    as_json: bool,
) -> None:
    """Write some rows, or print them as JSON under `name`, with their one `source` if any."""
    if not as_json:
        write(asker, path, batches)
        return
    about = {} if source is None else {"source": str(source.labels.tolist()[0]) or None}
    print_json({**about, name: as_objects(asker, batches)})


def write(asker: Asker, path: str | None, batches: Iterable[Batch]) -> None:
    """There must be a batch, if only an empty one. If that fails, no header is left behind."""
    from streamoracle.results.outputs import table_output

    if path is not None and is_geojson(path):
        _write_geojson(asker, path, iter(batches))
        return
    with table_output(path or "-", asker.missing) as write_table:
        first = next(batches := iter(batches))
        write_table(first.names, (batch.columns for batch in chain([first], batches)))


def _write_geojson(asker: Asker, path: str, batches: Iterator[Batch]) -> None:
    from streamoracle.edges.points import PLANE
    from streamoracle.files import csv_output
    from streamoracle.results.geojson import write_geojson
    from streamoracle.results.outputs import as_number

    if asker.oracle.description.coordinates is None:
        raise OptionError(
            f"{path}: GeoJSON needs coordinates. Build the oracle with --coordinates FILE, or use "
            "CSV or Parquet"
        )
    chart = asker.oracle.map
    with csv_output(path) as stream:
        first = next(batches)
        features = (
            (batch.columns, list(map(chart.positions, batch.ends)))
            for batch in chain([first], batches)
        )
        write_geojson(stream, first.names, features, chart.system, as_number(asker.missing))
    if chart.system == PLANE:
        notify(f"{path} has x and y in the oracle's plane: tell its reader, which expects degrees")


def as_objects(asker: Asker, batches: Iterable[Batch]) -> list[dict[str, Any]]:
    from streamoracle.results.outputs import as_number, typed

    objects, gap = [], as_number(asker.missing)
    for names, columns, _ in batches:
        rows = zip(*(typed(each, gap).to_pylist() for each in columns), strict=True)
        objects += [dict(zip(names, row, strict=True)) for row in rows]
    return objects
