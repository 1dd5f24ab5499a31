import pytest

from tests.broker.tokens import TokenEndpoint


@pytest.fixture
def properties(tmp_path):
    def write(text, name="client.properties"):
        (path := tmp_path / name).write_text(text)
        return path

    return write


@pytest.fixture
def token_endpoint(secure_broker):
    with TokenEndpoint(secure_broker).serving() as endpoint:
        yield endpoint
