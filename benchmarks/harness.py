"""What the benchmarks share: inputs, clocks, and the line that sets a figure beside its target."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

# A child inherits its parent's peak memory across exec, so a small process does the measuring.
_MEASURE = """
import json, os, subprocess, sys, time
started = time.perf_counter()
child = subprocess.Popen(sys.argv[2:])
_, status, usage = os.wait4(child.pid, 0)
peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
with open(sys.argv[1], "w") as report:
    json.dump([time.perf_counter() - started, peak], report)
sys.exit(status != 0)
"""


class Run(NamedTuple):
    seconds: float
    peak_bytes: int
    stdout: str

    @property
    def json(self) -> dict[str, Any]:
        return json.loads(self.stdout)


def public_graph(name: str) -> Path | None:
    """A file of the folder STREAMORACLE_GRAPHS, or None after saying that it is missing."""
    path = Path(os.environ.get("STREAMORACLE_GRAPHS", ""), name)
    if path.is_file():
        return path
    print(f"skipped: {name} is not in the folder that STREAMORACLE_GRAPHS names")
    return None


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="streamoracle-bench-") as folder:
        yield Path(folder)


def best_seconds(action: Callable[[], object], repeats: int = 3) -> float:
    """The least of some timings, which is the least disturbed."""
    timings = []
    for _ in range(repeats):
        started = time.perf_counter()
        action()
        timings.append(time.perf_counter() - started)
    return min(timings)


def run_process(*command: object, repeats: int = 1, env: dict[str, str] | None = None) -> Run:
    """The fastest of some runs of a whole process, with its peak resident memory."""
    env = {**(env or os.environ)}
    env.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    runs = []
    for _ in range(repeats):
        with tempfile.NamedTemporaryFile("r") as report:
            measured = [sys.executable, "-S", "-c", _MEASURE, report.name, *map(str, command)]
            result = subprocess.run(measured, capture_output=True, text=True, env=env)
            if result.returncode:
                raise RuntimeError(f"{command} failed:\n{result.stderr}")
            runs.append(Run(*json.load(report), result.stdout))
    return min(runs)


def run_cli(*arguments: object, repeats: int = 1, env: dict[str, str] | None = None) -> Run:
    return run_process(sys.executable, "-m", "streamoracle", *arguments, repeats=repeats, env=env)


def generated(folder: Path, kind: str, vertices: int, edges: int, *flags: str) -> Path:
    path = folder / f"{kind}-{vertices}-{edges}{''.join(flags)}.csv"
    if not path.exists():
        run_cli("generate", kind, "--vertices", vertices, "--edges", edges, "-o", path, *flags)
    return path


def report(
    what: str, value: float, *, at_most: float | None = None, at_least: float | None = None
) -> None:
    """One figure, and whether it meets its target if it has one."""
    targets = (("at least", at_least), ("at most", at_most))
    verdict = " and ".join(f"{words} {bound:,g}" for words, bound in targets if bound is not None)
    is_met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    if verdict:
        verdict += ": met" if is_met else ": MISSED"
    figure = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    print(f"{what:<72} {figure:>12}  {verdict}".rstrip(), flush=True)
