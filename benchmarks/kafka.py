"""What Kafka adds to a build: the cost of a pass, a large run, and the delay of following."""

from __future__ import annotations

import argparse
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.harness import generated, public_graph, report, run_cli, scratch
from streamoracle.kafka.client.address import Address
from streamoracle.kafka.client.connection import Connection, Record
from tests.broker.base import Broker
from tests.broker.choice import running_broker


@contextmanager
def produced(broker: Broker, edges: Path) -> Iterator[str]:
    url = broker.url()
    run_cli("produce", edges, url)
    try:
        yield url
    finally:
        run_cli("clean", url)
        with Connection(Address.parse(url)) as connection:
            connection.delete([connection.address.topic])


def empty_pass(broker: Broker, folder: Path) -> None:
    """Passes over 200 edges have next to nothing to do but to be ordered and answered."""
    with produced(broker, generated(folder, "grid", 100, 200)) as url:
        ledger = run_cli("run", url, "--edge-cache", 0, "--json").json["ledger"]
    seconds = [step["seconds"] for step in ledger[1:] if step["number"] is not None]
    report(f"an empty pass, median of {len(seconds)}, s", statistics.median(seconds), at_most=0.25)


def large_topic(broker: Broker, folder: Path, vertices: int, edges: int) -> None:
    file = generated(folder, "random", vertices, edges)
    replay = run_cli("replay", file, "-o", folder / "replay.oracle", "--json", repeats=3)
    with produced(broker, file) as url:
        run = run_cli("run", url, "-o", folder / "run.oracle", "--json", repeats=3)
        shared = run_cli("run", url, "--shards", 4, "--workers", 4, "--json").json
    if not replay.json["id"] == run.json["id"] == shared["id"]:
        raise RuntimeError("run and replay built different oracles")
    graph = f"{edges:,} edges on {vertices:,} vertices"
    report(f"replay, {graph}, {replay.json['passes']} passes, s", replay.seconds)
    report(f"run, {graph}, {run.json['passes']} passes, s", run.seconds)
    report("run / replay", run.seconds / replay.seconds, at_most=2.5)
    shares = shared["kafka"]["worker_entries"]
    fullest = 100 * max(shares) / sum(shares)
    report(f"entries on the fullest of {len(shares)} workers, %", fullest, at_most=40)


def following(broker: Broker) -> None:
    """From sending an edge until `query`, as a new process each time, answers with it."""
    if (rome := public_graph("rome99.gr")) is None:
        return
    with produced(broker, rome) as url, Connection(Address.parse(url)) as connection:
        command = [sys.executable, "-m", "streamoracle", "run", url, "--follow"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as run:
            try:
                next(line for line in run.stderr if line.startswith(b"published"))
                delays = [_delay(connection, weight) for weight in (9000, 6000, 3000)]
            finally:
                run.terminate()
                run.communicate()
    report("a new edge shows in a query of rome99, worst of 3, s", max(delays), at_most=10)


def _delay(connection: Connection, weight: int) -> float:
    question = "query", connection.address, 1, 3000
    before, started = run_cli(*question).stdout, time.perf_counter()
    connection.append(connection.address.topic, 0, [Record(None, b"1,3000,%d" % weight)])
    while run_cli(*question).stdout == before and time.perf_counter() - started < 60:
        pass
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vertices", type=int, default=20_000)
    parser.add_argument("--edges", type=int, default=20_000_000)
    arguments = parser.parse_args()
    with running_broker() as broker, scratch() as folder:
        empty_pass(broker, folder)
        following(broker)
        large_topic(broker, folder, arguments.vertices, arguments.edges)


if __name__ == "__main__":
    main()
