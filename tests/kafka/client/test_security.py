"""`--kafka-config`, on its own and against a listener with SCRAM over TLS."""

import pytest
import trustme

from streamoracle import InputError
from streamoracle.kafka.client.security import read_security
from tests.support import invoke, run_process


def test_java_spelling(properties, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("client").private_key_and_cert_chain_pem.write_to_path(tmp_path / "me.pem")
    security = read_security(
        properties(
            "# a comment that ends in a backslash \\\n"
            "security.protocol : sasl_ssl\n"
            "linger.ms=5\n"
            "sasl.mechanism=SCRAM-SHA-512\n"
            "sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required \\\n"
            '    username="reader" \\\n'
            '    password="s=\\u00e9 \\\\"x\\\\";";\n'
            "ssl.truststore.type=PEM\n"
            "ssl.truststore.location=ca.pem\n"
            "ssl.keystore.location=me.pem\n"
        )
    )
    assert (security.protocol, security.mechanism) == ("SASL_SSL", "SCRAM-SHA-512")
    assert (security.username, security.password) == ("reader", 's=é "x";')
    assert security.tls.check_hostname
    assert security.tls.cert_store_stats()["x509_ca"] == 1
    assert security.password not in repr(security)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sasl.password=hunter2", "unless security.protocol is set"),
        ("security.protocol=hunter2", "must be one of"),
        ("security.protocol=SASL_SSL\nsasl.mechanism=GSSAPI", "must be one of"),
        ("security.protocol=SASL_SSL\nsasl.password=hunter2", "needs sasl.username"),
        ("security.protocol=SSL\nssl.keystore.key=hunter2", "not supported"),
        ("security.protocol=SSL\nssl.ca.location=absent.pem", "absent.pem does not exist"),
        ("security.protocol=SSL\nssl.truststore.location=client.properties", "must be PEM"),
    ],
)
def test_a_wrong_file_is_refused_without_quoting_it(properties, text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read_security(properties(text))
    assert "client.properties" in str(refusal.value)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.kafka
def test_a_run_with_scram_over_tls_leaks_no_secret(
    secure_broker, topic, spawn, properties, tmp_path
):
    url = f"kafka://{secure_broker.secure_address}/{topic.name()}"
    config = ("--kafka-config", properties(secure_broker.client_properties()))
    (edges := tmp_path / "edges.csv").write_text("a,b,1\nb,c,2\n")
    said = invoke("produce", edges, url, *config).output
    run = run_process("run", url, "-k", 1, "-o", tmp_path / "oracle", *config)
    assert run.returncode == 0, run.stderr
    assert invoke("query", url, "a", "c", *config).stdout == "3\n"
    worker = spawn("worker", url, "--verbose", *config)
    worker.await_output("holding shards")

    texts = [said, run.stdout, run.stderr, worker.output]
    values = [record.value or b"" for name in topic.family() for record in topic.records(name)]
    for data in [*map(str.encode, texts), *values, (tmp_path / "oracle").read_bytes()]:
        assert secure_broker.password.encode() not in data


@pytest.mark.kafka
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text + "sasl.password=hunter2\n", "wrong credentials for the user 'tester'"),
        (lambda text: text.replace("256", "512"), "does not offer SASL with SCRAM-SHA-512"),
        (lambda text: text.replace("ssl.ca.location", "#"), "is not trusted"),
        (lambda text: "security.protocol=PLAINTEXT", "check security.protocol"),
        (lambda text: text.replace("SASL_SSL", "SSL"), "check security.protocol"),
    ],
    ids=["password", "mechanism", "authority", "no TLS", "no SASL"],
)
def test_wrong_credentials_are_named(secure_broker, properties, change, cause):
    config = properties(change(secure_broker.client_properties()))
    url = f"kafka://{secure_broker.secure_address}/edges"
    refusal = invoke("run", url, "--kafka-config", config, "--json", status=1)
    assert cause in refusal.stderr
    assert "hunter2" not in refusal.output
    assert ("kafka_refused" in refusal.stdout) == cause.startswith("wrong credentials")
