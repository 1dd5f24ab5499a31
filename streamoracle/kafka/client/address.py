"""`kafka://HOST:PORT[,HOST:PORT...]/TOPIC`, with the credentials that go with it."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path

from streamoracle.errors import OptionError
from streamoracle.kafka.client.security import Security, read_security

SCHEME = "kafka://"
DEFAULT_PORT = 9092
LONGEST_TOPIC = 200  # Kafka allows 249 characters, and the work topics add a suffix

_SERVER = re.compile(r"(?:\[(?P<ipv6>[0-9A-Fa-f:.]+)\]|(?P<name>[\w.-]+))(?::(?P<port>\d{1,5}))?")
_TOPIC = re.compile(rf"(?!\.\.?$)[A-Za-z0-9._-]{{1,{LONGEST_TOPIC}}}")
_KAFKAS_OWN = ("__consumer_offsets", "__transaction_state", "__share_group_state")
_FORM = "kafka://HOST:PORT[,HOST:PORT...]/TOPIC"


@dataclass(frozen=True)
class Address:
    """An edge topic and the way to its cluster. Its text form holds no secret."""

    endpoints: tuple[tuple[str, int], ...]
    topic: str
    security: Security
    config_file: Path | None = None

    @classmethod
    def parse(cls, url: str, kafka_config: str | os.PathLike[str] | None = None) -> Address:
        if "@" in url or "=" in url:  # the other messages quote the URL
            raise OptionError(
                "a Kafka URL takes no credentials or settings: put them in --kafka-config FILE"
            )
        servers, _, topic = url.removeprefix(SCHEME).partition("/")
        if not url.startswith(SCHEME) or not topic:
            raise OptionError(f"{url!r} is not of the form {_FORM}")
        _check_topic(topic)
        endpoints = tuple(_endpoint(server, url) for server in servers.split(","))
        if kafka_config is None:
            return cls(endpoints, topic, Security())
        path = Path(kafka_config)
        return cls(endpoints, topic, read_security(path), path)

    @property
    def servers(self) -> list[str]:
        return [
            f"[{host}]:{port}" if ":" in host else f"{host}:{port}" for host, port in self.endpoints
        ]

    @property
    def cluster(self) -> str:
        return ",".join(self.servers)

    def __str__(self) -> str:
        return f"{SCHEME}{self.cluster}/{self.topic}"


def _check_topic(topic: str) -> None:
    if not _TOPIC.fullmatch(topic):
        raise OptionError(
            f"{topic!r} is not a topic name: use up to {LONGEST_TOPIC} letters, digits, "
            "dots, hyphens and underscores"
        )
    if topic in _KAFKAS_OWN:
        raise OptionError(f"the topic {topic} is Kafka's own, and cannot hold edges")
    edges, is_reserved, _ = topic.partition(".streamoracle.")
    if is_reserved:
        raise OptionError(
            f"names such as {topic} are kept for what runs create: give the edge topic, {edges}"
        )


def _endpoint(server: str, url: str) -> tuple[str, int]:
    match = _SERVER.fullmatch(server)
    port = int(match["port"] or DEFAULT_PORT) if match else 0
    if match is None or not 0 < port < 65536:
        raise OptionError(f"{server!r} in {url!r} is not HOST:PORT; the form is {_FORM}")
    return match["ipv6"] or match["name"], port
