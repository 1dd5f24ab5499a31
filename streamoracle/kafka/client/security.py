"""TLS and SASL settings from a client properties file, in Java's or librdkafka's spelling.

No message here quotes a value from the file, other than a path.
"""

from __future__ import annotations

import re
import ssl
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from streamoracle.errors import InputError
from streamoracle.kafka.client.oauth import Tokens

Settings = TypeVar("Settings")

PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER")
REGISTRY_PREFIX = "schema.registry."

_SYNONYMS = {
    "sasl.mechanisms": "sasl.mechanism",
    "ssl.truststore.location": "ssl.ca.location",
    "ssl.truststore.certificates": "ssl.ca.pem",
    "ssl.keystore.location": "ssl.certificate.location",
    "sasl.oauthbearer.client.credentials.client.id": "sasl.oauthbearer.client.id",
    "sasl.oauthbearer.client.credentials.client.secret": "sasl.oauthbearer.client.secret",
}
_UNDERSTOOD = {
    *_SYNONYMS.values(),
    *("security.protocol", "sasl.username", "sasl.password", "sasl.jaas.config"),
    *("ssl.key.location", "ssl.key.password", "ssl.endpoint.identification.algorithm"),
    *("sasl.oauthbearer.token.endpoint.url", "sasl.oauthbearer.scope"),
    "sasl.oauthbearer.extensions",
    # These change nothing: tokens are for client credentials, stores must be PEM, and TLS 1.2 or
    # newer is negotiated.
    *("sasl.oauthbearer.method", "sasl.login.callback.handler.class"),
    *("ssl.truststore.type", "ssl.truststore.password", "ssl.keystore.type"),
    *("ssl.keystore.password", "ssl.protocol", "ssl.enabled.protocols"),
}
_PROPERTY = re.compile(r"([^\s=:]+)\s*[=:]?\s*(.*)")
_JAAS_OPTION = re.compile(r"""(\w+)\s*=\s*(?:"((?:\\.|[^"\\])*)"|'([^']*)'|([^\s;]+))""")
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t", "f": "\f"}


@dataclass(frozen=True)
class Security:
    protocol: str = "PLAINTEXT"
    mechanism: str = "PLAIN"
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = field(default=None, repr=False)
    tokens: Tokens | None = field(default=None, repr=False)  # `username` is then the client's id

    def client_arguments(self) -> dict[str, Any]:
        """Keyword arguments for aiokafka. kafka-python takes all but the token provider."""
        arguments: dict[str, Any] = {"security_protocol": self.protocol, "ssl_context": self.tls}
        if self.username is not None:
            arguments["sasl_mechanism"] = self.mechanism
            arguments["sasl_plain_username"] = self.username
            arguments["sasl_plain_password"] = self.password
            arguments["sasl_oauth_token_provider"] = self.tokens
        return arguments


def read_security(path: Path) -> Security:
    """The security settings in `path`. Its other properties, which tune clients, are ignored."""
    return read_config(path, _security)


def read_config(path: Path, interpret: Callable[[dict[str, str], Path], Settings]) -> Settings:
    """What `interpret` makes of the file's properties and its folder. Errors name the file."""
    try:
        return interpret(_properties(path.read_text(encoding="utf-8-sig")), path.parent)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: not a properties file in UTF-8") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _properties(text: str) -> dict[str, str]:
    uncommented = re.sub(r"(?m)^[ \t]*[#!].*$", "", text)
    unfolded = re.sub(r"(?<!\\)((?:\\\\)*)\\\n[ \t]*", r"\1", uncommented)
    matches = (_PROPERTY.fullmatch(line.strip()) for line in unfolded.splitlines())
    return {_usual_name(match[1]): _unescape(match[2]) for match in matches if match}


def _usual_name(name: str) -> str:
    own = name.removeprefix(REGISTRY_PREFIX)
    return name.removesuffix(own) + _SYNONYMS.get(own, own)


def _unescape(value: str) -> str:
    def character(escape: re.Match[str]) -> str:
        return chr(int(escape[1], 16)) if escape[1] else _ESCAPES.get(escape[2], escape[2])

    return re.sub(r"\\(?:u([0-9A-Fa-f]{4})|(.))", character, value)


