"""Starting from an earlier oracle when its stream has grown.

New edges only shorten distances and lower thresholds, so every stored entry is still the length of
a real path. If the earlier tables were stable, only entries at the ends of new edges can improve
anything, and the build's cost follows what they change.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from streamoracle.compute.threads import available_threads, map_ahead
from streamoracle.edges.batch import MISSING, Vertices, vertices_where
from streamoracle.edges.entries import Rows
from streamoracle.edges.names import VertexNames
from streamoracle.edges.survey import Survey
from streamoracle.errors import InputError, OptionError
from streamoracle.oracle.file import OracleFile
from streamoracle.oracle.oracle import Oracle, stored
from streamoracle.oracle.packing import nearest_hubs, unpack
from streamoracle.oracle.query import HUB_LABELS
from streamoracle.plans.levels import Levels, draw_levels, uniform_levels
from streamoracle.plans.oracle import EarlierTables
from streamoracle.request.options import BuildOptions
from streamoracle.request.request import Request
from streamoracle.sources.source import Source
from streamoracle.tables.phase import Block, Prior

_MOST_GROWTH = 2  # times the vertices that the levels were drawn for
_BLOCK_ENTRIES = 1 << 18


class Start(NamedTuple):
    levels: Levels
    drawn_for: int  # vertices
    tables: EarlierTables = EarlierTables()


def inherit(options: BuildOptions, earlier: Oracle) -> BuildOptions:
    """Thorup-Zwick tables are tied to their levels, and so to k, seed and sampling."""
    info, name = earlier.info, stored(earlier).name
    paths = options.paths or (info["paths"] and not (options.hopset or options.hopset_file))
    if options.hub_labels:
        return replace(options, paths=paths)
    if info.get("method") == HUB_LABELS:
        if options.k is not None:
            raise OptionError(f"{name} has hub labels, so --from cannot take k = {options.k}")
        return replace(options, stretch=info["stretch_bound"], paths=paths)
    for option in ("k", "seed", "sampling"):
        given = getattr(options, option)
        if given not in (info[option], getattr(BuildOptions, option)):
            raise OptionError(
                f"{name} has {option} = {info[option]}, so --from cannot take {given}"
            )
    were_turned_off = "near_edges" in info and info["near_edges"] is None  # version 1 has no key
    if options.near_edges is None and were_turned_off:
        options = replace(options, near_edges=False)
    return replace(options, k=info["k"], seed=info["seed"], sampling=info["sampling"], paths=paths)


def starting_point(source: Source, k: int, epsilon: float, request: Request) -> Start:
    """Levels for a build, and the earlier oracle's tables if they can be used."""
    survey, options = source.survey, request.options
    if request.earlier is not None and (numbers := earlier_numbers(source, request)) is not None:
        file = stored(request.earlier)
        file.check()
        drawn_for = file.info["levels_drawn_for"]
        if (levels := extended_levels(file, survey, numbers)) is not None:
            return Start(levels, drawn_for, _Earlier(file, numbers).tables(survey, epsilon))
        request.observer.notice(
            f"the graph has grown from {drawn_for:,} to {survey.vertices:,} vertices, too many for "
            "the earlier levels' size bound: redrawing the levels and building from nothing"
        )
    return Start(draw_levels(survey, k, options.seed, options.sampling), survey.vertices)


def extended_levels(file: OracleFile, survey: Survey, numbers: Vertices) -> Levels | None:
    """The earlier levels, and some for the new vertices. None if the graph has outgrown them."""
    drawn_for = file.info["levels_drawn_for"]
    if survey.vertices > _MOST_GROWTH * drawn_for:
        return None
    # New vertices climb by chance too, or a new region would have no pivots near it.
    levels = uniform_levels(survey.keys, drawn_for, file.info["k"], file.info["seed"])
    levels[numbers] = file.arrays["levels"]
    return levels


def earlier_numbers(source: Source, request: Request) -> Vertices | None:
    """The new number of each of the earlier oracle's vertices, in the same order as before.

    None if there is no earlier oracle, or a changelog has changed its edges. Any other input that
    does not extend them is refused.
    """
    if request.earlier is None:
        return None
    file, survey = stored(request.earlier), source.survey
    if not survey.extends(file.info):
        cause = (
            f"it must begin with the same {file.info['edges']:,} edges, with new ones after them. "
            "A deleted edge or a raised weight needs --changelog, or a build without --from"
        )
    else:
        labels = VertexNames.from_arrays(file.arrays)
        numbers = survey.labels.find_known(labels.take(np.arange(len(labels))))
        if numbers.max() != MISSING:
            return numbers
        cause = f"vertex {labels[int(numbers.argmax())]!r} is gone"
    if not source.is_changelog:
        raise InputError(
            f"the input does not extend the stream that {file.name} was built from: {cause}"
        )
    request.observer.inform("edges have been changed or deleted: building from nothing")
    return None


class _Earlier:
    """An earlier oracle's tables in the new vertex numbers."""

    def __init__(self, file: OracleFile, numbers: Vertices) -> None:
        self._info, self._sketches, self._numbers = file.info, file.sketches, numbers
        self._release = file.release
        is_top = file.arrays["levels"] == file.info["k"] - 1
        self._top_hubs = vertices_where(is_top)
        self._moved = int(numbers[-1]) != len(numbers) - 1

    def tables(self, survey: Survey, epsilon: float) -> EarlierTables:
        assert survey.prefix is not None
        # Tables built through a spanner were stable on other edges than this build may use.
        stable = self._info["stretch_bound"] is not None and self._info["slack"] <= 1 + epsilon
        changed = survey.prefix.touched if stable else None
        return EarlierTables(Prior(self._pivots, changed), Prior(self._bunches, changed))

    def _pivots(self) -> Iterator[Block]:
        pivots, distances = nearest_hubs(self._sketches, self._top_hubs)
        for table, (hubs, to_hubs) in enumerate(zip(pivots, distances, strict=True)):
            found = hubs != MISSING
            rows = Rows.from_sizes(found.astype(np.int64), hubs[found], to_hubs[found])
            yield self._block(table, 0, rows)

    def _bunches(self) -> Iterator[Block]:
        sketches = self._sketches
        step = max(1, _BLOCK_ENTRIES * sketches.vertices // max(self._info["entries"], 1))

        def blocks(first: int) -> list[Block]:
            levels = unpack(sketches.section(first, first + step), self._top_hubs)
            return [self._block(level, first, rows) for level, rows in enumerate(levels)]

        firsts = range(0, sketches.vertices, step)
        for some in map_ahead(blocks, firsts, min(available_threads(), 2)):
            yield from some
            self._release()

    def _block(self, table: int, first: int, rows: Rows) -> Block:
        if not self._moved:
            return Block(table, first, rows)
        places = self._numbers[first : first + len(rows.size)].astype(np.int64)
        start, size = np.zeros((2, places[-1] - places[0] + 1), np.int64)
        start[places - places[0]], size[places - places[0]] = rows.start, rows.size
        return Block(
            table, int(places[0]), Rows(start, size, self._numbers[rows.hubs], rows.distances)
        )
