"""What can go wrong with a cluster: which faults pass, and the messages for the others."""

from __future__ import annotations

import logging
import os
from typing import Protocol

from aiokafka import errors

from streamoracle.errors import BrokerError

CONNECT_SECONDS = 10.0
REQUEST_SECONDS = 20.0  # for one attempt
OUTAGE_SECONDS = 60.0  # how long a request waits by default for the cluster to come back
BROKER_MILLISECONDS = 15_000  # for a broker to wait on the others, within one attempt

# Kafka's error codes. aiokafka treats some passing ones as final, and knows none above 79.
OFFSET_OUT_OF_RANGE, UNKNOWN_TOPIC, TOPIC_EXISTS, UNKNOWN_TOPIC_ID = 1, 3, 36, 100
TOPIC_DENIED, GROUP_DENIED, CLUSTER_DENIED = 29, 30, 31
_PASSING = {
    -1: "the broker had an unexpected error",
    **dict.fromkeys([UNKNOWN_TOPIC, UNKNOWN_TOPIC_ID], "a broker does not know the topic yet"),
    **dict.fromkeys([5, 6, 9, 72, 74, 75, 78], "a partition is changing its leader"),
    **dict.fromkeys([7, 8, 13], "a broker did not answer another in time"),
    **dict.fromkeys([14, 15, 16, 41], "a coordinator is not ready"),
    **dict.fromkeys([19, 20], "too few replicas are in sync"),
    38: "too few brokers are up for the replication factor",
    56: "a broker's disk has failed",
    89: "the cluster is throttling requests",
}

# The clients log each retry as an error. Without a handler, Python would print them all.
for _client in ("aiokafka", "kafka", "faust", "mode"):
    logging.getLogger(_client).addHandler(logging.NullHandler())


class Place(Protocol):
    """What messages need of an `Address`, whose module imports this one."""

    @property
    def cluster(self) -> str: ...

    @property
    def topic(self) -> str: ...


class TransientError(Exception):
    """The same request may well succeed in a moment."""


class OutageError(BrokerError):
    """A cluster that did answer has stopped doing so."""


class RefusedError(BrokerError):
    """The cluster has answered no."""

    code, restart_can_help = "kafka_refused", False


class DeniedError(RefusedError):
    """The user lacks a permission."""


class RecordsGoneError(BrokerError):
    """Offsets that were to be read have been deleted, or their whole topic has."""


def check(code: int, needs: str, detail: str | None = None) -> None:
    """Raise for the error code in a response, if any. `needs` is the request's permission."""
    if code in _PASSING:
        raise TransientError(detail or _PASSING[code])
    if code in (TOPIC_DENIED, GROUP_DENIED, CLUSTER_DENIED):
        raise DeniedError(f"this user needs {needs}")
    if code:
        known = errors.kafka_errors.get(code)
        name = known.message if known else f"error {code}"
        raise RefusedError(f"{detail} ({name})" if detail else name)


def is_passing(error: BaseException) -> bool:
    """For the exceptions of sockets, aiokafka and kafka-python too."""
    return (
        isinstance(error, TransientError | OSError)
        or getattr(error, "retriable", False)
        or getattr(error, "errno", None) in _PASSING
        or type(error).__name__ == "KafkaTimeoutError"  # each client has its own
    )


def cause_of(error: BaseException) -> str:
    """A passing fault in words. Empty for a time-out, which tells nothing."""
    if isinstance(error, ConnectionError) and error.errno:
        return os.strerror(error.errno).lower()
    return str(error).removeprefix(f"{type(error).__name__}: ")


def outage(address: Place, doing: str, cause: str, seconds: float | None = None) -> OutageError:
    waited = f"{seconds or OUTAGE_SECONDS:.0f} s"
    return OutageError(
        f"gave up on Kafka at {address.cluster} after {waited} while {doing}: {cause}"
    )


def no_such_topic(address: Place) -> BrokerError:
    return BrokerError(
        f"the topic {address.topic} does not exist on {address.cluster}: "
        f"`streamoracle produce FILE {address}` creates it"
    )


def refusal(error: Exception, doing: str) -> RefusedError:
    kind = type(error) if isinstance(error, RefusedError) else RefusedError
    return kind(f"Kafka refused while {doing}: {error}")


def topic_gone(name: str) -> RecordsGoneError:
    return RecordsGoneError(f"the topic {name} has been deleted")
