"""The files of vertices and pairs that the query commands read."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from streamoracle.errors import UnknownVertexError
from streamoracle.formats.options import ReadOptions

if TYPE_CHECKING:
    from streamoracle.edges.batch import LabelColumn
    from streamoracle.formats.lists import Known
    from streamoracle.oracle.oracle import Oracle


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
        raise UnknownVertexError(error.label, place) from error
    for notice in notices:
        notify(notice)


def known_vertices(oracle: Oracle, path: str, given: dict[str, Any]) -> LabelColumn:
    """The labels in a file, each of which the oracle has."""
    from streamoracle.edges.names import VertexNames
    from streamoracle.formats.lists import read_vertices
    from streamoracle.oracle.oracle import stored

    options = ReadOptions(**given)
    with reading_list(path, options, oracle.__contains__, in_pairs=False) as notices:
        labels = read_vertices(path, options, oracle.__contains__, notices)
        VertexNames.from_arrays(stored(oracle).arrays).find_all(labels)
    return labels
