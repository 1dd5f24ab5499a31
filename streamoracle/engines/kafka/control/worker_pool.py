"""The worker processes that a run starts for itself.

A worker does nothing but load its libraries until its standard input says what to work on.
It stops when that closes, so none outlives its controller, however that ends. Its standard
output carries its results; see `wire.handover`.
"""

from __future__ import annotations

import io
import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Self

from streamoracle.errors import StreamOracleError
from streamoracle.kafka.wire.handover import Inbox

if TYPE_CHECKING:
    from streamoracle.kafka.client.address import Address

Process = subprocess.Popen[bytes]

_MOST_REPLACEMENTS = 3
_FORGIVEN_AFTER_SECONDS = 600.0
_STOP_SECONDS = 5.0
_early: list[Process] = []  # from `starting_early`, until a pool takes it


class WorkerPool:
    def __init__(self, address: Address, size: int, threads: int, epoch: int) -> None:
        self.size, self.inbox = size, Inbox()
        self._url = str(address)
        self._work = json.dumps([self._url, str(address.config_file or ""), threads, epoch])
        self._deaths: list[tuple[float, int]] = []  # when, and with what status
        self._processes: list[Process] = []

    def __enter__(self) -> Self:
        self._processes.extend(self._start() for _ in range(self.size))
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._processes:
            _ask_to_stop(process)
        deadline = time.monotonic() + _STOP_SECONDS
        try:
            for process in self._processes:
                process.wait(max(0.0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            pass
        finally:
            for process in self._processes:
                process.kill()
                process.wait()

    def replace_dead_workers(self) -> None:
        """Start a worker for each that has died, unless they keep dying."""
        for index, process in enumerate(self._processes):
            if process.poll() is None:
                continue
            now = time.monotonic()
            since = now - _FORGIVEN_AFTER_SECONDS
            self._deaths = [(at, status) for at, status in self._deaths if at > since]
            self._deaths.append((now, process.returncode))
            if len(self._deaths) > max(_MOST_REPLACEMENTS, self.size):
                hint = ", perhaps for lack of memory" if process.returncode == -9 else ""
                raise StreamOracleError(
                    f"worker processes keep dying, the last with status {process.returncode}{hint}"
                )
            _ask_to_stop(process)
            self._processes[index] = self._start()

    def kill_all(self) -> None:
        """For when one is frozen or hangs. `replace_dead_workers` then starts others."""
        for process in self._processes:
            process.kill()

    def forgive_kills(self) -> None:
        """Forget the deaths by signal. Between jobs, they do not mean that a job is too large."""
        self._deaths = [(at, status) for at, status in self._deaths if status > 0]

    def _start(self) -> Process:
        process = _early.pop() if _early else _spawn(self._url)
        assert process.stdin is not None
        assert isinstance(process.stdout, io.FileIO)
        self.inbox.listen(io.BufferedReader(process.stdout))
        with suppress(BrokenPipeError):  # it has died, and will be replaced
            process.stdin.write(f"{self._work}\n".encode())
        return process


@contextmanager
def starting_early(url: str, count: int = 1) -> Iterator[None]:
    """Have workers load their libraries while the controller loads its own, for a pool to take."""
    _early.extend(processes := [_spawn(url) for _ in range(count)])
    try:
        yield
    finally:
        for process in filter(_early.__contains__, processes):
            _early.remove(process)
            with process:
                process.kill()


def _spawn(url: str) -> Process:
    """The URL is only for `ps` to show."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "streamoracle.jobs.worker", url],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,  # Ctrl-C goes to the controller alone, which then stops these
    )


def _ask_to_stop(process: Process) -> None:
    assert process.stdin is not None
    process.stdin.close()
