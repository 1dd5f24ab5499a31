"""SASL OAUTHBEARER, with a token endpoint on loopback and a broker that checks signatures."""

import time

import pytest

from streamoracle import InputError
from streamoracle.kafka.client.address import Address
from streamoracle.kafka.client.connection import Connection
from streamoracle.kafka.client.security import read_security
from tests.broker.apache import USER
from tests.broker.tokens import SECRET, Signer
from tests.support import invoke, run_process

OAUTH = "security.protocol=SASL_SSL\nsasl.mechanism=OAUTHBEARER\n"
CLIENT = "sasl.oauthbearer.client.id=me\nsasl.oauthbearer.client.secret=hunter2\n"


@pytest.fixture
def url(secure_broker, topic):
    return f"kafka://{secure_broker.secure_address}/{topic.name()}"


@pytest.mark.kafka
@pytest.mark.slow
def test_all_three_clients_log_in_and_leak_nothing(url, token_endpoint, properties, tmp_path):
    config = "--kafka-config", properties(token_endpoint.client_properties(USER))
    (edges := tmp_path / "edges.csv").write_text("a,b,1\nb,c,2\n")
    said = invoke("produce", edges, url, *config).output
    assert len(token_endpoint.issued) == 1
    run = run_process("run", url, "-k", 1, *config)
    assert run.returncode == 0, run.stderr
    assert invoke("query", url, "a", "c", *config).stdout == "3\n"
    for secret in (SECRET, *token_endpoint.issued):
        assert secret not in said + run.stdout + run.stderr


@pytest.mark.kafka
@pytest.mark.slow
def test_an_expired_token_is_replaced_through_a_fault_of_the_endpoint(
    url, token_endpoint, properties
):
    token_endpoint.lifetime = 4
    config = properties(token_endpoint.client_properties(USER))
    with Connection(Address.parse(url, config)) as connection:
        connection.topic_names()
        before, token_endpoint.next_statuses = len(token_endpoint.issued), [503, 429]
        time.sleep(token_endpoint.lifetime + 1)
        connection.topic_names()
    assert len(token_endpoint.issued) > before
    assert token_endpoint.next_statuses == []


@pytest.mark.kafka
def test_java_spelling(token_endpoint, secure_broker, properties):
    security = read_security(
        properties(
            f"{OAUTH}sasl.oauthbearer.token.endpoint.url={token_endpoint.url}\n"
            "sasl.login.callback.handler.class=OAuthBearerLoginCallbackHandler\n"
            f'sasl.jaas.config=OAuthBearerLoginModule required clientId="me" scope="a b" \\\n'
            f'  clientSecret="{SECRET}" extension_logicalCluster="lkc-1";\n'
            "sasl.oauthbearer.extensions=identityPoolId=pool-2\n"
            f"ssl.truststore.location={secure_broker.authority}\n"
        )
    )
    assert [security.tokens.current()] == token_endpoint.issued
    assert token_endpoint.forms[0]["scope"] == ["a b"]
    assert security.tokens.extensions() == {"logicalCluster": "lkc-1", "identityPoolId": "pool-2"}


@pytest.mark.kafka
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (401, "refused the client 'tester' with status 401"),
        (302, "with status 302"),
        (200, "did not answer with an access token"),
        (503, "answered 503"),
        ("signature", "does not accept its token"),
    ],
)
def test_a_failed_login_is_named(url, token_endpoint, properties, fault, cause):
    if fault == "signature":
        token_endpoint.signer = Signer()
    else:
        token_endpoint.next_statuses = [fault]
    config = properties(token_endpoint.client_properties(USER))
    message = invoke("info", url, "--kafka-config", config, status=1).stderr
    assert cause in message
    assert SECRET not in message
    assert len(token_endpoint.forms) == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLIENT, "needs sasl.oauthbearer.token.endpoint.url"),
        (CLIENT + "sasl.oauthbearer.token.endpoint.url=file:///hunter2", "http or https"),
        (CLIENT + "sasl.oauthbearer.token.endpoint.url=http://a:hunter2@127.0.0.1", "a login"),
    ],
)
def test_a_wrong_file_is_refused_without_quoting_it(properties, text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read_security(properties(OAUTH + text))
    assert "hunter2" not in str(refusal.value)
