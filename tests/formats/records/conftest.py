import pytest

from tests.formats.records.helpers import Writers
from tests.formats.records.registry import running_registry


@pytest.fixture
def registry():
    with running_registry() as server:
        yield server


@pytest.fixture
def writers(registry):
    return Writers(registry)
