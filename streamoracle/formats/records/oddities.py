"""What is odd about a changelog's keys, counted and with an example."""

from __future__ import annotations

from collections import Counter

from streamoracle.formats.arrow import Array, Mask
from streamoracle.formats.display import counted, excerpt

_COMES_BACK = "compaction takes them for two, so a deleted edge can come back"
UNMATCHED = (
    "deletion",
    "matched no edge",
    "if deletions hold only the row's id, name that field with --key",
)
TOMBSTONE = (
    "tombstone",
    "matched no edge",
    "unless compaction has removed that edge, it has another key and stays",
)
MOVED = (
    "update",
    "matched no edge",
    "without its old ends a moved edge stays, so name the row's id, as in --key id",
)
SPLIT = "key", "turned up in two partitions", f"timestamps decide, but {_COMES_BACK}"
RESPELLED = "key", "had two spellings", _COMES_BACK
TIED = "row", "had a truncation's timestamp, in another partition", "such rows are taken as deleted"

Oddity = tuple[str, str, str]  # what is counted, what is odd about it, and what follows


class Oddities:
    def __init__(self) -> None:
        self._counts: Counter[Oddity] = Counter()
        self._examples: dict[Oddity, str] = {}

    def add(self, oddity: Oddity, identities: Array, found: Mask) -> None:
        if found.any():
            self._counts[oddity] += int(found.sum())
            example = identities[int(found.argmax())].as_py().decode(errors="replace")
            self._examples.setdefault(oddity, excerpt(example))

    def messages(self) -> dict[Oddity, str]:
        return {
            (unit, what, advice): f"{counted(count, unit)} {what}, such as "
            f"{self._examples[unit, what, advice]}; {advice}"
            for (unit, what, advice), count in self._counts.items()
        }
