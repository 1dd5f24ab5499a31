"""Signed access tokens, and an OAuth token endpoint on loopback that hands them out."""

import base64
import json
import ssl
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote_plus

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa

from .base import HOST, free_port

AUDIENCE = "streamoracle-tests"
SECRET = "s3cret: with+signs"


class Signer:
    def __init__(self):
        self._key = rsa.generate_private_key(65537, 2048)

    def public_keys(self):
        """As a JSON Web Key Set, for the broker."""
        numbers = self._key.public_key().public_numbers()
        key = {"n": _base64(numbers.n.to_bytes(256)), "e": _base64(numbers.e.to_bytes(3))}
        return json.dumps({"keys": [{"kty": "RSA", "kid": "1", "alg": "RS256", **key}]})

    def token(self, user, seconds):
        now = int(time.time())
        claims = {"sub": user, "aud": AUDIENCE, "iss": AUDIENCE, "iat": now, "exp": now + seconds}
        parts = {"alg": "RS256", "kid": "1"}, claims
        text = ".".join(_base64(json.dumps(part).encode()) for part in parts)
        signature = self._key.sign(text.encode(), padding.PKCS1v15(), hashes.SHA256())
        return f"{text}.{_base64(signature)}"


class TokenEndpoint(ThreadingHTTPServer):
    """Any client that knows `SECRET` gets a token in its own name."""

    def __init__(self, broker):
        super().__init__((HOST, free_port()), _Handler)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        broker.certificate.configure_cert(context)
        self.socket = context.wrap_socket(self.socket, server_side=True)
        self.url = f"https://{HOST}:{self.server_port}/token"
        self.signer, self.lifetime = broker.signer, 3600
        self.next_statuses = []  # to answer with, in place of tokens
        self.issued, self.forms = [], []
        self._authority = broker.authority

    def client_properties(self, user):
        """The text of a `--kafka-config` file for the broker's `secure_address`."""
        return (
            "security.protocol=SASL_SSL\n"
            "sasl.mechanism=OAUTHBEARER\n"
            "sasl.oauthbearer.method=oidc\n"
            f"sasl.oauthbearer.token.endpoint.url={self.url}\n"
            f"sasl.oauthbearer.client.id={user}\n"
            f"sasl.oauthbearer.client.secret={SECRET}\n"
            f"ssl.ca.location={self._authority}\n"
        )

    @contextmanager
    def serving(self):
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        with self:
            try:
                yield self
            finally:
                self.shutdown()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        endpoint = self.server
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        login = base64.b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode()
        user, secret = map(unquote_plus, login.split(":"))
        endpoint.forms.append(form)
        if endpoint.next_statuses:
            self._answer(endpoint.next_statuses.pop(0), {})
        elif secret != SECRET or form["grant_type"] != ["client_credentials"]:
            self._answer(401, {"error": "invalid_client"})
        else:
            endpoint.issued.append(token := endpoint.signer.token(user, endpoint.lifetime))
            self._answer(200, {"access_token": token, "expires_in": endpoint.lifetime})

    def _answer(self, status, fields):
        body = json.dumps(fields).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Location", self.server.url)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


def _base64(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")
