"""Jams on New York's roads, sent as a changelog to an exact follower. Part of `benchmarks.live`."""

from __future__ import annotations

import statistics
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy.sparse import triu

from benchmarks.harness import report, run_cli
from benchmarks.loaded import LoadedGraph
from streamoracle.kafka.client import topics
from streamoracle.kafka.client.connection import Connection, Record, Span
from streamoracle.kafka.client.reading import latest, read
from streamoracle.kafka.wire.pointers import oracle_topic
from tests.server.helpers import Server

RATE, TICKS = 1000, 10  # in a second: changes, and times that some are sent
_MANIFESTS, _BLOBS = 0, 1  # the partitions


class Traffic:
    """A compacted topic with a key for each road or, if `directed`, for each way of one."""

    def __init__(self, connection: Connection, edges: Path, directed: bool) -> None:
        graph, self.connection, self.sent = LoadedGraph(edges), connection, 0
        self._roads = (graph.matrix if directed else triu(graph.matrix)).tocoo()
        self._labels, self._random = list(graph.labels), np.random.default_rng(0)
        topic = topics.topic("edges", connection.address.topic)
        connection.create(topic._replace(config={**topic.config, "cleanup.policy": "compact"}))
        self.send(range(self._roads.nnz), np.ones(self._roads.nnz))

    def draw(self, count: int) -> list[int]:
        return self._random.integers(self._roads.nnz, size=count).tolist()

    def ends(self, road: int) -> tuple[str, str]:
        return self._labels[self._roads.row[road]], self._labels[self._roads.col[road]]

    def length(self, road: int) -> float:
        return self._roads.data[road]

    def send(self, roads: Iterable[int], factors: Iterable[float]) -> None:
        form = '{{"source":{},"target":{},"weight":{:.0f}}}'
        records = [
            Record(b"%d" % road, form.format(*self.ends(road), factor * self.length(road)).encode())
            for road, factor in zip(roads, factors, strict=True)
        ]
        self.connection.append(self.connection.address.topic, 0, records)
        self.sent += len(records)

    def send_random(self, count: int) -> None:
        self.send(self.draw(count), self._random.uniform(1, 4, count))


class Meter:
    """The bytes written to the oracle's topic. Manifests go at once, so they are sampled."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self._name = connection, oracle_topic(connection).topic.name
        self._spans = connection.spans(self._name)

    def since_last(self) -> int:
        before, self._spans = self._spans, self._connection.spans(self._name)
        new = {_BLOBS: Span(before[_BLOBS].stop, self._spans[_BLOBS].stop)}
        blobs = [record for some in read(self._connection, self._name, new) for record in some]
        manifests = self._spans[_MANIFESTS].stop - before[_MANIFESTS].stop
        written = blobs + manifests * latest(self._connection, self._name)
        return sum(len(record.value) for record in written)


def single_jams(traffic: Traffic, server: Server, replay: float, size: int) -> None:
    def distance(road: int) -> float:
        return server.answer("/distance?source={}&target={}".format(*traffic.ends(road)))[
            "distance"
        ]

    meter, jams = Meter(traffic.connection), []
    shortest = [road for road in traffic.draw(40) if distance(road) == traffic.length(road)]
    for road in shortest[:22]:
        time.sleep(0.3 + 0.01 * len(jams))  # so that it meets all phases of the polling
        before, started = distance(road), time.perf_counter()
        traffic.send([road], [5])
        while distance(road) == before:
            if time.perf_counter() - started > 120:
                raise RuntimeError(f"the jam on {traffic.ends(road)} never showed")
            time.sleep(0.005)
        jams.append((time.perf_counter() - started, meter.since_last()))
    del jams[0]  # it waits for the follower to take in its keys, and for kernels to load
    seconds, written = map(statistics.median, zip(*jams, strict=True))
    report(f"a jam shows in serve, median of {len(jams)} (s)", seconds)
    report("  times a fresh replay --exact; the goal is 0.05", seconds / replay, at_most=0.25)
    report("  the slowest (s)", max(jams)[0])
    report("  bytes published", written)
    report("  as a share of the oracle (%)", 100 * written / size, at_most=1)


def steady_changes(traffic: Traffic, server: Server, seconds: int, replay: float) -> None:
    """The lag is the age of the oldest change that the server does not have."""
    first, meter, written = traffic.sent, Meter(traffic.connection), 0
    started, sent_at, lags = time.perf_counter(), [], []
    for tick in range(seconds * TICKS):
        time.sleep(max(0, started + tick / TICKS - time.perf_counter()))
        sent_at.append(time.perf_counter())
        traffic.send_random(RATE // TICKS)
        served = server.answer("/info")["kafka"]["offsets"]["0"][1]
        lags.append(time.perf_counter() - sent_at[min(tick, (served - first) * TICKS // RATE)])
        written += meter.since_last() if tick % TICKS == 0 else 0
    changes, written = traffic.sent - first, written + meter.since_last()
    report(f"changes a second, for {seconds} s", changes / (time.perf_counter() - started))
    quarters = [float(np.median(quarter)) for quarter in np.array_split(lags, 4)]
    for number, lag in enumerate(quarters, 1):
        report(f"  median lag, quarter {number} (s)", lag)
    report("  the last quarter's, times the first's", quarters[-1] / quarters[0], at_most=1.25)
    report("  the worst lag (s)", max(lags))
    report("  times a fresh replay --exact", max(lags) / replay, at_most=1)
    report("  bytes published for each change, new bases included", written / changes)


def one_query(url: str, when: str) -> None:
    seconds = run_cli("query", url, 1, 200_000, repeats=3).seconds
    report(f"query URL U V, whole process, {when} (s)", seconds, at_most=2)
