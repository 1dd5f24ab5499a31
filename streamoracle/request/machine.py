"""How much memory this process may have: the least of the machine's, a container's and ulimit's."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

from streamoracle.compute.threads import available_threads

_RESERVED_PER_CORE = 3 * (72 << 20)  # bytes of address space, for three threads' stacks and heaps


@cache  # so that a job sees one limit throughout
def usable_memory() -> int:
    return min([int(psutil.virtual_memory().total), *control_group_limits(), *_address_limits()])


def control_group_limits(root: Path = Path("/")) -> Iterator[int]:
    """Those of this process's group and of every group above it, in either version of cgroups."""
    groups = ["/"]
    with suppress(OSError):
        lines = (
            line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()
        )
        groups += [group for _, kinds, group in lines if not kinds or "memory" in kinds.split(",")]
    for group in (PurePosixPath(each.lstrip("/")) for each in groups):
        for folder in (group, *group.parents):
            for name in (f"{folder}/memory.max", f"memory/{folder}/memory.limit_in_bytes"):
                with suppress(OSError, ValueError):  # no such file, or "max"
                    yield int((root / "sys/fs/cgroup" / name).read_text())


def _address_limits() -> Iterator[int]:
    """`ulimit -v` also counts the addresses that libraries and threads reserve but do not use."""
    if not hasattr(psutil, "RLIMIT_AS"):
        return
    process = psutil.Process()
    if (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
        memory = process.memory_info()
        yield max(0, limit - (memory.vms - memory.rss) - available_threads() * _RESERVED_PER_CORE)
