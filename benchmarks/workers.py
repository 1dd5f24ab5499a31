"""What more workers do for a run on Debezium records, and `produce` of JSON beside its run."""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from benchmarks.harness import generated, report, run_cli, run_process, scratch
from benchmarks.records import VERTICES, debezium_records, filled
from tests.broker.base import Broker
from tests.broker.choice import running_broker

_PARTITIONS = 4
# The command line, which then prints its own processor time and that of the workers.
_TIMED = """
import atexit, os
atexit.register(lambda: print([sum(os.times()[:2]), sum(os.times()[2:4])]))
from streamoracle.cli import main
main()
"""


def timed_run(url: str, workers: int) -> dict[str, Any]:
    run = run_process(sys.executable, "-c", _TIMED, "run", url, "--workers", workers, "--json")
    info, _, times = run.stdout.rstrip().rpartition("\n")
    own, others = json.loads(times)
    return json.loads(info) | {"wall": run.seconds, "own": own, "others": others}


def dividing(url: str, count: int, repeats: int) -> None:
    """The runs with one worker and with two take turns, as the machine's speed drifts."""
    runs: dict[int, list[dict[str, Any]]] = {}
    for workers in [1, 2] * repeats + [4, 8]:
        runs.setdefault(workers, []).append(timed_run(url, workers))
    best = {workers: min(some, key=lambda run: run["wall"]) for workers, some in runs.items()}
    if len({run["id"] for run in best.values()}) > 1:
        raise RuntimeError("the number of workers has changed the oracle")
    for workers, run in best.items():
        shares, own = run["kafka"]["worker_records"], run["kafka"]["controller_records"]
        report(f"--workers {workers}, {count:,} Debezium records, whole process, s", run["wall"])
        report("  of which the survey, s", run["ledger"][0]["seconds"])
        report("  the controller's processor time, s", run["own"])
        report("  all workers' processor time, s", run["others"])
        report(
            "  records read in all, times the topic's", (sum(shares) + own) / count, at_most=1.05
        )
        busiest = max(shares) * workers / count
        report("  the busiest worker's records, times an even share", busiest, at_most=1.3)
    one, two = best[1], best[2]
    report("two workers' time / one's", two["wall"] / one["wall"], at_most=0.75)
    report(
        "with two, the controller's processor time / that", two["own"] / one["wall"], at_most=0.25
    )


def producing(broker: Broker, edges: Path, repeats: int) -> None:
    sending, running = [], []
    for _ in range(repeats):
        flags = "--records", "json", "--partitions", _PARTITIONS
        sending.append(run_cli("produce", edges, url := broker.url(), *flags).seconds)
        running.append(run_cli("run", url).seconds)
        run_cli("clean", url)
    report("produce --records json, s", min(sending))
    report("run of that topic, s", min(running))
    report("produce / run", min(sending) / min(running), at_most=1.5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    count, repeats = arguments.records, arguments.repeats
    with running_broker() as broker, scratch() as folder:
        records = debezium_records(count, "roads-debezium")
        with filled(broker.address, "bench-workers", records, _PARTITIONS) as url:
            dividing(url, count, repeats)
            run_cli("clean", url)
        producing(broker, generated(folder, "random", VERTICES, count), repeats)


if __name__ == "__main__":
    main()
