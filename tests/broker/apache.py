"""Apache Kafka without Docker: its jars from Maven, run as one KRaft node on loopback."""

import base64
import hashlib
import os
import secrets
import shutil
import subprocess
import tempfile
from pathlib import Path

import trustme
from cryptography.hazmat.primitives import serialization

from .base import HOST, ProcessBroker, Unavailable, free_port

POM = Path(__file__).with_name("pom.xml")
MAVEN_SECONDS = 180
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


class ApacheBroker(ProcessBroker):
    """Listens in plain text on `address`, and with SCRAM over TLS on `secure_address`."""

    description = "Apache Kafka from Maven"
    abilities = frozenset({"restart", "security"})

    def __init__(self, folder, port=None):
        super().__init__(folder, port)
        self._java = [*JAVA, "-cp", str(fetch_jars() / "*")]
        self.secure_address = f"{HOST}:{free_port()}"
        self.password = secrets.token_hex(12)
        self.authority = folder / "authority.pem"
        self._properties = folder / "server.properties"
        self._starts = 0
        self._write_settings()
        self._format_storage()

    def command(self):
        return [*self._java, "kafka.Kafka", str(self._properties)]

    def start(self):
        self._starts += 1
        super().start()

    def is_ready(self):
        return (self.folder / "broker.log").read_text().count("Server started") >= self._starts

    def shut_down(self):
        """Stop as an operator would, so that `start` brings the same data back."""
        self._process.terminate()
        self._process.wait()

    def client_properties(self, password=None):
        """The text of a `--kafka-config` file for `secure_address`."""
        return (
            "security.protocol=SASL_SSL\n"
            "sasl.mechanism=SCRAM-SHA-256\n"
            f"sasl.username={USER}\n"
            f"sasl.password={password or self.password}\n"
            f"ssl.ca.location={self.authority}\n"
        )

    def _write_settings(self):
        authority = trustme.CA()
        authority.cert_pem.write_to_path(self.authority)
        certificate = authority.issue_cert(HOST)
        controller = f"{HOST}:{free_port()}"
        listeners = f"PLAINTEXT://{self.address},SASL_SSL://{self.secure_address}"
        settings = SINGLE_NODE | {
            "controller.quorum.voters": f"1@{controller}",
            "listeners": f"{listeners},CONTROLLER://{controller}",
            "advertised.listeners": listeners,
            "listener.security.protocol.map": (
                "PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT"
            ),
            "log.dirs": self.folder / "data",
            "log.cleaner.dedupe.buffer.size": 8 << 20,
            "log.index.size.max.bytes": 1 << 20,
            "log.segment.delete.delay.ms": 1000,
            "num.network.threads": 2,
            "num.io.threads": 2,
            "socket.send.buffer.bytes": -1,
            "socket.receive.buffer.bytes": -1,
            "broker.heartbeat.interval.ms": 500,
            "sasl.enabled.mechanisms": "SCRAM-SHA-256",
            "listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config": (
                "org.apache.kafka.common.security.scram.ScramLoginModule required;"
            ),
            "ssl.keystore.type": "PEM",
            "ssl.keystore.key": _one_line(_as_pkcs8(certificate.private_key_pem.bytes())),
            "ssl.keystore.certificate.chain": _one_line(certificate.cert_chain_pems[0].bytes()),
        }
        self._properties.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))

    def _format_storage(self):
        cluster = base64.urlsafe_b64encode(b"streamoracle-dev").decode().rstrip("=")
        user = f"SCRAM-SHA-256=[name={USER},password={self.password}]"
        arguments = ["format", "-t", cluster, "-c", str(self._properties), "--add-scram", user]
        done = subprocess.run(
            [*self._java, "kafka.tools.StorageTool", *arguments], capture_output=True, text=True
        )
        if done.returncode:
            raise Unavailable(f"Kafka 4, which needs Java 17, did not run: {done.stderr[-500:]}")


def fetch_jars():
    """The folder of the jars that the pom names, filled by Maven on first use."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "streamoracle"
    jars = cache / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"
    for program in ["java"] if jars.is_dir() else ["java", "mvn"]:
        if shutil.which(program) is None:
            raise Unavailable(f"{program} is not installed")
    if not jars.is_dir():
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as staging:
            _copy_dependencies(Path(staging) / "jars")
            if not jars.is_dir():  # another test process may have got there first
                (Path(staging) / "jars").rename(jars)
    return jars


def _copy_dependencies(target):
    command = [
        *("mvn", "--batch-mode", "--quiet", "--file", str(POM), "dependency:copy-dependencies"),
        "-DincludeScope=runtime",
        f"-DoutputDirectory={target}",
        # Give up promptly on a machine that cannot reach a repository.
        "-Daether.connector.connectTimeout=5000",
        "-Daether.connector.requestTimeout=15000",
        "-Dmaven.wagon.http.retryHandler.count=0",
    ]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=MAVEN_SECONDS)
    except subprocess.TimeoutExpired:
        raise Unavailable(f"Maven did not finish in {MAVEN_SECONDS} s") from None
    if done.returncode:
        raise Unavailable(f"Maven could not resolve Kafka: {done.stdout.strip()[:300]}")


def _as_pkcs8(pem):
    """The only encoding of a private key that Kafka reads."""
    key = serialization.load_pem_private_key(pem, password=None)
    return key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def _one_line(pem):
    return pem.decode().replace("\n", " ")
