"""The log of an input that may hold changes."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from streamoracle.edges.batch import LabelledEdges
from streamoracle.errors import InputError, OptionError
from streamoracle.formats.ids import two_sided
from streamoracle.formats.input_log import InputLog, select
from streamoracle.formats.records.changelog import Changelog
from streamoracle.formats.records.changes import UNSKIPPABLE, Changes


@dataclass
class LogWithChangelog(InputLog):
    changelog: Changelog = field(kw_only=True)  # the same for all inputs that are read together

    def error(self, cause: str, place: int | None = None) -> InputError:
        """Without the advice to skip a row, if that would leave the graph wrong."""
        return super().error("".join(cause.partition(UNSKIPPABLE)[:2]), place)

    def as_changes(self, batch: LabelledEdges) -> LabelledEdges:
        """Add a plain input's edges to the changelog. Returns the declared vertices alone."""
        if flag := self.options.changelog_flag:
            raise OptionError(f"{self.name}: {flag} is for JSON Lines and topics; use --changelog")
        self.describe("a changelog by the two ends, as asked")
        edges = batch._replace(declared=None)
        if self.is_bipartite and not self.options.bipartite:
            edges = two_sided(edges)
        bipartite, directed = self.options.bipartite, self.options.directed
        self.changelog.add(Changes.of_graph(edges).by_ends(bipartite=bipartite, directed=directed))
        return select(batch, np.empty(0, np.int64))._replace(declared=batch.declared)