def _security(properties: dict[str, str], folder: Path) -> Security:
    given = [key for key in properties if key.startswith(("security.", "sasl.", "ssl."))]
    for key in given:
        if key not in _UNDERSTOOD:
            raise InputError(f"the property {key} is not supported")
    if given and "security.protocol" not in properties:
        raise InputError(f"{given[0]} has no effect unless security.protocol is set")
    protocol = _one_of(PROTOCOLS, properties, "security.protocol")
    tls = tls_context(properties, folder) if protocol.endswith("SSL") else None
    if not protocol.startswith("SASL"):
        return Security(protocol, tls=tls)
    mechanism = _one_of(MECHANISMS, properties, "sasl.mechanism")
    if mechanism == "OAUTHBEARER":
        client, tokens = _oauth_login(properties, folder)
        return Security(protocol, mechanism, client, tls=tls, tokens=tokens)
    return Security(protocol, mechanism, *_login(properties), tls)


def _one_of(choices: Sequence[str], properties: dict[str, str], key: str) -> str:
    value = properties.get(key, choices[0]).upper()
    if value not in choices:
        raise InputError(f"{key} must be one of {', '.join(choices)}")
    return value


def _jaas_options(properties: dict[str, str]) -> dict[str, str]:
    return {
        name: _unescape(double_quoted) or single_quoted or bare
        for name, double_quoted, single_quoted, bare in _JAAS_OPTION.findall(
            properties.get("sasl.jaas.config", "")
        )
    }


def _login(properties: dict[str, str]) -> tuple[str, str]:
    jaas = _jaas_options(properties)
    username = properties.get("sasl.username", jaas.get("username"))
    password = properties.get("sasl.password", jaas.get("password"))
    if not username or not password:
        raise InputError("SASL needs sasl.username and sasl.password, or sasl.jaas.config")
    return username, password


def _oauth_login(properties: dict[str, str], folder: Path) -> tuple[str, Tokens]:
    jaas = _jaas_options(properties)
    url = properties.get("sasl.oauthbearer.token.endpoint.url")
    client = properties.get("sasl.oauthbearer.client.id", jaas.get("clientId"))
    secret = properties.get("sasl.oauthbearer.client.secret", jaas.get("clientSecret"))
    if not (url and client and secret):
        raise InputError(
            "OAUTHBEARER needs sasl.oauthbearer.token.endpoint.url, and sasl.oauthbearer.client.id "
            "and sasl.oauthbearer.client.secret or sasl.jaas.config"
        )
    scope = properties.get("sasl.oauthbearer.scope", jaas.get("scope"))
    listed = properties.get("sasl.oauthbearer.extensions", "")
    extensions = dict(re.findall(r"(\w+)\s*=\s*([^,\s]*)", listed)) | {
        name.removeprefix("extension_"): value
        for name, value in jaas.items()
        if name.startswith("extension_")
    }
    tls = https_context(properties, folder)
    return client, Tokens(url, (client, secret), scope, extensions, tls)


def https_context(properties: dict[str, str], folder: Path) -> ssl.SSLContext:
    """The brokers' TLS settings for a web service, which may have a public certificate instead."""
    context = tls_context(properties, folder)
    context.load_default_certs()
    context.check_hostname = True
    return context


def tls_context(properties: dict[str, str], folder: Path) -> ssl.SSLContext:
    def located(key: str) -> Path | None:
        if key not in properties:
            return None
        path = folder / Path(properties[key]).expanduser()
        if not path.is_file():
            raise InputError(f"{path} does not exist")
        return path

    try:
        context = ssl.create_default_context(
            cafile=located("ssl.ca.location"), cadata=properties.get("ssl.ca.pem")
        )
        if certificate := located("ssl.certificate.location"):
            # An empty password, unlike none, keeps OpenSSL from prompting on the terminal.
            password = properties.get("ssl.key.password", "")
            context.load_cert_chain(certificate, located("ssl.key.location"), password)
    except ssl.SSLError:
        raise InputError(
            "a certificate or key could not be loaded: they must be PEM (not JKS or PKCS12), "
            "and an encrypted key needs the right ssl.key.password"
        ) from None
    checking = properties.get("ssl.endpoint.identification.algorithm", "https")
    context.check_hostname = checking.lower() not in ("", "none")
    return context
