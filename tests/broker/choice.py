"""Choosing and running the best broker that this machine offers."""

import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

from .apache import ApacheBroker
from .base import Broker, Unavailable
from .cluster import ThreeNodes
from .container import ContainerBroker
from .standin import StandInBroker

KINDS = {"docker": ContainerBroker, "maven": ApacheBroker, "noida": StandInBroker}


def running_broker(announce=print, port=None):
    """A started broker, whose data goes when it stops.

    STREAMORACLE_TEST_BROKER gives the HOST:PORT of a running broker, or one of `KINDS`.
    STREAMORACLE_REQUIRE_APACHE_KAFKA=1 rules out the stand-in.
    """
    return _running(lambda folder: _choose(folder, port, announce), announce)


def running_cluster(announce=print, port=None):
    """Like `running_broker`, for three nodes."""
    return _running(lambda folder: ThreeNodes(folder, port), announce)


def is_apache_required():
    return os.environ.get("STREAMORACLE_REQUIRE_APACHE_KAFKA") == "1"


@contextmanager
def _running(make, announce):
    with tempfile.TemporaryDirectory(prefix="streamoracle-broker-") as folder:
        broker = make(Path(folder))
        try:
            broker.start()
            announce(f"Kafka broker: {broker.description}, at {broker.address}")
            yield broker
        finally:
            broker.stop()


def _choose(folder, port, announce):
    wanted = os.environ.get("STREAMORACLE_TEST_BROKER")
    if wanted and wanted not in KINDS:
        return Broker(wanted.removeprefix("kafka://").rstrip("/"))
    refusals = []
    for name in [wanted] if wanted else KINDS:
        try:
            if is_apache_required() and not KINDS[name].is_apache:
                raise Unavailable("STREAMORACLE_REQUIRE_APACHE_KAFKA=1 rules it out")
            return KINDS[name](folder, port)
        except Unavailable as reason:
            refusals.append(f"{name}: {reason}")
            announce(f"Kafka broker: not {refusals[-1]}")
    raise Unavailable("no Kafka broker can be started: " + "; ".join(refusals))
