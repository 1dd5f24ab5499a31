"""The Congested Clique's one rule: a round has one short message for each ordered pair of nodes."""

from __future__ import annotations

import numpy as np

from streamoracle.compute.jit import kernel
from streamoracle.edges.batch import Counts
from streamoracle.engines.simulation.common.records import Records
from streamoracle.engines.simulation.common.trace import Trace

MESSAGE_WORDS = 6  # of O(log n) bits each. An entry takes 3, and 6 in the spanner


class Clique:
    def __init__(self, nodes: int) -> None:
        self.nodes, self.trace = nodes, Trace()
        self._last_sender = np.full(nodes, -1, np.int64)
        self._received = np.zeros(nodes, np.int64)

    def exchange(self, primitive: str, records: Records, to: Counts) -> Records:
        """One round: each record goes from its node to the node `to`, as a message."""
        if len(to) != len(records) or (len(to) and not 0 <= to.min() <= to.max() < self.nodes):
            raise ValueError(f"{primitive}: each message needs a node to go to")
        senders, receivers = records.machine, to
        if len(to) and records.words > MESSAGE_WORDS:
            excess = f"would send a message of {records.words} words; the limit is {MESSAGE_WORDS}"
            raise self.trace.limit_error(f"node {senders[0]:,}", primitive, excess)
        if (senders[1:] < senders[:-1]).any():
            order = np.argsort(senders, kind="stable")
            senders, receivers = senders[order], receivers[order]
        repeat, sent, received = _count_load(senders, receivers, self._last_sender, self._received)
        if repeat >= 0:
            excess = f"would send node {receivers[repeat]:,} a second message"
            raise self.trace.limit_error(f"node {senders[repeat]:,}", primitive, excess)
        self.trace.add(primitive, len(to), len(to) * records.words, sent, received, 0)
        return Records(to, **records.fields)


@kernel
def _count_load(
    senders: Counts, receivers: Counts, last_sender: Counts, received: Counts
) -> tuple[int, int, int]:
    """The index of a pair's second message, or −1; and the most that a node sends, and receives.

    The senders are in order. The two scratch arrays are left as they were found.
    """
    repeat, run, most_sent, most_received = -1, 0, 0, 0
    for at in range(len(senders)):
        sender, receiver = senders[at], receivers[at]
        if last_sender[receiver] == sender:
            repeat = at
        last_sender[receiver] = sender
        received[receiver] += 1
        run = run + 1 if at and senders[at - 1] == sender else 1
        most_sent, most_received = max(most_sent, run), max(most_received, received[receiver])
    for receiver in receivers:
        last_sender[receiver], received[receiver] = -1, 0
    return repeat, most_sent, most_received
