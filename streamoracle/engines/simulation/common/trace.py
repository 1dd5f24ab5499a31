"""The record of every simulated round."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from streamoracle.edges.batch import Counts
from streamoracle.errors import LimitError


class Round(NamedTuple):
    """Peaks are those of the fullest machine: words in MPC, messages in the Congested Clique."""

    round: int  # from 1
    phase: str
    primitive: str
    messages: int
    words: int
    peak_sent: int
    peak_received: int
    peak_memory: int  # stored and received; 0 in the Congested Clique, which has no limit on it


class Trace:
    def __init__(self) -> None:
        self.rounds: list[Round] = []
        self.phase = ""  # of the rounds to come
        self._explorations: dict[str, int] = {}

    def __len__(self) -> int:
        return len(self.rounds)

    def add(self, primitive: str, *counts: int) -> None:
        self.rounds.append(Round(len(self) + 1, self.phase, primitive, *map(int, counts)))

    def note_explorations(self, count: int) -> None:
        """So many explorations of the current phase have passed through one vertex."""
        self._explorations[self.phase] = max(self._explorations.get(self.phase, 0), count)

    def limit_error(self, who: str, primitive: str, text: str) -> LimitError:
        """The error for the round that is under way."""
        return LimitError(f"{who}, in round {len(self) + 1:,} ({primitive}, {self.phase}), {text}")

    def summary(self) -> dict[str, Any]:
        """Totals, and those of each phase in the order of its first round, as JSON."""
        phases: dict[str, list[Round]] = {}
        for each in self.rounds:
            phases.setdefault(each.phase, []).append(each)
        rows = [
            {"phase": name, **_totals(rounds), "peak_explorations": self._explorations.get(name, 0)}
            for name, rounds in phases.items()
        ]
        most = max(self._explorations.values(), default=0)
        return {**_totals(self.rounds), "peak_explorations": most, "phases": rows}


def load_spread(traffic: Counts) -> dict[str, int]:
    """How the machines' totals of what they sent and received are distributed, as JSON."""
    shares = {"min": 0, "median": 0.5, "p99": 0.99, "max": 1}
    spread = {name: round(np.quantile(traffic, share)) for name, share in shares.items()}
    return {**spread, "mean": round(traffic.mean())}


def _totals(rounds: list[Round]) -> dict[str, int]:
    return {
        "rounds": len(rounds),
        "messages": sum(each.messages for each in rounds),
        "peak_load": max((max(each.peak_sent, each.peak_received) for each in rounds), default=0),
    }


def write_trace(stream: BinaryIO, rounds: Sequence[Round]) -> None:
    """A line of CSV for each round."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([Round._fields, *rounds])
    stream.write(text.getvalue().encode())
