"""The files of vertices and pairs that the query commands read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from streamoracle.errors import UnknownVertexError
from streamoracle.formats.options import ReadOptions

if TYPE_CHECKING:
    from streamoracle.api.published import PublishedPairs
    from streamoracle.cli.snapping import Snapper
    from streamoracle.formats.lists import Places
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
    oracle: Oracle | PublishedPairs, path: str, options: ReadOptions, in_pairs: bool
) -> Iterator[tuple[list[str], Snapper | None]]:
    """Collects a reader's notices and prints them; names the file and line of an unknown vertex."""
    from streamoracle.cli.render.progress import notify
    from streamoracle.cli.snapping import Snapper
    from streamoracle.formats.lists import place_of
    from streamoracle.formats.readers.parts import name_of

    notices, snap = list[str](), Snapper.of(oracle, name_of(path))
    try:
        yield notices, snap
    except UnknownVertexError as error:
        place = place_of(error.label, path, options, oracle.__contains__, in_pairs)
        raise UnknownVertexError(error.label, place, error.similar) from error
    for notice in notices + (snap.notices() if snap else []):
        notify(notice)


def places_in(
    oracle: Oracle, path: str, given: dict[str, Any], keeps_columns: bool
) -> Iterator[Places]:
    """The rows of a file in batches, each of whose vertices the oracle has."""
    from streamoracle.formats.lists import read_places
    from streamoracle.oracle.oracle import stored

    options, known = ReadOptions(**given), oracle.__contains__
    with reading_list(oracle, path, options, in_pairs=False) as (notices, snap):
        for places in read_places(path, options, known, notices, keeps_columns, snap):
            stored(oracle).names.find_all(places.labels)
            yield places


def known_places(oracle: Oracle, path: str, given: dict[str, Any], keeps_columns: bool) -> Places:
    from streamoracle.formats.lists import Places

    return Places.join(list(places_in(oracle, path, given, keeps_columns)))


def with_kept_names(own: Sequence[str], kept: Mapping[str, Places | None]) -> list[str]:
    """A result's own names, then those of `Places.at` for each role. A shared one gains that."""
    roles = {role: each.names_at(role) for role, each in kept.items() if each is not None}
    names, given = list(own), [*own, *(name for each in roles.values() for name in each)]
    for role, each in roles.items():
        for name in each:
            while name in names or given.count(name) > 1:
                name = f"{role}_{name}"
            names.append(name)
    return names
