"""The credentials and TLS settings for a schema registry, from the client properties file.

No message here quotes a value from the file, other than a path.
"""

from __future__ import annotations

import base64
from functools import partial
from pathlib import Path

from streamoracle.errors import InputError
from streamoracle.formats.records.registry import Registry
from streamoracle.kafka.client.address import Address
from streamoracle.kafka.client.security import (
    REGISTRY_PREFIX,
    Security,
    https_context,
    read_config,
    tls_context,
)

_ROUTING_HEADERS = {
    "bearer.auth.logical.cluster": "target-sr-cluster",
    "bearer.auth.identity.pool.id": "Confluent-Identity-Pool-Id",
}


def registry_at(url: str | None, address: Address) -> Registry | None:
    if url is None:
        return None
    if address.config_file is None:
        return Registry(url, topic=address.topic)
    return read_config(address.config_file, partial(_registry, url, address))


def _registry(url: str, address: Address, properties: dict[str, str], folder: Path) -> Registry:
    """A property may have the prefix `schema.registry.`, which then overrules one without."""
    own = {
        name.removeprefix(REGISTRY_PREFIX): value
        for name, value in properties.items()
        if name.startswith(REGISTRY_PREFIX)
    }
    settings = properties | own
    tls = None
    if url.startswith("https"):
        has_own = any(name.startswith("ssl.") for name in own)
        tls = tls_context(own, folder) if has_own else https_context(properties, folder)
    return Registry(url, _headers(settings, address.security), tls, topic=address.topic)


def _headers(settings: dict[str, str], brokers: Security) -> dict[str, str]:
    if token := settings.get("bearer.auth.token"):
        given = {header: settings.get(name) for name, header in _ROUTING_HEADERS.items()}
        headers = {header: value for header, value in given.items() if value}
        headers["Authorization"] = f"Bearer {token}"
        if not all(value.isascii() and value.isprintable() for value in headers.values()):
            raise InputError("the bearer.auth properties must be printable ASCII")
        return headers
    login = settings.get("basic.auth.user.info")
    if settings.get("basic.auth.credentials.source", "").upper() == "SASL_INHERIT":
        if brokers.password is None:
            raise InputError("SASL_INHERIT needs a SASL user name and password")
        login = f"{brokers.username}:{brokers.password}"
    return {"Authorization": f"Basic {base64.b64encode(login.encode()).decode()}"} if login else {}
