"""Following a topic by what its new records change, in place of one survey after another."""

from __future__ import annotations

import numpy as np

from streamoracle.edges.batch import Edges, LabelledEdges
from streamoracle.edges.names import VertexNames
from streamoracle.engines.kafka.stream.coverage import Spans
from streamoracle.formats.ids import two_sided
from streamoracle.formats.records.held_changelog import HeldChangelog
from streamoracle.formats.records.parser import LateChangelogError
from streamoracle.live.tally import Difference, EdgeTally
from streamoracle.sources.topic_survey import Earlier, TopicSurveyor


class ChangeSurveyor(TopicSurveyor):
    """After `difference_from`, `survey_more` leaves `survey` as it is, and gives a `difference`.

    That ends whenever the whole topic has to be read again: `difference` is then None.
    """

    difference: Difference | None
    _tally: EdgeTally | None
    _held: HeldChangelog | None

    def difference_from(self, names: VertexNames, edges: Edges) -> Difference:
        """From a graph with one edge for each pair to the one that was surveyed."""
        assert self.survey is not None
        labels = self.survey.labels
        replayed = self.intake.replay.batches(self._connection, labels, self.intake.unsent())
        earlier, surveyed = _labelled(names, edges), _labelled(labels, Edges.join(list(replayed)))
        self._tally = EdgeTally(self.survey.directed)
        self._tally.change([], [earlier])
        self.difference = self._tally.change([earlier], [surveyed])
        self._held = HeldChangelog(self.intake.changelog)
        if self.intake.replay.repacked:
            self._discard_repacked()
        self.intake.forget_edges()
        return self.difference

    def _begin(self) -> None:
        super()._begin()
        self.difference = self._tally = self._held = None

    def _survey(
        self,
        spans: Spans,
        earlier: Earlier | None,
        *,
        catches_up: bool = True,
        looked_before: float | None = None,
    ) -> None:
        if self._tally is not None and looked_before is not None:
            if replaced := self._read_changes(spans, looked_before):
                self.difference = self._tally.change(*replaced)
                self._conclude()
                return
            self._begin_again()
            looked_before = None
        super()._survey(spans, earlier, catches_up=catches_up, looked_before=looked_before)

    def _read_changes(
        self, spans: Spans, looked_before: float
    ) -> tuple[list[LabelledEdges], list[LabelledEdges]] | None:
        """The edges that have gone and come. None if the new records alone cannot tell."""
        assert self._held is not None
        self._observer.begin("reading changes")
        added = []
        try:
            for edges, count in self.intake.extend(spans):
                added += [] if edges is None else [edges]
                self._observer.advance(count)
        except LateChangelogError:
            self._has_events = True
            return None
        self.intake.forget_edges()
        self._has_gaps = self.intake.records.has_gaps
        if self._may_lack_tombstones(looked_before):
            return None
        if not self.intake.parser.is_changelog:
            return [], added
        self._catch_up()
        self.intake.records.uncorrected.check()
        replaced = self._held.replaced()
        if replaced and self._options.bipartite:
            return list(map(two_sided, replaced[0])), list(map(two_sided, replaced[1]))
        return replaced


def _labelled(names: VertexNames, edges: Edges) -> LabelledEdges:
    ends = names.take(edges.sources), names.take(edges.targets)
    return LabelledEdges(*ends, edges.weights, names.take(np.arange(len(names))))
