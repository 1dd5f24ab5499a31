"""The controller's half of a checkpoint; the engine keeps the tables.

A plan is a generator and cannot be stored. It is run again instead, and sent the outcomes that it
was sent before, until it reaches the phase that was interrupted.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from streamoracle.controller.ledger import Ledger
from streamoracle.edges.bundle import Arrays, Bundle, nested, within
from streamoracle.edges.entries import Entries
from streamoracle.errors import InputError
from streamoracle.tables.phase import Outcome

# (option, stored value, given value): a run with today's default takes over one with the former.
_RESUMABLE = [("hop_cap", None, "auto")]


@dataclass
class Progress:
    identity: dict[str, Any] = field(default_factory=dict)  # the input and options, as JSON
    ledger: Ledger = field(default_factory=Ledger)
    outcomes: list[Outcome] = field(default_factory=list)  # of the phases that have ended

    def require_same(self, identity: dict[str, Any], name: str) -> None:
        """Refuse to resume with other edges or options. `name` is the checkpoint's, for errors."""
        changed = [
            key
            for key, value in identity.items()
            if value != (stored := self.identity.get(key))
            and (key, stored, value) not in _RESUMABLE
        ]
        if not changed:
            return
        cause = "the input has changed"
        if (key := changed[0]) != "input":
            cause = f"{key} was {self.identity.get(key)} and is now {identity[key]}"
        raise InputError(f"cannot resume from {name}: {cause}. Drop --resume to start again")

    def to_bundle(self) -> Bundle:
        arrays: Arrays = {}
        for number, outcome in enumerate(self.outcomes):
            for index, entries in enumerate(outcome.tables):
                arrays |= nested(f"outcome{number}.{index}", entries._asdict())
        outcomes = [[outcome.finished, len(outcome.tables)] for outcome in self.outcomes]
        header = {"identity": self.identity, "ledger": self.ledger.to_json(), "outcomes": outcomes}
        return Bundle({**header, "endings": [each.ending for each in self.outcomes]}, arrays)

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> Progress:
        header, arrays = bundle
        # The plans of checkpoints without endings do not ask for them.
        endings = header.get("endings", ["stable"] * len(header["outcomes"]))
        outcomes = [
            Outcome(
                finished,
                tuple(Entries(**within(f"outcome{number}.{at}", arrays)) for at in range(count)),
                endings[number],
            )
            for number, (finished, count) in enumerate(header["outcomes"])
        ]
        return cls(header["identity"], Ledger.from_json(header["ledger"]), outcomes)
