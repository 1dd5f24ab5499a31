"""The worker processes that a run starts for itself.

A worker stops when its standard input closes, so none outlives its controller, however that ends.
"""

from __future__ import annotations

import os
import subprocess
import sys
import time
from typing import Self

from streamoracle.engines.kafka.client.address import Address
from streamoracle.errors import StreamOracleError

_MOST_REPLACEMENTS = 3
_FORGIVEN_AFTER_SECONDS = 600.0
_STOP_SECONDS = 5.0


class WorkerPool:
    def __init__(self, address: Address, size: int, threads: int) -> None:
        self.size = size
        self._arguments = [str(address), str(address.config_file or ""), str(threads)]
        self._deaths: list[tuple[float, int]] = []  # when, and with what status
        self._processes: list[subprocess.Popen[bytes]] = []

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
        """With no job in hand, the workers that a signal has ended show nothing about the next."""
        self._deaths = [(at, status) for at, status in self._deaths if status > 0]

    def _start(self) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "streamoracle.engines.kafka.worker", *self._arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,  # Ctrl-C goes to the controller alone, which then stops these
        )


def _ask_to_stop(process: subprocess.Popen[bytes]) -> None:
    assert process.stdin is not None
    process.stdin.close()
