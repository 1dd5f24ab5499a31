import pytest

from tests.support import random_graph


@pytest.fixture(scope="session")
def graph():
    """Of several components."""
    return random_graph(3, 60, 70)


@pytest.fixture(scope="session")
def oracle(graph):
    return graph.build(paths=True)


@pytest.fixture
def file(oracle, tmp_path):
    oracle.save(path := tmp_path / "served.oracle")
    return path


@pytest.fixture
def client(start, file):
    return start(file)
