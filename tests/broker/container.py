"""Apache Kafka in a container, where a Docker engine answers."""

import os
from pathlib import Path

from .apache import SINGLE_NODE
from .base import HOST, STARTUP_SECONDS, Broker, Unavailable, free_port

IMAGE = "apache/kafka:4.1.0"
SOCKETS = [Path("/var/run/docker.sock"), Path.home() / ".docker/run/docker.sock"]


class ContainerBroker(Broker):
    description = f"{IMAGE} through testcontainers"

    def __init__(self, folder, port=None):
        _require_docker()
        self._port = port or free_port()
        self._container = None
        super().__init__(f"{HOST}:{self._port}")

    def start(self):
        from testcontainers.core.container import DockerContainer
        from testcontainers.core.wait_strategies import LogMessageWaitStrategy

        settings = SINGLE_NODE | {
            "controller.quorum.voters": "1@localhost:9093",
            "listeners": "HOST://:9092,CONTROLLER://localhost:9093,INSIDE://localhost:9094",
            "advertised.listeners": f"HOST://{self.address},INSIDE://localhost:9094",
            "listener.security.protocol.map": (
                "HOST:PLAINTEXT,CONTROLLER:PLAINTEXT,INSIDE:PLAINTEXT"
            ),
            "inter.broker.listener.name": "INSIDE",
        }
        container = DockerContainer(IMAGE).with_bind_ports(9092, (HOST, self._port))
        for key, value in settings.items():
            container.with_env(f"KAFKA_{key.upper().replace('.', '_')}", str(value))
        started = LogMessageWaitStrategy("Kafka Server started")
        container.waiting_for(started.with_startup_timeout(STARTUP_SECONDS))
        self._container = container.start()

    def stop(self):
        if self._container is not None:
            self._container.stop()
            self._container = None


def _require_docker():
    if not os.environ.get("DOCKER_HOST") and not any(path.exists() for path in SOCKETS):
        raise Unavailable("no Docker socket, and DOCKER_HOST is not set")
    import docker

    try:
        docker.from_env(timeout=3).ping()
    except (docker.errors.DockerException, OSError) as error:
        raise Unavailable(f"Docker does not answer: {error}") from None
