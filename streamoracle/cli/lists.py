"""The files of vertices and pairs that the query commands read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from streamoracle.errors import UnknownVertexError
from streamoracle.formats.options import ReadOptions

if TYPE_CHECKING:
    from streamoracle.formats.lists import Known, Places
    from streamoracle.oracle.oracle import Oracle


keep_columns = click.option(
    "--keep-columns",
    is_flag=True,
    help="Take each row of the files for a place, and add its other columns to the result.",
)


limit = click.option("--limit", type=float, metavar="D", help="Leave out what is farther than D.")


def check_sources(vertex: str | None, sources: str | None, among: str | None) -> None:
    if (vertex is None) == (sources is None):
        raise click.UsageError("give either one vertex, U, or --sources FILE")
    if sources == among == "-":
        raise click.UsageError("--sources and --among cannot both be standard input")


def noted_limit(oracle: Oracle, given: float | None) -> float:
    """Infinite if there is none. An approximate oracle says what it may miss."""
    from streamoracle.cli.render.progress import notify
    from streamoracle.oracle.questions import checked_limit, limit_notice

    if notice := limit_notice(checked := checked_limit(given), oracle.stretch_bound):
        notify(notice)
    return checked


@contextmanager
def reading_list(
    path: str, options: ReadOptions, known: Known, in_pairs: bool
) -> Iterator[list[str]]:
    """Collects a reader's notices and prints them; names the file and line of an unknown vertex."""
    from streamoracle.cli.render.progress import notify
    from streamoracle.formats.lists import place_of

    notices: list[str] = []
    try:
        yield notices
    except UnknownVertexError as error:
        place = place_of(error.label, path, options, known, in_pairs)
        raise UnknownVertexError(error.label, place, error.similar) from error
    for notice in notices:
        notify(notice)


def known_places(oracle: Oracle, path: str, given: dict[str, Any], keeps_columns: bool) -> Places:
    """The rows of a file, each of whose vertices the oracle has."""
    from streamoracle.formats.lists import Places, read_places
    from streamoracle.oracle.oracle import stored

    options, known = ReadOptions(**given), oracle.__contains__
    with reading_list(path, options, known, in_pairs=False) as notices:
        places = Places.join(list(read_places(path, options, known, notices, keeps_columns)))
        stored(oracle).names.find_all(places.labels)
    return places


def with_kept_names(own: Sequence[str], kept: Mapping[str, Sequence[str]]) -> list[str]:
    """A result's own names, then those kept for each role. One that is shared gains its role."""
    names, given = list(own), [*own, *(name for each in kept.values() for name in each)]
    for role, each in kept.items():
        for name in each:
            while name in names or given.count(name) > 1:
                name = f"{role}_{name}"
            names.append(name)
    return names
