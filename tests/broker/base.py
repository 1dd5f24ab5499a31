"""What every kind of test broker offers."""

import os
import random
import socket
import subprocess
import time
import uuid
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path

import psutil

HOST = "127.0.0.1"
STARTUP_SECONDS = 120

# Below the ports that systems give to outgoing connections, which could take a stopped broker's.
# Test processes that run side by side take turns at the numbers, so that no two try the same.
_PORTS = range(*map(int, os.environ.get("STREAMORACLE_TEST_PORTS", "20000-32000").split("-")))
_PROCESS = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
_OWN_PORTS = _PORTS[_PROCESS :: int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1))]
_UNTRIED_PORTS = random.SystemRandom().sample(_OWN_PORTS, len(_OWN_PORTS))


class Unavailable(Exception):
    """This kind of broker cannot be had on this machine."""


class Broker:
    """A broker that is already running. Subclasses start their own."""

    description = "the broker named by STREAMORACLE_TEST_BROKER"
    is_apache = True
    abilities = frozenset()  # of "restart" and "security"

    def __init__(self, address):
        self.address = address

    def url(self, topic=None):
        """The URL of `topic`, by default of a fresh one that does not exist yet."""
        return f"kafka://{self.address}/{topic or f'edges-{uuid.uuid4().hex[:10]}'}"

    def start(self):
        pass

    def stop(self):
        pass


class ProcessBroker(Broker, ABC):
    """A broker that runs as a child process, with its data and log in `folder`."""

    def __init__(self, folder: Path, port=None):
        self.folder, self.log = folder, folder / "broker.log"
        self.port = port or free_port()
        self._process = None
        super().__init__(f"{HOST}:{self.port}")

    @abstractmethod
    def command(self):
        """The arguments that start it."""

    def start(self):
        self.launch()
        self.await_ready()

    def launch(self):
        if is_listening(self.port):
            raise RuntimeError(f"another program already listens on {self.address}")
        with self.log.open("ab") as output:
            self._process = subprocess.Popen(
                self.command(), stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )

    def await_ready(self):
        deadline = time.monotonic() + STARTUP_SECONDS
        while not self.is_ready():
            if self._process.poll() is not None or time.monotonic() > deadline:
                self.stop()
                raise RuntimeError(f"the broker did not start:\n{self.log.read_text()[-3000:]}")
            time.sleep(0.1)

    def is_ready(self):
        return is_listening(self.port)

    def stop(self):
        if self._process is not None:
            if self._process.poll() is None:  # the stand-in's command is a script that starts it
                for child in psutil.Process(self._process.pid).children(recursive=True):
                    child.kill()
            self._process.kill()
            self._process.wait()
            self._process = None


def free_port():
    """Never the same one twice."""
    while _UNTRIED_PORTS:
        with socket.socket() as probe, suppress(OSError):
            probe.bind((HOST, port := _UNTRIED_PORTS.pop()))
            return port
    raise Unavailable(f"found no free port on {HOST}")


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0
