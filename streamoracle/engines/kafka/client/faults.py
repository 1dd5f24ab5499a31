"""What can go wrong with a cluster, in words that name the cause."""

from __future__ import annotations

import asyncio
import logging
import os
import socket
import ssl
from contextlib import closing

from aiokafka import errors
from aiokafka.conn import create_conn
from aiokafka.protocol.metadata import MetadataRequest

from streamoracle.engines.kafka.client.address import Address
from streamoracle.errors import BrokerError

CONNECT_SECONDS = 10.0
OUTAGE_SECONDS = 60.0  # how long work in hand waits for a broker to come back

# The clients log each retry as an error. Without a handler, Python would print them all.
for _client in ("aiokafka", "kafka", "faust", "mode"):
    logging.getLogger(_client).addHandler(logging.NullHandler())


class OutageError(BrokerError):
    """A broker that did answer has stopped doing so."""


class RecordsGoneError(BrokerError):
    """Offsets that were to be read have been deleted."""


def is_passing(error: BaseException) -> bool:
    """Whether the same request may well succeed in a moment."""
    return isinstance(error, OSError | TimeoutError) or getattr(error, "retriable", False)


def outage(address: Address, doing: str) -> OutageError:
    return OutageError(
        f"the Kafka broker at {address.cluster} has not answered for {OUTAGE_SECONDS:.0f} s "
        f"while {doing}"
    )


def no_such_topic(address: Address) -> BrokerError:
    return BrokerError(
        f"the topic {address.topic} does not exist on {address.cluster}: "
        f"`streamoracle produce FILE {address}` creates it"
    )


def refusal(error: Exception, doing: str) -> BrokerError:
    return BrokerError(f"Kafka refused while {doing}: {error}")


async def check_reachable(address: Address) -> None:
    """Raise unless some broker accepts a login. The clients' own bootstrap hides why none did."""
    attempts = [asyncio.ensure_future(_obstacle(address, *place)) for place in address.endpoints]
    try:
        for attempt in asyncio.as_completed(attempts):
            if await attempt is None:
                return
        raise BrokerError("; ".join(str(attempt.result()) for attempt in attempts))
    finally:
        for pending in attempts:
            pending.cancel()


async def _obstacle(address: Address, host: str, port: int) -> str | None:
    security, server = address.security, f"{host}:{port}"
    try:
        async with asyncio.timeout(CONNECT_SECONDS):
            with closing(await create_conn(host, port, **security.client_arguments())) as link:
                await link.send(MetadataRequest([]))  # only now does a missing login show
    except errors.SaslAuthenticationFailed:
        return (
            f"authentication failed at {server}: wrong credentials for the user "
            f"{security.username!r} with {security.mechanism}"
        )
    except (errors.UnsupportedSaslMechanismError, errors.IllegalSaslStateError):
        return f"the broker at {server} does not offer SASL with {security.mechanism}"
    except ssl.SSLCertVerificationError as error:
        return f"the TLS certificate of {server} is not trusted: {error.verify_message}"
    except TimeoutError:
        return f"no Kafka broker answered at {server} within {CONNECT_SECONDS:.0f} s"
    except socket.gaierror:
        return f"no Kafka broker at {server}: the host name is unknown"
    except (ssl.SSLError, ConnectionResetError, errors.KafkaError):
        return (
            f"{server} hung up on a {security.protocol} client: if it is a Kafka broker, "
            "check security.protocol and the credentials in --kafka-config"
        )
    except OSError as error:
        return f"no Kafka broker at {server}: {os.strerror(error.errno) if error.errno else error}"
    return None
