"""The record of every pass, and of the work done between passes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple


class Step(NamedTuple):
    """A pass over the stream, with the settling after it, or work on held edges alone."""

    number: int | None  # of the pass, from 1; None if the stream was not read
    phase: str
    edges: int
    updates: int
    entries: int
    cached_edges: int
    seconds: float


class Ledger:
    def __init__(self, steps: Iterable[Step] = ()) -> None:
        self.steps = list(steps)
        self.passes = sum(step.number is not None for step in self.steps)

    @classmethod
    def from_json(cls, rows: Iterable[dict[str, Any]]) -> Ledger:
        return cls(Step(**row) for row in rows)

    def to_json(self) -> list[dict[str, Any]]:
        return [step._asdict() for step in self.steps]

    @property
    def cached_edges(self) -> int:
        return max((step.cached_edges for step in self.steps), default=0)

    def add(self, step: Step, streamed: bool) -> Step:
        """Number a step and record it. Work between two passes of a phase takes one line."""
        self.passes += streamed
        step = step._replace(number=self.passes if streamed else None)
        if not streamed and self.steps and self.steps[-1][:2] == step[:2]:
            last = self.steps.pop()
            updates, seconds = last.updates + step.updates, last.seconds + step.seconds
            step = step._replace(updates=updates, seconds=seconds)
        self.steps.append(step)
        return step
