"""Apache Kafka without Docker: its jars from Maven, run as a KRaft node on loopback."""

import base64
import secrets
import signal
import subprocess

import trustme
from cryptography.hazmat.primitives import serialization

from .base import HOST, ProcessBroker, Unavailable, free_port
from .jars import fetch_jars
from .tokens import AUDIENCE, Signer

USER = "tester"
JAVA = [
    "java",
    "-Xms128m",
    "-Xmx512m",
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",
    "-Djava.net.preferIPv4Stack=true",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
    "-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info",
]
SMALL = {
    "log.cleaner.dedupe.buffer.size": 8 << 20,
    "log.index.size.max.bytes": 1 << 20,
    "log.segment.delete.delay.ms": 1000,
    "num.network.threads": 2,
    "num.io.threads": 2,
    "socket.send.buffer.bytes": -1,
    "socket.receive.buffer.bytes": -1,
    "broker.heartbeat.interval.ms": 500,
}
SINGLE_NODE = {
    "process.roles": "broker,controller",
    "node.id": 1,
    "controller.listener.names": "CONTROLLER",
    "offsets.topic.replication.factor": 1,
    "offsets.topic.num.partitions": 1,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "transaction.state.log.num.partitions": 1,
    "group.initial.rebalance.delay.ms": 0,
}


class Node(ProcessBroker):
    """One Kafka process. `configure` it before the first `start`."""

    def __init__(self, folder, port=None):
        super().__init__(folder, port)
        self.controller_address = f"{HOST}:{free_port()}"
        self._properties = folder / "server.properties"
        self._java = []
        self._starts = 0

    def configure(self, settings, java_options=(), classes=(), format_options=()):
        """Write the settings and format the storage. `classes` are folders beside the jars."""
        path = ":".join(map(str, [fetch_jars() / "*", *classes]))
        self._java = [*JAVA, *java_options, "-cp", path]
        settings = SMALL | {"log.dirs": self.folder / "data"} | settings
        self._properties.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
        cluster = base64.urlsafe_b64encode(b"streamoracle-dev").decode().rstrip("=")
        arguments = ["format", "-t", cluster, "-c", str(self._properties), *format_options]
        done = subprocess.run(
            [*self._java, "kafka.tools.StorageTool", *arguments], capture_output=True, text=True
        )
        if done.returncode:
            raise Unavailable(f"Kafka 4, which needs Java 17, did not run: {done.stderr[-500:]}")

    def command(self):
        return [*self._java, "kafka.Kafka", str(self._properties)]

    def launch(self):
        self._starts = self._times_started() + 1
        super().launch()

    def is_ready(self):
        return self._times_started() >= self._starts

    def shut_down(self):
        """Stop as an operator would, so that `start` brings the same data back."""
        self.signal(signal.SIGTERM)
        self._process.wait()

    def signal(self, number):
        self._process.send_signal(number)

    @property
    def is_running(self):
        return self._process is not None and self._process.poll() is None

    def _times_started(self):
        return self.log.read_bytes().count(b"Server started") if self.log.exists() else 0


class ApacheBroker(Node):
    """Listens in plain text on `address`, and with SCRAM or OAuth over TLS on `secure_address`.

    A user who logs in with a token of `signer` may do only what ACLs allow.
    """

    description = "Apache Kafka from Maven"
    abilities = frozenset({"restart", "security"})

    def __init__(self, folder, port=None):
        super().__init__(folder, port)
        self.secure_address = f"{HOST}:{free_port()}"
        self.password = secrets.token_hex(12)
        self.authority = folder / "authority.pem"
        self.signer = Signer()
        (keys := folder / "keys.json").write_text(self.signer.public_keys())
        authority = trustme.CA()
        authority.cert_pem.write_to_path(self.authority)
        self.certificate = authority.issue_cert(HOST)
        user = f"SCRAM-SHA-256=[name={USER},password={self.password}]"
        self.configure(
            self._settings(keys.as_uri()),
            java_options=[f"-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls={keys.as_uri()}"],
            format_options=["--add-scram", user],
        )

    def client_properties(self, password=None):
        """The text of a `--kafka-config` file for `secure_address`."""
        return (
            "security.protocol=SASL_SSL\n"
            "sasl.mechanism=SCRAM-SHA-256\n"
            f"sasl.username={USER}\n"
            f"sasl.password={password or self.password}\n"
            f"ssl.ca.location={self.authority}\n"
        )

    def _settings(self, keys_url):
        listeners = f"PLAINTEXT://{self.address},SASL_SSL://{self.secure_address}"
        security = "org.apache.kafka.common.security"
        return SINGLE_NODE | {
            "controller.quorum.voters": f"1@{self.controller_address}",
            "listeners": f"{listeners},CONTROLLER://{self.controller_address}",
            "advertised.listeners": listeners,
            "listener.security.protocol.map": (
                "PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT"
            ),
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": f"User:ANONYMOUS;User:{USER}",
            "sasl.enabled.mechanisms": "SCRAM-SHA-256,OAUTHBEARER",
            "listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config": (
                f"{security}.scram.ScramLoginModule required;"
            ),
            "listener.name.sasl_ssl.oauthbearer.sasl.jaas.config": (
                f"{security}.oauthbearer.OAuthBearerLoginModule required;"
            ),
            "listener.name.sasl_ssl.oauthbearer.sasl.server.callback.handler.class": (
                f"{security}.oauthbearer.OAuthBearerValidatorCallbackHandler"
            ),
            # With this, the broker hangs up on a client whose token has expired.
            "listener.name.sasl_ssl.oauthbearer.connections.max.reauth.ms": 3_600_000,
            "sasl.oauthbearer.jwks.endpoint.url": keys_url,
            "sasl.oauthbearer.expected.audience": AUDIENCE,
            "sasl.oauthbearer.expected.issuer": AUDIENCE,
            "ssl.keystore.type": "PEM",
            "ssl.keystore.key": _one_line(_as_pkcs8(self.certificate.private_key_pem.bytes())),
            "ssl.keystore.certificate.chain": _one_line(
                self.certificate.cert_chain_pems[0].bytes()
            ),
        }


def _as_pkcs8(pem):
    """The only encoding of a private key that Kafka reads."""
    key = serialization.load_pem_private_key(pem, password=None)
    return key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def _one_line(pem):
    return pem.decode().replace("\n", " ")
