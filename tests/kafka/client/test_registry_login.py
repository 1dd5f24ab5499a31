import base64
import ssl

import pytest
import trustme

from streamoracle.errors import BrokerError, InputError
from streamoracle.kafka.client.address import Address
from streamoracle.kafka.client.registry_login import registry_at
from tests.broker.base import HOST
from tests.formats.records.registry import running_registry

BASIC = f"Basic {base64.b64encode(b'me:hunter2').decode()}"
SASL = "security.protocol=SASL_SSL\nsasl.username=me\nsasl.password=hunter2\n"


@pytest.fixture(scope="module")
def authority():
    return trustme.CA()


@pytest.fixture
def server(authority):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(HOST).configure_cert(context)
    with running_registry(context) as server:
        server.register("edges-value", {"schema": '"string"'})
        yield server


@pytest.fixture
def client(server, authority, tmp_path):
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")

    def client(properties):
        (path := tmp_path / "client.properties").write_text(properties)
        return registry_at(server.url, Address.parse(f"kafka://{HOST}/edges", path))

    return client


@pytest.mark.parametrize(
    ("properties", "header"),
    [
        ("basic.auth.user.info=me:hunter2", BASIC),
        ("basic.auth.user.info=a:b\nschema.registry.basic.auth.user.info=me:hunter2", BASIC),
        (f"{SASL}basic.auth.credentials.source=SASL_INHERIT", BASIC),
        ("bearer.auth.token=hunter2", "Bearer hunter2"),
    ],
)
def test_credentials_reach_the_registry_over_tls(server, client, properties, header):
    server.authorization = header
    registry = client(f"schema.registry.ssl.ca.location=ca.pem\n{properties}")
    assert registry.schema("ids/1").text == '"string"'
    assert header not in repr(registry)


def test_the_brokers_authority_is_trusted_but_their_password_is_not_sent(server, client):
    server.authorization = BASIC
    with pytest.raises(BrokerError, match="refuses us without credentials"):
        client(f"{SASL}ssl.ca.location=ca.pem").schema("ids/1")


def test_refusals_name_the_property_and_no_secret(server, client):
    server.authorization = "Bearer another"
    trusting = "schema.registry.ssl.ca.location=ca.pem\n"
    for properties, advice in [
        ("bearer.auth.token=hunter2", "schema.registry.ssl.ca.location"),
        (f"{trusting}bearer.auth.token=hunter2", "refuses these credentials"),
        (f"{trusting}bearer.auth.token=hunter2\\n", "printable ASCII"),
    ]:
        with pytest.raises((BrokerError, InputError), match=advice) as refusal:
            client(properties).schema("ids/1")
        assert "hunter2" not in str(refusal.value)
