"""What the commands that ask questions share: their flags, and places from files and arguments."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from streamoracle.cli import options
from streamoracle.cli.options import Decorator, notify
from streamoracle.errors import UnknownVertexError
from streamoracle.formats.options import ReadOptions
from streamoracle.options import option_names, stated
from streamoracle.queries.asking import Asking

if TYPE_CHECKING:
    from streamoracle.edges.batch import Distances, LabelColumn
    from streamoracle.edges.points import Positions
    from streamoracle.formats.lists import PlaceRows
    from streamoracle.index.snapshot import Snapshot
    from streamoracle.queries.places import Places

keep_columns = click.option(
    "--keep-columns",
    is_flag=True,
    help="Take each row of the files for a place, and add its other columns to the result.",
)


def flags(*more: str) -> Decorator:
    """Make the flags of a question about files of places, with `more` of `Asking`."""
    shared = "limit", "missing", "carried", "max_offset", "threads"
    return options.together(options.flags(Asking, *more, *shared), options.reading_lists)


def check_sources(vertex: str | None, sources: str | None, among: str | None) -> None:
    if (vertex is None) == (sources is None):
        raise click.UsageError("give either one vertex, U, or --sources FILE")
    if sources == among == "-":
        raise click.UsageError("--sources and --among cannot both be standard input")


def as_point(text: str) -> tuple[float, float] | None:
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        return None
    return (x, y) if math.isfinite(x) and math.isfinite(y) else None


class Asker:
    """One command's oracle and options.

    `--missing` may be any text, such as NA. So the questions answer NaN, and the tables write the
    text in its place.
    """

    def __init__(
        self, oracle: Snapshot, given: dict[str, Any], keeps_columns: bool = False
    ) -> None:
        from streamoracle.queries.avoiding import avoid_notice

        given = stated(given)
        self.oracle, self.keeps_columns = oracle, keeps_columns
        self.missing: str = given.get("missing", "")
        if "missing" in given:
            given["missing"] = math.nan
        avoided = given.pop("avoid", None)
        asking = given.keys() & option_names(Asking)
        self.ask = Asking(**{name: given[name] for name in asking})
        self.reading = ReadOptions(**{name: given[name] for name in given.keys() - asking})
        notify(self.ask.limit_notice(oracle.description.stretch_bound))
        if avoided is not None:
            self.ask = replace(self.ask, avoid=self._labels_in(avoided))
            notify(avoid_notice(oracle, self.ask))

    def label_of(self, text: str) -> tuple[str, float | None]:
        """Take an argument for a label, or `LON,LAT` for its nearest vertex and its offset."""
        point, oracle = as_point(text), self.oracle
        if point is None or text in oracle.names or not (snapper := self._snapper(text)):
            return text, None
        import numpy as np

        labels, (offset,) = snapper(np.array([point]))
        if label := labels[0].as_py():
            unit = " m" if oracle.map.in_degrees else ""
            notify(f"{text} is {offset:,.6g}{unit} from vertex {label!r}")
        snapper.give_notice()
        return label, offset

    def vertex_of(self, text: str) -> tuple[str, int]:
        """Find an argument's label and number. A point beyond --max-offset is MISSING."""
        from streamoracle.edges.batch import MISSING

        label, offset = self.label_of(text)
        return (
            (label, self.oracle.names.find(label)) if label or offset is None else (text, MISSING)
        )

    def place(self, text: str) -> Places:
        """Look up an argument."""
        import numpy as np

        from streamoracle.queries.places import named

        label, offset = self.label_of(text)
        is_beyond = offset is not None and not label  # any other point's offset has been printed
        return named(self.oracle, [label], self.ask, np.array([offset]) if is_beyond else None)

    def batches(self, path: str) -> Iterator[Places]:
        """Read a file of vertices or points, a batch at a time."""
        with self._rows(path, self.keeps_columns) as batches:
            yield from map(self._looked_up, batches)

    def places(self, path: str) -> Places:
        """Read a whole file of vertices or points."""
        from streamoracle.formats.lists import PlaceRows

        with self._rows(path, self.keeps_columns) as batches:
            return self._looked_up(PlaceRows.join(list(batches)))

    @contextmanager
    def reading_file(
        self, path: str, in_pairs: bool, known: Callable[[str], bool] | None = None
    ) -> Iterator[tuple[list[str], Snapper | None]]:
        """Print a reader's notices afterwards, and name the file and line of an unknown vertex."""
        from streamoracle.formats.lists import place_of
        from streamoracle.formats.readers.parts import name_of

        notices, snapper = list[str](), self._snapper(name_of(path))
        try:
            yield notices, snapper
        except UnknownVertexError as error:
            known = known or self.oracle.names.__contains__
            place = place_of(error.label, path, self.reading, known, in_pairs)
            raise UnknownVertexError(error.label, place, error.similar) from error
        for notice in notices:
            notify(notice)
        if snapper is not None:
            snapper.give_notice()

    def _labels_in(self, path: str) -> LabelColumn:
        """Read a file of vertices, which the oracle need not have."""
        from streamoracle.formats.lists import PlaceRows

        with self._rows(path, keeps_columns=False) as batches:
            return PlaceRows.join(list(batches)).labels

    @contextmanager
    def _rows(self, path: str, keeps_columns: bool) -> Iterator[Iterator[PlaceRows]]:
        from streamoracle.formats.lists import read_places

        with self.reading_file(path, in_pairs=False) as (notices, snapper):
            known = self.oracle.names.__contains__
            yield read_places(path, self.reading, known, notices, keeps_columns, snapper)

    def _looked_up(self, rows: PlaceRows) -> Places:
        from streamoracle.queries.places import named

        return named(self.oracle, rows.labels, self.ask, rows.offsets)._replace(
            kept=list(zip(rows.names, rows.columns, strict=True)),
            are_rows=self.keeps_columns or rows.offsets is not None,
        )

    def _snapper(self, name: str) -> Snapper | None:
        system = self.oracle.description.coordinates
        return None if system is None else Snapper(self, system, name)


class Snapper:
    """Snaps the points of one file, as `formats.point_rows.Snapper` asks, and remembers them."""

    def __init__(self, asker: Asker, system: str, name: str) -> None:
        self.system, self._oracle, self._ask, self._name = system, asker.oracle, asker.ask, name
        self._offsets: list[Distances] = []

    def __call__(self, positions: Positions) -> tuple[LabelColumn, Distances]:
        from streamoracle.formats import arrow
        from streamoracle.queries.places import snap
        from streamoracle.results.outputs import labels_or_null

        vertices, offsets = snap(self._oracle, positions, self._ask)
        self._offsets.append(offsets)
        labels = labels_or_null(self._oracle.names, vertices).fill_null(arrow.scalar(""))
        return labels, offsets.round(3) if self._oracle.map.in_degrees else offsets

    def give_notice(self) -> None:
        import numpy as np

        from streamoracle.queries.places import snap_notice

        if self._offsets and (
            far := snap_notice(self._oracle, np.hstack(self._offsets), self._ask)
        ):
            notify(f"{self._name}: {far}")
