"""Dividing the survey among the workers, in rounds of one piece for each slot.

Pieces are even runs of offsets, whatever the partitions, and are taken in in the topic's order. A
command to read one needs no state, so it is simply answered by whoever has the slot by then.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from streamoracle.compute.threads import split
from streamoracle.edges.runs import runs_of
from streamoracle.engines.kafka.control.dispatch import Order
from streamoracle.engines.kafka.control.session import Session
from streamoracle.engines.kafka.stream.coverage import Spans, count_offsets, section, spans_to_json
from streamoracle.engines.kafka.stream.intake import Intake, Taken
from streamoracle.engines.kafka.stream.pieces import absorb, brief_of
from streamoracle.kafka.wire.messages import SURVEY

_LEAST_OFFSETS = 100_000  # fewer are read here in less time than a worker takes to start
_SAMPLE_OFFSETS = 1000  # read here first, to learn the schemas and whether it is a changelog
_PIECE_OFFSETS = 1 << 16  # at most


class Division:
    """Without a `session`, all is read in this process."""

    def __init__(self) -> None:
        self.session: Session | None = None
        self.records_by_worker: Counter[str] = Counter()

    def read(self, intake: Intake, spans: Spans) -> Taken:
        """See `Intake.read`."""
        if (session := self.session) is None or (count := count_offsets(spans)) < _LEAST_OFFSETS:
            yield from intake.read(spans)
            return
        yield from intake.read(section(spans, slice(0, _SAMPLE_OFFSETS)))
        left = deque(_cut(section(spans, slice(_SAMPLE_OFFSETS, count)), session.dispatcher.slots))
        session.await_workers()
        while left:
            if (brief := brief_of(intake)) is None:
                yield from intake.read(left.popleft())
                continue
            for findings in self._findings(session, brief, list(left)):
                piece = left.popleft()
                yield from absorb(intake, findings) if findings else intake.read(piece)
                if not findings and brief_of(intake) != brief:
                    break
        session.empty("outputs")

    def _findings(
        self, session: Session, brief: bytes, pieces: Sequence[Spans]
    ) -> Iterator[bytes | None]:
        """Of each piece in order, or None if it was declined."""
        dispatcher = session.dispatcher
        blob, rounds = dispatcher.attach(brief), []
        for run in runs_of(len(pieces), dispatcher.slots):
            some = [spans_to_json(pieces[number]) for number in run]
            rounds.append((range(len(run)), Order(SURVEY, {"brief": blob, "pieces": some})))
        for (slots, order), following in zip_longest(rounds, rounds[1:]):
            replies = dispatcher.ask(slots, order)
            if following is not None:  # the workers read on while this round is taken in
                dispatcher.post(*following)
            for reply in replies.values():
                self.records_by_worker[reply.worker] += reply.result.get("records", 0)
            for slot in slots:
                found = replies[slot].result.get("findings")
                yield dispatcher.output(found) if found else None


def _cut(spans: Spans, slots: int) -> list[Spans]:
    """Even pieces, for whole rounds."""
    count = count_offsets(spans)
    rounds = -(-count // (slots * _PIECE_OFFSETS))
    return [section(spans, part) for part in split(count, rounds * slots)]
