"""Estimates beside real peaks, and ten million vertices under a limit.

The last part needs 16 GB of memory and 10 GB of scratch space.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL

import psutil

from benchmarks.harness import generated, public_graph, report, run_cli, scratch
from benchmarks.kafka import produced
from streamoracle.api.requests import make_request
from streamoracle.controller.observer import Observer
from streamoracle.request.options import parse_size
from streamoracle.sources.kafka import open_topic
from streamoracle.sources.topic import TopicSource
from tests.broker.choice import running_broker
from tests.support import command_line

MILLION = 1_000_000
_PUBLIC = ("USA-road-d.NY.gr.gz", "email-Enron.txt.gz", "soc-Slashdot0902.txt.gz")

Case = tuple[Path, int | None, tuple[object, ...]]  # edges, k or None for hub labels, and flags


def cases(folder: Path) -> Iterator[Case]:
    roads, *social = map(public_graph, _PUBLIC)
    for edges in filter(None, (roads, *social)):
        yield from ((edges, k, ()) for k in (3, None))
    if roads:
        yield from ((roads, 3, ("--threads", threads)) for threads in (1, 8))
        yield from ((roads, k, ()) for k in (5, 8))
        yield roads, 4, ("--edge-cache", 500_000)
        yield roads, 3, ("--paths",)
        yield roads, None, ("--directed",)
        yield roads, None, ("--layout", "pruned")
    yield generated(folder, "grid", MILLION, 1_400_000), 4, ()
    yield generated(folder, "grid", MILLION, 1_400_000), None, ()
    yield generated(folder, "grid", 200_000, 390_000), None, ()
    yield generated(folder, "geometric", 200_000, MILLION), 3, ()
    yield generated(folder, "geometric", 50_000, 400_000), None, ()
    yield generated(folder, "random", 20_000, 4 * MILLION), 3, ()
    yield generated(folder, "random", 200_000, 20 * MILLION), 4, ("--edge-cache", 2 * MILLION)
    yield generated(folder, "power-law", MILLION, 3 * MILLION), 4, ()


def against_estimates(folder: Path) -> None:
    """Each build is given its own estimate as its limit."""
    for edges, k, flags in cases(folder):
        method = ("--exact",) if k is None else ("-k", k)
        sizes = run_cli("estimate", edges, "--json", *flags, *(() if k else method)).json
        limit = (sizes["hub_labels"] if k is None else sizes["estimates"][k - 1])["memory_bytes"]
        build = "replay", edges, "-o", folder / "built.oracle", "--memory", limit, *method, *flags
        peak = run_cli(*build).peak_bytes
        if peak > limit:  # compiling takes memory too
            peak = run_cli(*build).peak_bytes
        name = " ".join(map(str, (edges.name, *method, *flags)))
        report(f"{name}: peak (MB)", peak / 1e6)
        report("  the estimate over that", limit / peak, at_least=1, at_most=1.3)


def with_a_hopset(folder: Path) -> None:
    """There is no estimate, since a hopset's size shows only as it is built."""
    if roads := public_graph(_PUBLIC[0]):
        flags = "-k", 3, "--hopset", "--kappa", 4, "--rho", 0.25, "--memory", "800M"
        peak = run_cli("replay", roads, "-o", folder / "built.oracle", *flags).peak_bytes
        report("New York with a hopset: peak over the limit", peak / parse_size("800M"), at_most=1)


def with_workers(folder: Path) -> None:
    """The peak is of all processes together, with shared pages counted once."""
    if (roads := public_graph(_PUBLIC[0])) is None:
        return
    with running_broker() as broker, produced(broker, roads) as url:
        for k, shards in (3, 1), (5, 1), (3, 2):
            request = make_request({"shards": shards}, Observer(), None)
            with open_topic(url, request, TopicSource, start_workers=False) as topic:
                size = topic.size._replace(near_edges=True)
            limit, peak = size.memory(k, size.default_cache(k)), 0
            command = command_line("run", url, "-k", k, "--shards", shards, "--memory", limit)
            with psutil.Popen(command, stdout=DEVNULL, stderr=DEVNULL) as run:
                while run.poll() is None:
                    with suppress(psutil.NoSuchProcess):
                        family = run, *run.children(recursive=True)
                        peak = max(peak, sum(each.memory_full_info().pss for each in family))
                    time.sleep(0.02)
            if run.returncode:
                raise RuntimeError(f"{command} failed")
            report(f"run on New York -k {k} --shards {shards}: peak (MB)", peak / 1e6)
            report("  the estimate over that", limit / peak, at_least=1, at_most=1.3)


def ten_million(folder: Path) -> None:
    edges, oracle = generated(folder, "grid", 10 * MILLION, 14 * MILLION), folder / "large.oracle"
    build = run_cli("replay", edges, "-o", oracle, "--memory", "16G", "--json")
    report(f"10M vertices under --memory 16G, at k = {build.json['k']} (s)", build.seconds)
    report("  peak memory (MB)", build.peak_bytes / 1e6, at_most=parse_size("16G") // MILLION)
    report("  the file (MB)", oracle.stat().st_size / 1e6)
    check = run_cli("verify", oracle, edges, "--json")  # which fails if a bound is broken
    report("  verify (s)", check.seconds)
    report("  its peak memory (MB)", check.peak_bytes / 1e6, at_most=parse_size("16G") // MILLION)


def main() -> None:
    parts = {
        "estimates": against_estimates,
        "hopset": with_a_hopset,
        "workers": with_workers,
        "large": ten_million,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    with scratch() as folder:
        for part in [parts[only]] if only else parts.values():
            part(folder)


if __name__ == "__main__":
    main()
