"""Looking up schemas in a Confluent Schema Registry, or in one with the same HTTP interface.

Only the registry that the user named is contacted: no proxy is used and no redirect is followed.
No message quotes a header, or the body of a reply, which could echo one.
"""

from __future__ import annotations

import http.client
import json
import re
import ssl
import time
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from urllib.parse import quote, urlsplit

from streamoracle.errors import BrokerError

_REQUEST_SECONDS = 10
_FIRST_CONTACT_SECONDS = 2  # so that a mistyped URL fails promptly
_OUTAGE_SECONDS = 60
_RETRY_SECONDS = 0.5
_LARGEST_REPLY = 16 << 20
_MOST_REFERENCES = 1000
_CONTEXT = re.compile(r":\.[^:]*:")  # before a subject. A reference without one stays within it
_RETRIED_STATUSES = (408, 429, 500, 502, 503, 504)


class Schema(NamedTuple):
    kind: str  # AVRO, PROTOBUF or JSON
    text: str  # for Protobuf, a FileDescriptorProto in base64
    references: dict[str, str]  # the text of all that it needs by name, each after its own needs


@dataclass
class Registry:
    url: str
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    tls: ssl.SSLContext | None = field(default=None, repr=False)
    patience: float = _FIRST_CONTACT_SECONDS  # for a fault to pass; longer once it has answered
    topic: str = ""  # whose records name the schemas

    def schema(self, name: str, part: str = "value") -> Schema | None:
        """The schema that is called `ids/7` or `guids/...`, if the registry has it.

        Each context counts its own ids. The subject of the topic's `part` tells which is meant.
        """
        path = f"schemas/{name}"
        in_subject = f"{path}?subject={quote(self.topic)}-{part}"
        if self.topic and name.startswith("ids") and (reply := self._get(in_subject)):
            path = in_subject
        elif (reply := self._get(path)) is None:
            return None
        try:
            kind = reply.get("schemaType") or "AVRO"
            form = "format=serialized" if kind == "PROTOBUF" else ""
            if form:
                reply = self._get(f"{path}{'&' if '?' in path else '?'}{form}")
            references: dict[str, str] = {}
            if kind != "JSON":  # which is read without its schema
                self._add_references(reply, form, references, set())
            return Schema(kind, str(reply["schema"]), references)
        except (AttributeError, KeyError, TypeError, RecursionError):
            raise self._error(f"gave no whole schema for {name}") from None

    def _add_references(self, reply: Any, form: str, found: dict[str, str], seen: set[str]) -> None:
        for reference in reply.get("references") or ():
            if (name := reference["name"]) not in seen and len(seen) < _MOST_REFERENCES:
                seen.add(name)
                subject, version = (quote(str(reference[k]), "") for k in ("subject", "version"))
                if (context := _CONTEXT.match(reply.get("subject") or "")) and subject[:3] != "%3A":
                    subject = quote(context[0], "") + subject
                query = "&".join(filter(None, ["deleted=true", form]))
                needed = self._get(f"subjects/{subject}/versions/{version}?{query}")
                self._add_references(needed, form, found, seen)
                found[name] = str(needed["schema"])

    def _get(self, path: str) -> Any:
        """The reply as JSON, or None for 404."""
        deadline = time.monotonic() + self.patience
        while True:
            try:
                status, body = self._request(path)
                if status not in _RETRIED_STATUSES:
                    break
                fault = f"answers with the status {status}"
            except ssl.SSLCertVerificationError as error:
                raise self._error(
                    f"has a certificate that is not trusted ({error.verify_message}): name its "
                    "authority as schema.registry.ssl.ca.location in --kafka-config"
                ) from None
            except (OSError, http.client.HTTPException) as error:
                reason = getattr(error, "strerror", None) or type(error).__name__
                fault = f"cannot be reached ({reason})"
            if time.monotonic() > deadline:
                raise self._error(fault)
            time.sleep(_RETRY_SECONDS)
        self.patience = _OUTAGE_SECONDS
        return self._parsed(status, body)

    def _request(self, path: str) -> tuple[int, bytes]:
        url = urlsplit(self.url)
        connection = (
            http.client.HTTPSConnection(url.netloc, timeout=_REQUEST_SECONDS, context=self.tls)
            if url.scheme == "https"
            else http.client.HTTPConnection(url.netloc, timeout=_REQUEST_SECONDS)
        )
        headers = {"Accept": "application/vnd.schemaregistry.v1+json, application/json"}
        with closing(connection):
            connection.request(
                "GET", f"{url.path.rstrip('/')}/{path}", headers={**headers, **self.headers}
            )
            reply = connection.getresponse()
            return reply.status, reply.read(_LARGEST_REPLY)

    def _parsed(self, status: int, body: bytes) -> Any:
        if status in (401, 403):
            raise self._error(
                f"refuses {'these credentials' if self.headers else 'us without credentials'} "
                f"(status {status}): set basic.auth.user.info=USER:PASSWORD in --kafka-config"
            )
        if 300 <= status < 400:
            raise self._error("redirects elsewhere, which is not followed: give its own URL")
        if status == 404:
            return None
        try:
            if status == 200:
                return json.loads(body)
        except (ValueError, RecursionError):
            pass
        raise self._error(f"does not answer as a schema registry (status {status})")

    def _error(self, fault: str) -> BrokerError:
        return BrokerError(f"the schema registry {self.url} {fault}")
