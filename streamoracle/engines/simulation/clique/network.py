"""The Congested Clique's one rule: a round has one short message for each ordered pair of nodes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamoracle.compute.jit import kernel
from streamoracle.edges.batch import Counts
from streamoracle.engines.simulation.common.records import Records, unanimous
from streamoracle.engines.simulation.common.trace import Trace

COORDINATOR = 0
MESSAGE_WORDS = 6  # of O(log n) bits each. An entry takes 3, and 6 in the spanner


class _Load(NamedTuple):
    """By node. All but `traffic` are working arrays, which a round leaves as it found them."""

    traffic: Counts
    last_sender: Counts
    received: Counts


class Clique:
    def __init__(self, nodes: int) -> None:
        self.nodes, self.trace = nodes, Trace()
        self.traffic = np.zeros(nodes, np.int64)  # the messages that each has sent and received
        self._load = _Load(self.traffic, np.full(nodes, -1, np.int64), np.zeros(nodes, np.int64))

    def exchange(self, primitive: str, records: Records, to: Counts) -> Records:
        """One round: each record goes from its node to the node `to`, as a message.

        A record that a node addresses to itself just stays there.
        """
        if len(to) != len(records) or (len(to) and not 0 <= to.min() <= to.max() < self.nodes):
            raise ValueError(f"{primitive}: each message needs a node to go to")
        senders, receivers = records.machine, to
        if len(to) and records.words > MESSAGE_WORDS:
            excess = f"would send a message of {records.words} words; the limit is {MESSAGE_WORDS}"
            raise self.trace.limit_error(f"node {senders[0]:,}", primitive, excess)
        if (senders[1:] < senders[:-1]).any():
            order = np.argsort(senders, kind="stable")
            senders, receivers = senders[order], receivers[order]
        repeat, messages, sent, received = _count_load(senders, receivers, self._load)
        if repeat >= 0:
            excess = f"would send node {receivers[repeat]:,} a second message"
            raise self.trace.limit_error(f"node {senders[repeat]:,}", primitive, excess)
        self.trace.add(primitive, messages, messages * records.words, sent, received, 0)
        return Records(to, **records.fields)

    def announce(self, *values: int) -> list[int]:
        """One round: the coordinator tells all other nodes. Returns what they heard."""
        others = np.delete(np.arange(self.nodes), COORDINATOR)
        told = Records(np.full(len(others), COORDINATOR), value=np.tile(values, (len(others), 1)))
        heard = self.exchange("announce", told, others)
        return unanimous(heard, len(others)) if len(others) else list(values)

    def agree_on_maximum(self, nodes: Counts, values: Counts) -> int:
        """Two rounds, after which all know the greatest of the values that these nodes have."""
        own = np.zeros(self.nodes, np.int64)
        np.maximum.at(own, nodes, values)
        return self.announce(self._report(own[:, None]).max(initial=0))[0]

    def agree_on_sums(self, values: Counts) -> list[int]:
        """Two rounds, after which all know the sum of each column. Each node has a row."""
        return self.announce(*self._report(values).sum(axis=0))

    def _report(self, values: Counts) -> Counts:
        """The rows that reach the coordinator. A node whose row is all zeros stays silent."""
        nodes = np.flatnonzero(values.any(axis=1))
        reports = Records(nodes, value=values[nodes])
        return self.exchange("agree", reports, np.full(len(nodes), COORDINATOR))["value"]


@kernel
def _count_load(senders: Counts, receivers: Counts, load: _Load) -> tuple[int, int, int, int]:
    """The index of a pair's second message, or −1; the messages; the most sent, and received.

    The senders are in order.
    """
    repeat, messages, run, most_sent, most_received = -1, 0, 0, 0, 0
    for at in range(len(senders)):
        sender, receiver = senders[at], receivers[at]
        if at and senders[at - 1] != sender:
            run = 0
        if sender == receiver:
            continue
        if load.last_sender[receiver] == sender:
            repeat = at
        load.last_sender[receiver] = sender
        load.received[receiver] += 1
        load.traffic[sender] += 1
        load.traffic[receiver] += 1
        messages, run = messages + 1, run + 1
        most_sent, most_received = max(most_sent, run), max(most_received, load.received[receiver])
    for receiver in receivers:
        load.last_sender[receiver], load.received[receiver] = -1, 0
    return repeat, messages, most_sent, most_received
