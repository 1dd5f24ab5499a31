"""The one way in for edges: any mix of files and in-memory graphs, as batches."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice
from types import GeneratorType

import numpy as np
import pyarrow as pa

from streamoracle.edges.batch import LabelledEdges
from streamoracle.errors import InputError, OptionError
from streamoracle.formats.arcs import rows_of
from streamoracle.formats.arrow import Mask
from streamoracle.formats.display import excerpt
from streamoracle.formats.faults import Faults
from streamoracle.formats.ids import SharedIds, two_sided
from streamoracle.formats.infer.ways import BACKWARD
from streamoracle.formats.input_log import InputLog, without
from streamoracle.formats.node_points import NodePoints
from streamoracle.formats.options import ReadOptions, extended
from streamoracle.formats.pipeline import ahead
from streamoracle.formats.readers.detect import read_file
from streamoracle.formats.readers.memory import read_in_memory
from streamoracle.formats.readers.parts import name_of
from streamoracle.formats.reading import ARCS, UNDIRECTED, Reading
from streamoracle.formats.records.changelog import Changelog, Watcher
from streamoracle.formats.records.file_log import LogWithChangelog
from streamoracle.formats.text.streams import STDIN

_NO_COLUMNS = (
    "only the weight is read from this format; give the edges as CSV, Parquet, a data frame, "
    "GraphML or a NetworkX graph"
)


HasEdges = Callable[[LabelledEdges], Mask]


class NoEdgesError(InputError):
    """The input was read without a fault, and has none."""


def as_inputs(value: object) -> list[object]:
    """What a Python user passed, as `EdgeReader` takes it: a list of paths, or one input."""
    if isinstance(value, GeneratorType | map):  # `Path.glob` gives either, in no certain order
        top = list(islice(value, 1))
        items = (item for item in chain(top, value))  # messages name its type: not "the chain"
        return sorted(items, key=str) if top and _is_path(top[0]) else [items]
    if isinstance(value, list | tuple) and value and all(map(_is_path, value)):
        return list(value)
    return [value]


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _reviewed(
    batches: Iterator[LabelledEdges], log: LogWithChangelog, has_edges: HasEdges | None
) -> Iterator[LabelledEdges]:
    """Apply --directed, --changelog and --bipartite, and note what is odd about the whole input."""
    edges = positive = 0
    shared = SharedIds()
    for batch in batches:
        edges += len(batch.weights)
        positive += int(np.count_nonzero(batch.weights > 0))
        if len(batch.weights) and batch.carried is None:
            _refuse_carrying(log, _NO_COLUMNS)
        is_bipartite = log.options.bipartite or log.findings.is_bipartite
        if is_bipartite and batch.ways is not None and (batch.ways & BACKWARD).any():
            raise log.error("a directed bipartite graph is read only from plain rows, each an arc")
        if log.options.replaces_rows:
            batch = log.as_changes(batch)
        if is_bipartite:
            batch = two_sided(batch)
        elif log.findings.sides:
            shared.add(batch)
        yield _existing(batch, has_edges, log) if has_edges and len(batch.weights) else batch
    log.changelog.set_parallels(bipartite=log.options.bipartite, directed=log.options.directed)
    if log.findings.reading.decimal == "comma":
        log.describe("decimal comma")
    if log.changelog.rows:
        _refuse_carrying(log, "a changelog keeps only weights; give the current edges as a table")
    if log.findings.carried_name:
        log.describe(f"carrying {excerpt(log.findings.carried_name)}")
    if not edges and not log.changelog.rows:
        log.describe("no edges")
    elif 2 * positive < edges:
        zeros = f"{edges - positive:,} of {edges:,} weights are" if positive else "every weight is"
        log.notice(f"{zeros} 0; if these are keys or codes, pass --unweighted, or another --weight")
    if log.options.label_by and not log.findings.has_node_attributes:
        log.notice("--label-by not used: it is for GraphML, GEXF, GML and Pajek")
    if log.findings.sides and shared.any():
        log.notice(
            f"{log.findings.sides} share ids, and each such id is one vertex; "
            "if they are two kinds of thing, pass --bipartite"
        )


def _existing(arcs: LabelledEdges, has_edges: HasEdges, log: InputLog) -> LabelledEdges:
    """Without the rows of which an arc is not in the graph. Those are bad rows."""
    assert arcs.places is not None
    rows, is_new = rows_of(arcs), ~has_edges(arcs)
    firsts = np.flatnonzero(is_new)[np.diff(rows[is_new], prepend=-1) > 0]
    faults = Faults(len(rows))
    faults.add_missing_end(
        np.isin(np.arange(len(rows)), firsts),
        lambda at: (
            f"the oracle has no edge from {excerpt(arcs.sources[at])} to "
            f"{excerpt(arcs.targets[at])}, and --existing-only adds none"
        ),
    )
    replace(log, unit=log.findings.unit).settle(faults, arcs.places)
    return without(arcs, np.isin(rows, rows[firsts]))


def _refuse_carrying(log: InputLog, cause: str) -> None:
    if log.findings.carried_name or not (
        log.options.carried is None or log.options.may_lack_carried
    ):
        raise log.error(f"cannot carry {excerpt(log.options.carried)}: {cause}")


class EdgeReader:
    """Yields the edges of its inputs in order, in bounded batches, and keeps an account of them."""

    def __init__(self, inputs: Sequence[object], options: ReadOptions) -> None:
        self._inputs = [os.fsdecode(item) if _is_path(item) else item for item in inputs]  # type: ignore[arg-type]
        self._options = options
        self._logs: list[InputLog] = []
        self.is_changelog = self._has_weights = False
        self.oldest_first = 0  # how many of a changelog's oldest edges to yield before the others
        self.watcher: Watcher | None = None
        self.has_edges: HasEdges | None = None  # if it is set, a row for another pair is a bad row
        if options.skip_record:
            raise OptionError("--skip-record is for topics; in a file, use --on-bad-row skip")
        if self.paths.count(STDIN) > 1:
            raise OptionError("standard input can be read only once")

    @property
    def paths(self) -> list[str]:
        return [item for item in self._inputs if isinstance(item, str)]

    @property
    def descriptions(self) -> list[str]:
        """A line for each input read: its format, and the columns used."""
        return [log.description for log in self._logs]

    @property
    def notices(self) -> list[str]:
        """What was assumed or passed over, which the user should see."""
        return [notice for log in self._logs for notice in log.notices]

    @property
    def reading(self) -> Reading:
        """How the inputs were read, on top of what had been settled before them."""
        options, reading = self._options, self._options.settled or Reading()
        for log in self._logs:
            reading = reading.joined(log.findings.reading)
        usual = Reading(
            direction=ARCS if options.directed else UNDIRECTED,
            decimal=options.decimal,
            weighted=self._has_weights or None,  # the first rows may have had none
            ignores_weights=options.unweighted,
        )
        return reading.joined(usual)

    @property
    def lacks_weights(self) -> bool:
        """Whether any input has no weights at all."""
        return any(log.findings.reading.weighted is False for log in self._logs)

    @property
    def direction_sign(self) -> str | None:
        """The header or column which says that an input is directed, if that was ignored."""
        return next(
            (log.findings.direction_sign for log in self._logs if log.findings.direction_sign), None
        )

    @property
    def is_undirected(self) -> bool:
        """Whether every input declares so."""
        return (
            all(log.findings.is_directed is False for log in self._logs) and not self.direction_sign
        )

    @property
    def carried_name(self) -> str:
        return next(
            (log.findings.carried_name for log in self._logs if log.findings.carried_name), ""
        )

    @property
    def node_points(self) -> list[NodePoints]:
        """Of each input whose nodes have coordinates."""
        return [log.findings.node_points for log in self._logs if log.findings.node_points.labels]

    @property
    def skipped_rows(self) -> int:
        return sum(log.skipped_rows for log in self._logs)

    def __iter__(self) -> Iterator[LabelledEdges]:
        with closing(Changelog(self.watcher)) as changelog:
            has_edges = yield from self.plain_edges(changelog)
            for edges in changelog.graph(changelog.stop_after(self.oldest_first)):
                yield two_sided(edges) if self._options.bipartite else edges
        if not (has_edges or changelog.edges):
            raise self._nothing_read()
        for notice in changelog.notices():
            self._logs[-1].notice(notice)

    def plain_edges(self, changelog: Changelog) -> Generator[LabelledEdges, None, bool]:
        """Inputs that are changelogs go to `changelog` instead. Returns whether any had edges."""
        self._logs = []
        self._check_paths()
        is_weighted: dict[int, bool] = {}  # for each input that has edges
        try:
            for index, item in enumerate(self._inputs):
                with closing(self._read(item, changelog)) as batches:
                    for batch in batches:
                        if len(batch.weights) and not is_weighted.get(index):
                            is_weighted[index] = bool((batch.weights != 1).any())
                        if len(batch.weights) or batch.declared is not None:
                            yield batch
        finally:
            pa.default_memory_pool().release_unused()
        changelog.uncorrected.check()
        if not (is_weighted or changelog.rows):
            raise self._nothing_read()
        self.is_changelog, self._has_weights = changelog.rows > 0, any(is_weighted.values())
        for index in is_weighted if self.is_changelog else ():
            self._logs[index].notice(
                "these edges are outside the changelog, and nothing replaces or deletes them; "
                "pass --changelog if they belong to it"
            )
        if self._has_weights:
            for index in (index for index, weighted in is_weighted.items() if not weighted):
                self._logs[index].notice("every edge weighs 1 here, but other files have weights")
        return bool(is_weighted)

    def _check_paths(self) -> None:
        """A mistyped last path should not wait for the others to be read."""
        for path in self.paths:
            if path != STDIN and not os.path.exists(path):  # noqa: PTH110
                advice = "; download it first" if path.startswith(("http:", "https:")) else ""
                raise InputError(f"{name_of(path)}: no such file{advice}")

    def _read(self, item: object, changelog: Changelog) -> Generator[LabelledEdges, None, None]:
        is_file = isinstance(item, str)
        name = name_of(str(item)) if is_file else f"the {type(item).__name__}"
        options = self._next_options(changelog)
        unit, tops = "line" if is_file else "row", self._logs[-1].tops if self._logs else []
        log = LogWithChangelog(name, options, unit, tops=tops, changelog=changelog)
        self._logs.append(log)
        # A user's iterable stays on the caller's thread: a database cursor may insist on it.
        if is_file:
            yield from ahead(_reviewed(read_file(str(item), log), log, self.has_edges))
        else:
            yield from _reviewed(read_in_memory(item, log), log, self.has_edges)

    def _next_options(self, changelog: Changelog) -> ReadOptions:
        """Changes are held to all that is settled. Another part of a graph takes its weight."""
        options = self._options
        if not self._logs:
            return options
        if options.are_changes or options.replaces_rows or changelog.rows:
            return extended(options, settled=self.reading, are_changes=True)
        return extended(options, settled=self.reading.only_weight())

    def _nothing_read(self) -> InputError:
        names = ", ".join(log.name for log in self._logs) or "the input"
        skipped = [log.notices[-1] for log in self._logs if log.skipped_rows]
        cause = f" ({skipped[0]})" if skipped else "; the input is empty"
        if self.is_changelog and not skipped:
            cause = "; all have been deleted"
        return (InputError if skipped else NoEdgesError)(f"{names}: no edges{cause}")
