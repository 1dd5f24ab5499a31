"""A live oracle of New York's roads: a fresh run, and how soon `serve` knows of a change."""

from __future__ import annotations

import argparse
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, count
from pathlib import Path

import numpy as np

import streamoracle
from benchmarks.harness import Run, best_seconds, public_graph, report, run_cli, scratch
from benchmarks.kafka import produced
from benchmarks.live_exact import Traffic, one_query, single_jams, steady_changes
from benchmarks.loaded import LoadedGraph
from streamoracle.kafka.client.address import Address
from streamoracle.kafka.client.connection import Connection, Record, Span
from streamoracle.kafka.client.reading import latest, read
from streamoracle.kafka.wire.pointers import oracle_topic
from tests.broker.base import Broker
from tests.broker.choice import running_broker
from tests.server.helpers import Server, serving

Street = tuple[str, str, int]

RATE, TICKS = 100, 10  # in a second: streets, and times that some are sent
_BLOBS = 1  # the partition


class Streets:
    """Each joins two vertices that are two roads apart and is a little shorter, or is a spur."""

    def __init__(self, graph: LoadedGraph) -> None:
        self._graph, self._random = graph, np.random.default_rng(0)
        self._new_labels = count(len(graph.labels) + 1)

    def to_old_vertex(self) -> Street:
        matrix, labels = self._graph.matrix, self._graph.labels
        while True:
            middle = self._random.integers(len(labels))
            arcs = slice(matrix.indptr[middle], matrix.indptr[middle + 1])
            if len(ends := matrix.indices[arcs][:2]) == 2:
                return labels[ends[0]], labels[ends[1]], int(0.8 * matrix.data[arcs][:2].sum())

    def to_new_vertex(self) -> Street:
        start, _, length = self.to_old_vertex()
        return start, str(next(self._new_labels)), length


class Town:
    """A topic that is followed and served."""

    def __init__(self, connection: Connection, server: Server) -> None:
        self._connection, self._server = connection, server
        self._oracle_topic = oracle_topic(connection).topic.name

    def send(self, streets: list[Street]) -> None:
        records = [Record(None, ",".join(map(str, street)).encode()) for street in streets]
        self._connection.append(self._connection.address.topic, 0, records)

    def knows(self, street: Street) -> bool:
        reply = self._server.ask(f"/distance?source={street[0]}&target={street[1]}")
        return reply.status == 200 and reply.json["distance"] <= street[2]

    def served_edges(self) -> int:
        return self._server.answer("/info")["edges"]

    def add(self, street: Street) -> tuple[float, int]:
        """The seconds until the answer has changed, and the bytes published for it."""
        before, started = self._connection.spans(self._oracle_topic), time.perf_counter()
        self.send([street])
        while not self.knows(street):
            if time.perf_counter() - started > 120:
                raise RuntimeError(f"the street {street} never showed")
            time.sleep(0.01)
        seconds, after = time.perf_counter() - started, self._connection.spans(self._oracle_topic)
        blobs = {_BLOBS: Span(before[_BLOBS].stop, after[_BLOBS].stop)}
        manifest = latest(self._connection, self._oracle_topic)
        written = chain(manifest, *read(self._connection, self._oracle_topic, blobs))
        return seconds, sum(len(record.value) for record in written)


@contextmanager
def following(url: str, *flags: str) -> Iterator[None]:
    command = [sys.executable, "-m", "streamoracle", "run", url, "--follow", *flags]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        try:
            yield
        finally:
            run.terminate()


def builds(edges: Path, url: str, folder: Path) -> tuple[Run, Run]:
    """One after the other, so that they meet the same load on the machine."""
    (output := folder / "ny.oracle").unlink(missing_ok=True)
    return run_cli("replay", edges, "-o", output, "--json"), run_cli("run", url)


