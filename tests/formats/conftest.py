import pytest

from streamoracle.formats import limits
from tests.formats.helpers import read_input


@pytest.fixture
def save(tmp_path):
    def save(content, name="edges"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    """Read a file with this content. It has no extension unless the test gives it one."""
    return lambda content, name="edges", **options: read_input(save(content, name), **options)


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 256)
    monkeypatch.setattr(limits, "BATCH_ROWS", 16)
