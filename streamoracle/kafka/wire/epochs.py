"""Fencing: whatever a controller writes has the epoch of its lease as the key.

A controller may be paused at any instruction and wake after its successor has started, so no check
of its own can keep it from writing once more. Readers therefore go by the highest epoch, and pass
over what a lower one wrote after it. Compaction keeps the last record of each key, and so of each
epoch.
"""

from __future__ import annotations

from collections.abc import Sequence

from aiokafka import ConsumerRecord

RECENT = 32  # records that surely include the highest epoch's: a deposed controller adds only one


def key_of(epoch: int) -> bytes:
    return str(epoch).encode()


def epoch_of(key: bytes | None) -> int:
    """0 for the records of controllers that did not fence them."""
    return int(key) if key and key.isdigit() else 0


def last_word(records: Sequence[ConsumerRecord]) -> ConsumerRecord | None:
    """The last record of the highest epoch."""
    return max(reversed(records), key=lambda record: epoch_of(record.key), default=None)
