import pytest

from tests.engines.kafka.stream.clients import Client
from tests.formats.records.conftest import registry, writers  # noqa: F401


@pytest.fixture
def client(apache_broker, topic):
    return Client(apache_broker.address, topic.name())
