"""Access tokens for SASL OAUTHBEARER, by OAuth's client credentials grant (RFC 6749, 4.4).

Only the endpoint that the user named is contacted, so a redirect is not followed. No message
quotes the secret or a token.
"""

from __future__ import annotations

import asyncio
import base64
import json
import re
import ssl
import threading
import time
from collections.abc import Mapping
from http import HTTPStatus
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import quote_plus, urlencode, urlsplit
from urllib.request import HTTPRedirectHandler, HTTPSHandler, Request, build_opener

from aiokafka.abc import AbstractTokenProvider

from streamoracle.errors import BrokerError, InputError
from streamoracle.kafka.client import faults

_USED_SHARE = 0.8  # of a token's lifetime
_ASSUMED_LIFETIME_SECONDS = 60.0
_ENDPOINT_SECONDS = 8.0
_LONGEST_ANSWER = 1 << 20


class _NoRedirects(HTTPRedirectHandler):
    def redirect_request(self, *_: object, **__: object) -> None:
        return None


class Tokens(AbstractTokenProvider):  # type: ignore[misc]
    """One token at a time for all of a process's clients, replaced before it expires."""

    def __init__(
        self,
        url: str,
        login: tuple[str, str],
        scope: str | None,
        extensions: Mapping[str, str],
        tls: ssl.SSLContext,
    ) -> None:
        try:
            parts = urlsplit(url)
            is_sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_sound = False
        if not is_sound or "@" in parts.netloc:
            raise InputError("the token endpoint must be an http or https URL, without a login")
        self._endpoint = f"the token endpoint {parts.scheme}://{parts.netloc}{parts.path}"
        self._client, self._extensions = login[0], dict(extensions)
        form = {"grant_type": "client_credentials"} | ({"scope": scope} if scope else {})
        basic = base64.b64encode(":".join(map(quote_plus, login)).encode()).decode()
        headers = {"Authorization": f"Basic {basic}", "Accept": "application/json"}
        self._request = Request(url, urlencode(form).encode(), headers)
        self._opener = build_opener(_NoRedirects, HTTPSHandler(context=tls))
        self._lock = threading.Lock()
        self._token, self._fresh_until = "", 0.0

    async def token(self) -> str:
        return await asyncio.to_thread(self.current)

    def extensions(self) -> dict[str, str]:
        return self._extensions

    def current(self) -> str:
        with self._lock:
            if (now := time.time()) >= self._fresh_until:
                self._token, lifetime = self._parse(self._fetch())
                self._fresh_until = now + _USED_SHARE * lifetime
            return self._token

    def _fetch(self) -> bytes:
        try:
            with self._opener.open(self._request, timeout=_ENDPOINT_SECONDS) as response:
                return response.read(_LONGEST_ANSWER)
        except HTTPError as error:
            error.close()
            if error.code >= 500 or error.code == HTTPStatus.TOO_MANY_REQUESTS:
                raise faults.TransientError(f"{self._endpoint} answered {error.code}") from None
            raise BrokerError(
                f"{self._endpoint} refused the client {self._client!r} with status {error.code}: "
                "check the URL, the client's id and secret, and the scope"
            ) from None
        except (OSError, HTTPException) as error:
            cause = getattr(error, "reason", type(error).__name__)
            raise faults.TransientError(f"{self._endpoint} cannot be reached: {cause}") from None

    def _parse(self, answer: bytes) -> tuple[str, float]:
        try:
            fields = json.loads(answer)
            if re.fullmatch(r"[!-~]+", token := fields["access_token"]):
                return token, float(fields.get("expires_in") or _ASSUMED_LIFETIME_SECONDS)
        except (ValueError, KeyError, TypeError):
            pass
        raise BrokerError(f"{self._endpoint} did not answer with an access token")
