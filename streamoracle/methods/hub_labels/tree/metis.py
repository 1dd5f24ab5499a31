"""Nested dissection by METIS. Run as a program, it orders the graph on its standard input.

METIS holds the GIL and cannot be interrupted. So a large graph goes to a process of its own, which
leaves progress, Ctrl-C and a controller's lease alive. This file imports nothing else of ours.
"""

from __future__ import annotations

import os
import subprocess
import sys

_MOST_ARCS_IN_PROCESS = 50_000  # which take about as long as starting another
_IMBALANCE = 400  # in thousandths: uneven sides allow smaller cuts
_CUTS_TRIED = 2  # at each step


def nested_dissection(offsets: memoryview, targets: memoryview, seed: int) -> memoryview:
    """The vertices, with the first cut last. All three arrays hold 64-bit integers."""
    if len(targets) <= _MOST_ARCS_IN_PROCESS:
        return _order(offsets, targets, seed)
    done = subprocess.run(
        [sys.executable, "-P", __file__, str(len(offsets)), str(seed)],
        input=b"".join((offsets, targets)),
        capture_output=True,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
    )
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise ChildProcessError(f"METIS ended with status {done.returncode}: {cause or 'killed'}")
    return memoryview(done.stdout).cast("q")


def _order(offsets: memoryview, targets: memoryview, seed: int) -> memoryview:
    import pymetis

    options = pymetis.Options(seed=seed, ufactor=_IMBALANCE, nseps=_CUTS_TRIED)
    graph = pymetis.CSRAdjacency(offsets, targets)
    return memoryview(pymetis.nested_dissection(graph, options=options)[0])


if __name__ == "__main__":
    numbers, count = memoryview(sys.stdin.buffer.read()).cast("q"), int(sys.argv[1])
    sys.stdout.buffer.write(_order(numbers[:count], numbers[count:], int(sys.argv[2])))
