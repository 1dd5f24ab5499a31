"""Sending more than one message between a pair of nodes, in rounds that all nodes agree on.

A message that goes by way of a relay, chosen by a hash, meets few others on either leg. So if no
node sends or receives more than about n messages, all arrive in O(log n) rounds with high
probability, however they are spread over the pairs. Lenzen's deterministic routing takes a constant
number of rounds, but that constant is larger than this logarithm at any size that can be simulated.
"""

from __future__ import annotations

import numpy as np

from streamoracle.edges.batch import Counts
from streamoracle.edges.hashing import mix
from streamoracle.engines.simulation.clique.network import COORDINATOR, Clique
from streamoracle.engines.simulation.common.grouping import places_in_groups
from streamoracle.engines.simulation.common.records import Records, in_turns


def hashed(numbers: Counts, salt: int, buckets: int) -> Counts:
    """A bucket for each number, which every node can work out."""
    keys = mix(numbers.astype(np.uint64) + np.uint64(salt << 32))
    return (keys % np.uint64(buckets)).view(np.int64)


def scatter(clique: Clique, records: Records) -> Records:
    """One round, in which each node deals out its records. None may have more than n."""
    return clique.exchange("scatter", records, _relays(clique, records))


def gather(clique: Clique, records: Records) -> Records:
    """Scatter, and then send the coordinator a record a node a round, until it hears none."""
    records = scatter(clique, records)
    turn = places_in_groups(records.machine, records.machine)
    arrived = [
        clique.exchange("gather", each, np.full(len(each), COORDINATOR))
        for each in in_turns(records, turn, turn.max(initial=-1) + 1)
    ]
    return Records.join([records.take(slice(0)), *arrived])


def deliver(clique: Clique, primitive: str, records: Records, to: Counts) -> Records:
    """Directly, in as many rounds as the busiest pair needs, and two to agree on that number."""
    turn = places_in_groups(records.machine, to)
    turns = clique.agree_on_maximum(records.machine, turn + 1)
    rounds = in_turns(records.having(to=to), turn, turns)
    arrived = [
        clique.exchange(primitive, each.only(*records.fields), each["to"]) for each in rounds
    ]
    return Records.join([records.take(slice(0)), *arrived])


def route(clique: Clique, primitive: str, records: Records, to: Counts) -> Records:
    """By way of relays. The address takes one word of each message."""
    relayed = deliver(clique, primitive, records.having(address=to), _relays(clique, records))
    return deliver(clique, primitive, relayed.only(*records.fields), relayed["address"])


def _relays(clique: Clique, records: Records) -> Counts:
    """A node's i-th record goes so many nodes on as the i-th number of a shared permutation."""
    steps = np.argsort(hashed(np.arange(clique.nodes), len(clique.trace), 2**62))
    place = places_in_groups(records.machine, records.machine) % clique.nodes
    return (records.machine + steps[place]) % clique.nodes
