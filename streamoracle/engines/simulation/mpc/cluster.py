"""The machines, and the one step by which anything passes between them.

In a round no machine may send more than S words, nor receive more than S, nor have more than S
once what it receives is added to what it stores. A round costs the simulator time in proportion to
its messages, however many machines stay silent.
"""

from __future__ import annotations

import numpy as np

from streamoracle.compute.jit import kernel
from streamoracle.edges.batch import Counts
from streamoracle.engines.simulation.common.records import Records
from streamoracle.engines.simulation.common.trace import Trace

_NOTHING = np.empty(0, np.int64)


class Cluster:
    """Machines numbered from 0, of `words` words each. Trees over them have `fan` branches."""

    def __init__(self, machines: int, words: int, fan: int) -> None:
        self.words, self.fan = words, fan
        self.trace = Trace()
        self.peak_memory = self.peak_total_memory = 0  # of one machine, and of all at one time
        self.traffic = np.zeros(machines, np.int64)  # the words that each has sent and received
        self._total_stored = 0
        self._stored, self._scratch = np.zeros((2, machines), np.int64)
        self._holdings: dict[str, tuple[Counts, Counts]] = {}

    @property
    def machines(self) -> int:
        return len(self._stored)

    def grow(self, machines: int) -> None:
        """Add machines until there are at least `machines`."""
        if machines > self.machines:
            self._stored = np.pad(self._stored, (0, machines - self.machines))
            self.traffic = np.pad(self.traffic, (0, machines - len(self.traffic)))
            self._scratch = np.zeros(machines, np.int64)

    def hold(self, name: str, machine: Counts, words: Counts | int) -> None:
        """Charge machines for words that they store, in place of the last charge of this name."""
        self.release(name)
        self._holdings[name] = machine, _as_sizes(words)
        self._total_stored += _charge(*self._holdings[name], 1, self._stored)
        self.peak_total_memory = max(self.peak_total_memory, self._total_stored)
        if len(machine):
            fullest = machine[self._stored[machine].argmax()]
            self._check_memory(name, fullest, self._stored[fullest])

    def keep(self, name: str, records: Records) -> None:
        self.hold(name, records.machine, records.words)

    def release(self, *names: str) -> None:
        for name in names:
            holding = self._holdings.pop(name, (_NOTHING, _NOTHING))
            self._total_stored -= _charge(*holding, -1, self._stored)

    def exchange(
        self, primitive: str, records: Records, to: Counts, words: Counts | None = None
    ) -> Records:
        """One round: each record goes from its machine to the machine `to`, as a message.

        `words` gives the sizes of records that stand for whole blocks of data.
        """
        if len(to) != len(records) or (len(to) and not 0 <= to.min() <= to.max() < self.machines):
            raise ValueError(f"{primitive}: each message needs a machine to go to")
        sizes = _as_sizes(records.words if words is None else words)
        sender, sent, _, _ = _fullest(records.machine, sizes, self._stored, self._scratch)
        receiver, received, holder, held = _fullest(to, sizes, self._stored, self._scratch)
        self._check(primitive, sender, "send", sent)
        self._check(primitive, receiver, "receive", received)
        self._check_memory(primitive, holder, held)
        _charge(records.machine, sizes, 1, self.traffic)
        total = _charge(to, sizes, 1, self.traffic)
        self.peak_total_memory = max(self.peak_total_memory, self._total_stored + total)
        self.trace.add(primitive, len(to), total, sent, received, held)
        return Records(to, **records.fields)

    def _check_memory(self, primitive: str, machine: int, words: int) -> None:
        self._check(primitive, machine, "hold", words)
        self.peak_memory = max(self.peak_memory, int(words))

    def _check(self, primitive: str, machine: int, verb: str, words: int) -> None:
        if words > self.words:
            excess = f"would {verb} {words:,} words, and the limit is {self.words:,}"
            advice = "A larger gamma or constant gives more room"
            raise self.trace.limit_error(f"machine {machine:,}", primitive, f"{excess}. {advice}")


def _as_sizes(words: Counts | int) -> Counts:
    """An array for the kernels, with a size for each record or a single one for all."""
    return np.atleast_1d(np.asarray(words, np.int64))


@kernel
def _charge(machine: Counts, words: Counts, sign: int, totals: Counts) -> int:
    """Add the words to their machines' totals, or take them away. Returns how many they are."""
    step, count = len(words) > 1, 0
    for at in range(len(machine)):
        totals[machine[at]] += sign * words[at * step]
        count += words[at * step]
    return count


@kernel
def _fullest(
    machine: Counts, words: Counts, stored: Counts, load: Counts
) -> tuple[int, int, int, int]:
    """The machine with the most `words`, and their count; then both with `stored` words added.

    `load` is a working array, all zeros before and after.
    """
    _charge(machine, words, 1, load)
    busiest = most = fullest = held = 0
    for each in machine:
        if load[each] > most:
            busiest, most = each, load[each]
        if load[each] + stored[each] > held:
            fullest, held = each, load[each] + stored[each]
        load[each] = 0
    return busiest, most, fullest, held
