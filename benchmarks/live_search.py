"""Follows and unfollows on Slashdot, sent as a changelog to an exact follower."""

from __future__ import annotations

import argparse
import time
from pathlib import Path

import numpy as np
from scipy.sparse import triu

from benchmarks.harness import public_graph, report, run_cli, scratch
from benchmarks.live import following
from benchmarks.loaded import LoadedGraph
from streamoracle.kafka.client import topics
from streamoracle.kafka.client.address import Address
from streamoracle.kafka.client.connection import Connection, Record
from tests.broker.choice import running_broker
from tests.server.helpers import Server, serving

RATE, TICKS = 10_000, 10  # in a second: changes, and times that some are sent


class Follows:
    """A compacted topic with a key for each follow."""

    def __init__(self, connection: Connection, edges: Path) -> None:
        self._connection, self._random, self.sent = connection, np.random.default_rng(0), 0
        arcs = triu(LoadedGraph(edges).matrix).tocoo()
        self._ends, self._keys = np.stack(arcs.coords), np.arange(arcs.nnz)
        topic = topics.topic("edges", connection.address.topic)
        connection.create(topic._replace(config={**topic.config, "cleanup.policy": "compact"}))
        self._send(self._keys[:0], self._keys)

    def change(self, count: int) -> None:
        """Delete a third, put a new key in the place of each, and move the rest to other ends."""
        places = self._random.choice(len(self._keys), count - (third := count // 3), replace=False)
        deleted = self._keys[places[:third]]
        self._keys[places[:third]] = self.sent + np.arange(third)
        self._ends[1, places] = self._random.choice(self._ends[1], len(places))
        self._send(deleted, places)

    def _send(self, deleted: np.ndarray, places: np.ndarray) -> None:
        rows = zip(self._keys[places].tolist(), *self._ends[:, places].tolist(), strict=True)
        records = [Record(b"%d" % key, None) for key in deleted.tolist()]
        records += [
            Record(b"%d" % key, b'{"source":%d,"target":%d}' % (u, v)) for key, u, v in rows
        ]
        self._connection.append(self._connection.address.topic, 0, records)
        self.sent += len(records)


def steady_changes(follows: Follows, server: Server, seconds: int, pruned_build: float) -> None:
    """The lag is the age of the oldest change that the server does not have."""
    first, started, sent_at, lags = follows.sent, time.perf_counter(), [], []
    for tick in range(seconds * TICKS):
        time.sleep(max(0, started + tick / TICKS - time.perf_counter()))
        sent_at.append(time.perf_counter())
        follows.change(RATE // TICKS)
        served = server.answer("/info")["kafka"]["offsets"]["0"][1]
        oldest = sent_at[min(tick, max(0, served - first) * TICKS // RATE)]
        lags.append(time.perf_counter() - oldest)
    rate = (follows.sent - first) / (time.perf_counter() - started)
    report(f"changes a second, for {seconds} s", rate)
    quarters = [float(np.median(quarter)) for quarter in np.array_split(lags, 4)]
    for number, lag in enumerate(quarters, 1):
        report(f"  median lag, quarter {number} (s)", lag)
    report("  the last quarter's, times the first's", quarters[-1] / quarters[0], at_most=1.25)
    report("  the median lag, times a pruned build", np.median(lags) / pruned_build, at_most=0.1)
    report("  the 99th percentile (s)", float(np.percentile(lags, 99)))
    report("  the worst lag (s)", max(lags))
    report("  times a pruned build", max(lags) / pruned_build, at_most=0.1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=300)
    seconds = parser.parse_args().seconds
    if (edges := public_graph("soc-Slashdot0902.txt.gz")) is None:
        return
    with running_broker() as broker, scratch() as folder:
        pruned = run_cli("replay", edges, "--layout", "pruned", "-o", folder / "o", repeats=2)
        report("a pruned build, whole process (s)", pruned.seconds)
        with Connection(Address.parse(url := broker.url())) as connection:
            follows = Follows(connection, edges)
            with following(url, "--exact"), serving(url, folder) as server:
                server.await_health(status="ok")
                assert server.answer("/info")["layout"] == "search"
                follows.change(3)  # the follower then takes in its keys, and loads its kernels
                server.await_health(lag=0)
                while server.answer("/info")["kafka"]["offsets"]["0"][1] < follows.sent:
                    time.sleep(0.1)
                steady_changes(follows, server, seconds, pruned.seconds)


if __name__ == "__main__":
    main()
