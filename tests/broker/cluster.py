"""Three nodes of Apache Kafka on loopback, set up as strictly as a managed service.

Replication is 3 with two in sync, no topic is made on demand, records are limited to 256 KiB, and
ManagedPolicy.java judges each new topic.
"""

import asyncio
import shutil
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

from aiokafka.conn import create_conn
from aiokafka.errors import KafkaError
from aiokafka.protocol.metadata import MetadataRequest

from .apache import SINGLE_NODE, Node
from .base import HOST, STARTUP_SECONDS, Broker, Unavailable
from .jars import fetch_jars

POLICY = Path(__file__).with_name("ManagedPolicy.java")
SETTINGS = SINGLE_NODE | {
    "default.replication.factor": 3,
    "min.insync.replicas": 2,
    "offsets.topic.replication.factor": 3,
    "auto.create.topics.enable": "false",
    "message.max.bytes": 256 << 10,
    "create.topic.policy.class.name": POLICY.stem,
    "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT",
    "replica.fetch.backoff.ms": 100,
}


class ThreeNodes(Broker):
    description = "three nodes of Apache Kafka from Maven"

    def __init__(self, folder, port=None):
        classes = _compile_policy(folder)
        self.nodes = []
        for number in range(3):
            (folder / str(number)).mkdir()
            self.nodes.append(Node(folder / str(number), port if number == 0 else None))
        voters = ",".join(f"{at}@{node.controller_address}" for at, node in enumerate(self.nodes))

        def configure(number, node):
            own = {
                "node.id": number,
                "controller.quorum.voters": voters,
                "listeners": f"PLAINTEXT://{node.address},CONTROLLER://{node.controller_address}",
                "advertised.listeners": f"PLAINTEXT://{node.address}",
            }
            node.configure(SETTINGS | own, classes=[classes])

        with ThreadPoolExecutor() as threads:
            list(threads.map(configure, range(3), self.nodes))
        super().__init__(",".join(node.address for node in self.nodes))

    def start(self):
        """Those that are not running."""
        for node in self.nodes:
            if not node.is_running:
                node.launch()
        for node in self.nodes:
            node.await_ready()

    def stop(self):
        for node in self.nodes:
            node.stop()

    def shut_down(self, grace=10):
        """As a service manager would. The last node has no quorum to take its leave from."""
        for node in self.nodes:
            node.signal(signal.SIGTERM)
        deadline = time.monotonic() + grace
        while time.monotonic() < deadline and any(node.is_running for node in self.nodes):
            time.sleep(0.1)
        self.stop()

    def heal(self):
        """Wake and start every node, and wait until each says that all replicas are in sync."""
        for node in self.nodes:
            if node.is_running:
                node.signal(signal.SIGCONT)
        deadline = time.monotonic() + STARTUP_SECONDS
        while True:
            self.start()
            with suppress(OSError, KafkaError):
                if all(_is_whole(_metadata(node)) for node in self.nodes):
                    return
            if time.monotonic() > deadline:
                raise RuntimeError("the cluster did not heal")
            time.sleep(0.2)

    def leader(self, name, partition=0):
        (topic,) = [each for each in _metadata(self.nodes[0])["topics"] if each["topic"] == name]
        leaders = {each["partition"]: each["leader"] for each in topic["partitions"]}
        return self.nodes[leaders[partition]]


def _metadata(node):
    async def ask():
        with closing(await create_conn(HOST, node.port, request_timeout_ms=10_000)) as link:
            return (await link.send(MetadataRequest(None))).to_object()

    return asyncio.run(ask())


def _is_whole(metadata):
    partitions = [each for topic in metadata["topics"] for each in topic["partitions"]]
    return len(metadata["brokers"]) == 3 and all(len(each["isr"]) == 3 for each in partitions)


def _compile_policy(folder):
    if shutil.which("javac") is None:
        raise Unavailable("javac is not installed")
    subprocess.run(
        ["javac", "-proc:none", "-cp", fetch_jars() / "*", "-d", folder / "classes", POLICY],
        check=True,
    )
    return folder / "classes"
