"""The fixtures of all tests that work on a topic."""

import signal
import subprocess
import threading
from contextlib import suppress

import pytest

from streamoracle.engines.kafka.worker.process import serve
from streamoracle.engines.kafka.worker.status import WorkerSetup
from streamoracle.kafka.client.address import Address
from streamoracle.methods.registry import table_named
from tests.engines.kafka.helpers import PATIENCE, Process, Topic
from tests.support import random_graph


@pytest.fixture
def topic(broker):
    """A topic that does not exist yet. It is deleted afterwards, with all that belongs to it."""
    topic = Topic(broker.url())
    with topic.connection:
        yield topic
        topic.connection.delete(topic.family())


@pytest.fixture
def worker(topic):
    """A worker on a thread of this process, which saves starting Python and Numba again.

    Call it to stop it before the test ends.
    """
    stop = threading.Event()
    arguments = Address.parse(topic.url), stop, WorkerSetup(table_named)
    thread = threading.Thread(target=serve, args=arguments, daemon=True)
    thread.start()

    def dismiss():
        stop.set()
        thread.join(PATIENCE)
        assert not thread.is_alive(), "the worker did not stop"

    yield dismiss
    dismiss()


@pytest.fixture
def spawn(topic, tmp_path):
    """Start a command in the background. It is stopped when the test ends."""
    processes = []
    # A shell's background job ignores Ctrl-C, and so would every process that it starts.
    on_interrupt = signal.signal(signal.SIGINT, signal.default_int_handler)

    def start(*arguments, **options):
        processes.append(Process(tmp_path / f"process-{len(processes)}.log", *arguments, **options))
        return processes[-1]

    yield start
    signal.signal(signal.SIGINT, on_interrupt)
    for process in processes:
        process.terminate()
    for process in processes:
        with suppress(subprocess.TimeoutExpired):
            process.wait(15)
        process.kill()
        process.wait()
        print(process.args, process.output, sep="\n")  # shown if the test has failed


@pytest.fixture(scope="session")
def slow_graph():
    """Without an edge cache, each phase takes some tens of passes."""
    return random_graph(1, 1000, 6000, span=8)


@pytest.fixture(scope="session")
def slow_oracle(slow_graph):
    return slow_graph.build()
