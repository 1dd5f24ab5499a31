"""A pytest plugin: `broker`, narrower fixtures that skip where it falls short, and `cluster`."""

from contextlib import ExitStack

import pytest

from .base import Unavailable
from .choice import is_apache_required, running_broker, running_cluster

_ANNOUNCED = pytest.StashKey[list]()


@pytest.fixture(scope="session")
def broker(pytestconfig):
    """The broker of this test run: `broker.address`, and `broker.url()` for a fresh topic."""
    with running_broker(pytestconfig.stash.setdefault(_ANNOUNCED, []).append) as running:
        yield running


@pytest.fixture(scope="session")
def apache_broker(broker):
    """For tests of what the stand-in does not serve faithfully."""
    if not broker.is_apache:
        pytest.skip(f"needs Apache Kafka, and the broker is {broker.description}")
    return broker


@pytest.fixture(scope="session")
def secure_broker(broker):
    """Adds `secure_address` and `client_properties()`, for SCRAM over TLS."""
    return _able_to("security", broker)


@pytest.fixture
def restartable_broker(broker):
    """Adds `shut_down()` and `start()`."""
    return _able_to("restart", broker)


@pytest.fixture(scope="session")
def _three_nodes(pytestconfig):
    announce = pytestconfig.stash.setdefault(_ANNOUNCED, []).append
    with ExitStack() as stack:
        try:
            running = stack.enter_context(running_cluster(announce))
        except Unavailable as reason:
            if is_apache_required():
                raise
            pytest.skip(f"needs three nodes of Apache Kafka: {reason}")
        yield running


@pytest.fixture
def cluster(_three_nodes):
    """Three nodes, which a test may stop and freeze. They are brought back after it."""
    yield _three_nodes
    _three_nodes.heal()


def _able_to(ability, broker):
    if ability not in broker.abilities:
        pytest.skip(f"the tests have no control of {ability} on {broker.description}")
    return broker


def pytest_sessionfinish(session):
    if hasattr(session.config, "workeroutput"):  # one of several test processes
        session.config.workeroutput["brokers"] = session.config.stash.get(_ANNOUNCED, [])


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node):
    announced = getattr(node, "workeroutput", {}).get("brokers", [])
    node.config.stash.setdefault(_ANNOUNCED, []).extend(announced)


def pytest_terminal_summary(terminalreporter, config):
    for line in config.stash.get(_ANNOUNCED, []):
        terminalreporter.write_line(line)
