"""Long streams: time against reading alone, and memory against the number of edges.

It needs about 8 GB of scratch space.
"""

from __future__ import annotations

from pathlib import Path

import pyarrow.csv

from benchmarks.harness import Run, best_seconds, generated, report, run_cli, scratch
from streamoracle.request.options import parse_size

MILLION = 1_000_000


def build(edges: Path, *options: object, repeats: int = 1) -> Run:
    output = edges.with_name("built.oracle")
    return run_cli("replay", edges, "-o", output, "--json", *options, repeats=repeats)


def against_reading(folder: Path) -> None:
    edges = generated(folder, "random", 20_000, 20 * MILLION)
    reading, run = best_seconds(lambda: pyarrow.csv.read_csv(edges), 5), build(edges, repeats=3)
    report(f"20,000 vertices, 20M edges, {run.json['passes']} passes (s)", run.seconds)
    report("  times pyarrow.csv reading the file", run.seconds / reading, at_most=10)
    edges.unlink()


def flat_memory(folder: Path) -> None:
    peaks = []
    for count in (4, 40):
        edges = generated(folder, "random", 20_000, count * MILLION)
        build(edges)  # compiling takes memory too
        peaks.append(build(edges).peak_bytes)
        report(f"20,000 vertices, {count}M edges: peak memory (MB)", peaks[-1] / 1e6)
        edges.unlink()
    report("  ratio", peaks[1] / peaks[0], at_most=1.25)


def under_a_limit(folder: Path) -> None:
    runs = []
    for count in (20, 200):
        edges = generated(folder, "random", 200_000, count * MILLION)
        runs.append(run := build(edges, "-k", 4, "--memory", "1.5G", repeats=2))
        report(
            f"200,000 vertices, {count}M edges, k = 4, {run.json['passes']} passes (s)", run.seconds
        )
        report("  peak memory (MB)", run.peak_bytes / 1e6, at_most=parse_size("1.5G") // MILLION)
        edges.unlink()
    report("  time for ten times the edges", runs[1].seconds / runs[0].seconds, at_most=11)


def dense_passes(folder: Path) -> None:
    streams = [
        ("random", 3_800_000),
        ("random", 3_800_000, "--unweighted"),
        ("geometric", 3_500_000),
        ("band", 2_500_000),
    ]
    for kind, count, *flags in streams:
        edges, name = generated(folder, kind, 10_000, count, *flags), " ".join([kind, *flags])
        for epsilon, most in ((0, None), (0.1, 8)):
            passes = build(edges, "-k", 4, "--epsilon", epsilon).json["passes"]
            report(f"{name}, 10,000 vertices, k = 4, ε = {epsilon}: passes", passes, at_most=most)
        edges.unlink()


def main() -> None:
    with scratch() as folder:
        for part in (dense_passes, against_reading, flat_memory, under_a_limit):
            part(folder)


if __name__ == "__main__":
    main()
