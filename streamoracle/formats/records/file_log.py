"""The log of an input that may hold changes."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from streamoracle.edges.batch import LabelledEdges
from streamoracle.errors import InputError, OptionError
from streamoracle.formats import arrow
from streamoracle.formats.arcs import rows_of
from streamoracle.formats.ids import two_sided
from streamoracle.formats.input_log import InputLog, select
from streamoracle.formats.records.changelog import Changelog
from streamoracle.formats.records.changes import UNSKIPPABLE, Changes


@dataclass(frozen=True)
class LogWithChangelog(InputLog):
    changelog: Changelog = field(kw_only=True)  # the same for all inputs that are read together

    def error(self, cause: str, place: int | None = None) -> InputError:
        """Without the advice to skip a row, if that would leave the graph wrong."""
        return super().error("".join(cause.partition(UNSKIPPABLE)[:2]), place)

    def as_changes(self, batch: LabelledEdges) -> LabelledEdges:
        """Add a plain input's edges to the changelog. Returns the declared vertices alone."""
        options, changelog = self.options, self.changelog
        if options.delete_when:
            raise OptionError(
                f"{self.name}: --delete-when is for JSON Lines and topics; use --changelog, and "
                "close an edge with the weight inf"
            )
        edges = batch._replace(declared=None)
        if self.findings.is_bipartite and not options.bipartite:
            edges = two_sided(edges)
        if len(edges.weights):
            rows = Changes.of_edges(rows_of(edges), edges)._replace(identities=edges.keys)
            self._add(rows := _without_second_loops(rows))
            changelog.table_rows += len(rows.records)
        return select(batch, np.empty(0, np.int64))._replace(declared=batch.declared)

    def _add(self, rows: Changes) -> None:
        options, changelog = self.options, self.changelog
        if options.key and rows.identities is None:
            raise OptionError(f"{self.name}: --key needs a table with that column; use --changelog")
        reason = "as asked" if options.asks_for_changelog else "as the topic is compacted"
        identity = repr(options.key) if options.key else "the two ends"
        self.describe(f"a changelog by {identity}, {reason}")
        if options.key:
            changelog.add(rows, np.ones(len(rows.records), np.bool_))
            return
        changelog.add(rows.by_ends(bipartite=options.bipartite, directed=options.directed))
        if rows.identities is None:
            changelog.forget_ids()
        else:
            changelog.keep_ids(rows)


def _without_second_loops(rows: Changes) -> Changes:
    """A two-way loop gives the same arc twice, which is no change."""
    seconds = np.flatnonzero(np.diff(rows.records) == 0) + 1
    ends = (arrow.as_text(arrow.take(labels, seconds)) for labels in rows.edges[:2])
    loops = seconds[arrow.to_mask(arrow.compute().equal(*ends))]
    return rows.take(np.delete(np.arange(len(rows.records)), loops)) if len(loops) else rows
