"""What Kafka adds to a build: the cost of a pass, a large run, and each worker's share."""

from __future__ import annotations

import argparse
import statistics
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.harness import generated, report, run_cli, scratch
from streamoracle.engines.kafka.address import Address
from streamoracle.engines.kafka.connection import Connection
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vertices", type=int, default=20_000)
    parser.add_argument("--edges", type=int, default=20_000_000)
    arguments = parser.parse_args()
    with running_broker() as broker, scratch() as folder:
        empty_pass(broker, folder)
        large_topic(broker, folder, arguments.vertices, arguments.edges)


if __name__ == "__main__":
    main()
