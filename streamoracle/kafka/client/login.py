"""The first contact with a cluster, which says what stands in the way if it fails."""

from __future__ import annotations

import asyncio
import os
import socket
import ssl
from contextlib import closing

from aiokafka import errors
from aiokafka.conn import create_conn

from streamoracle.errors import BrokerError
from streamoracle.kafka.client import faults
from streamoracle.kafka.client.address import Address
from streamoracle.kafka.client.protocol import MetadataRequest

_WRONG_LOGIN = "authentication failed"


class UnreachableError(BrokerError):
    """No broker in the URL accepts a login."""


class WrongLoginError(UnreachableError):
    """A broker has turned the credentials down."""

    code, restart_can_help = faults.RefusedError.code, False


async def check_reachable(address: Address) -> None:
    """Raise unless some broker accepts a login."""
    attempts = [asyncio.ensure_future(_obstacle(address, *place)) for place in address.endpoints]
    try:
        for attempt in asyncio.as_completed(attempts):
            if await attempt is None:
                return
        causes = "; ".join(str(attempt.result()) for attempt in attempts)
        raise (WrongLoginError if _WRONG_LOGIN in causes else UnreachableError)(causes)
    finally:
        for pending in attempts:
            pending.cancel()


async def _obstacle(address: Address, host: str, port: int) -> str | None:
    security, server = address.security, f"{host}:{port}"
    wrong_credentials = (
        f"{_WRONG_LOGIN} at {server}: wrong credentials for the user "
        f"{security.username!r} with {security.mechanism}"
    )
    try:
        async with asyncio.timeout(faults.CONNECT_SECONDS):
            with closing(await create_conn(host, port, **security.client_arguments())) as link:
                answer = await link.send(MetadataRequest([]))  # only now does a missing login show
        if security.tokens and not answer.brokers:  # aiokafka does not raise for a refused token
            return f"{wrong_credentials}: the broker does not accept its token"
    except errors.SaslAuthenticationFailed:
        return wrong_credentials
    except (errors.UnsupportedSaslMechanismError, errors.IllegalSaslStateError):
        return f"the broker at {server} does not offer SASL with {security.mechanism}"
    except ssl.SSLCertVerificationError as error:
        return f"the TLS certificate of {server} is not trusted: {error.verify_message}"
    except faults.TransientError as error:
        return str(error)
    except TimeoutError:
        return f"no Kafka broker answered at {server} within {faults.CONNECT_SECONDS:.0f} s"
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
