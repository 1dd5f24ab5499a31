import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.broker.fixture", "tests.engines.kafka.fixtures", "tests.server.fixture"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "graphs" in item.fixturenames:
            item.add_marker("slow")


@pytest.fixture(scope="session")
def graphs():
    """The folder of public graphs, which are not part of the project."""
    folder = os.environ.get("STREAMORACLE_GRAPHS")
    if not folder:
        pytest.skip("STREAMORACLE_GRAPHS does not name a folder of public graphs")
    return Path(folder)
