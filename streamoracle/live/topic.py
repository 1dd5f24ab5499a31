"""A topic as a source whose oracles are published there, and whose new records can be followed."""

from __future__ import annotations

import time
from collections.abc import Iterator

from streamoracle.edges.batch import Edges
from streamoracle.edges.names import VertexNames
from streamoracle.index.snapshot import Snapshot
from streamoracle.live.publishing import BaseWriter
from streamoracle.live.surveyor import ChangeSurveyor
from streamoracle.live.tally import Difference
from streamoracle.request.request import Request
from streamoracle.sources.topic import TopicSource
from streamoracle.store.sketches import Sketches


class LiveTopic(TopicSource):
    _surveyor_class = ChangeSurveyor
    _surveyor: ChangeSurveyor
    _base: BaseWriter | None = None  # that has been sent the sketches of the build in progress

    def start_afresh(self, request: Request) -> None:
        super().start_afresh(request)
        self._base = None

    def survey_more(self) -> bool:
        """Survey the records that have arrived since, if there are any."""

        def on_arrival() -> None:
            self.activity = "survey"

        started = time.perf_counter()
        if has_more := self._surveyor.survey_more(on_arrival):
            self._take_survey(started)
        return has_more

    def difference_from(self, names: VertexNames, edges: Edges) -> Difference:
        """From that graph to the survey's. Until `survey_all`, no build can then be made."""
        return self._surveyor.difference_from(names, edges)

    @property
    def difference(self) -> Difference | None:
        """What the last `survey_more` found, unless it made a new survey."""
        return self._surveyor.difference

    def relay(self, sketches: Iterator[Sketches]) -> Iterator[Sketches]:
        self._base = BaseWriter(self.connection, self.survey.labels)
        return self._base.relay(sketches)

    def publish(self, oracle: Snapshot) -> None:
        self.activity = "publishing"
        self._observer.begin(self.activity)
        base, self._base = self._base or BaseWriter(self.connection, self.survey.labels), None
        base.finish(oracle, self.session().lease.confirm)
