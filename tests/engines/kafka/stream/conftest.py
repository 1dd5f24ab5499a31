from contextlib import closing

import pytest

from tests.engines.kafka.stream.clients import Client
from tests.formats.records.conftest import registry, writers  # noqa: F401


@pytest.fixture
def client(apache_broker, topic):
    with closing(Client(apache_broker.address, topic.name())) as client:
        yield client