def single_streets(town: Town, streets: Streets, replay: float, size: int) -> None:
    town.add(streets.to_new_vertex())  # waits for the follower to start
    for kind, draw in (("an old", streets.to_old_vertex), ("a new", streets.to_new_vertex)):
        added = []
        while len(added) < 11:
            if not town.knows(street := draw()):
                time.sleep(0.5)
                added.append(town.add(street))
        seconds, written = map(statistics.median, zip(*added, strict=True))
        report(f"a street to {kind} vertex shows in serve, median of 11 (s)", seconds)
        report("  times a fresh replay", seconds / replay, at_most=0.25)
        report("  bytes published", written)
        report("  as a share of the oracle (%)", 100 * written / size, at_most=1)


def steady_stream(town: Town, streets: Streets, seconds: int) -> None:
    """The lag is the age of the oldest street that the server does not have."""
    edges, lags, started = town.served_edges(), [], time.perf_counter()
    for tick in range(seconds * TICKS):
        time.sleep(max(0, started + tick / TICKS - time.perf_counter()))
        draws = (streets.to_old_vertex, streets.to_new_vertex) * (RATE // TICKS // 2)
        town.send([draw() for draw in draws])
        lags.append(time.perf_counter() - started - (town.served_edges() - edges) / RATE)
    quarters = [float(np.median(quarter)) for quarter in np.array_split(lags, 4)]
    for number, lag in enumerate(quarters, 1):
        report(f"{RATE} streets a second for {seconds} s: median lag, quarter {number} (s)", lag)
    report("  the last quarter's, times the first's", quarters[-1] / quarters[0], at_most=1.25)
    report("  the worst lag (s)", max(lags))


def readers(url: str, folder: Path) -> None:
    (pairs := folder / "pairs.csv").write_text("source,target\n1,200000\n50000,120000\n")
    asked = run_cli("query", url, "--pairs", pairs, repeats=2)
    report("query URL --pairs, two pairs, whole process (s)", asked.seconds)
    report("load(URL), the whole oracle (s)", best_seconds(lambda: streamoracle.load(url), 2))


def default_method(broker: Broker, edges: Path, folder: Path, seconds: int) -> None:
    streets = Streets(LoadedGraph(edges))
    with produced(broker, edges) as url:
        replay, run = map(min, zip(*(builds(edges, url, folder) for _ in range(5)), strict=True))
        report("a fresh replay, whole process (s)", replay.seconds)
        report("a fresh run, whole process (s)", run.seconds)
        report("  times the replay", run.seconds / replay.seconds, at_most=2)
        readers(url, folder)
        with following(url), serving(url, folder) as server:
            server.await_health(status="ok")
            with Connection(Address.parse(url)) as connection:
                town = Town(connection, server)
                single_streets(town, streets, replay.seconds, replay.json["bytes"])
                steady_stream(town, streets, seconds)


def exact(broker: Broker, edges: Path, folder: Path, seconds: int, directed: bool) -> None:
    flags, url = ("--exact", "--directed" if directed else "--undirected"), broker.url()
    replay = run_cli("replay", edges, *flags, "-o", folder / "exact.oracle", "--json", repeats=3)
    report(f"a fresh replay {' '.join(flags)}, whole process (s)", replay.seconds)
    with Connection(Address.parse(url)) as connection:
        traffic = Traffic(connection, edges, directed)
        with following(url, *flags), serving(url, folder) as server:
            server.await_health(status="ok")
            single_jams(traffic, server, replay.seconds, replay.json["bytes"])
            one_query(url, "after the jams")
            steady_changes(traffic, server, seconds, replay.seconds)
            one_query(url, "after the changes")
        run_cli("clean", url)
        connection.delete([connection.address.topic])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--seconds", type=int, help="of each stream; by default 120, and 300 if exact"
    )
    parser.add_argument("--only", choices=("default", "exact"), help="one method's part")
    parser.add_argument("--directed", action="store_true", help="in the exact part")
    arguments = parser.parse_args()
    if (edges := public_graph("USA-road-d.NY.gr.gz")) is None:
        return
    with running_broker() as broker, scratch() as folder:
        if arguments.only != "exact":
            default_method(broker, edges, folder, arguments.seconds or 120)
        if arguments.only != "default":
            exact(broker, edges, folder, arguments.seconds or 300, arguments.directed)


if __name__ == "__main__":
    main()
