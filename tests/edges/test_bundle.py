import io

import numpy as np
import pytest

from streamoracle import InputError
from streamoracle.edges import bundle
from streamoracle.edges.bundle import Bundle


def test_damage_is_noticed_or_harmless():
    data = Bundle({"a": [1]}, {"x/y": np.arange(5)}).to_bytes()
    refused = 0
    for place in range(len(data)):
        damaged = bytearray(data)
        damaged[place] ^= 0x41
        try:
            header, arrays = Bundle.from_bytes(bytes(damaged), "it")
        except InputError:
            refused += 1
        else:
            assert (header, arrays["x/y"].tolist()) == ({"a": [1]}, [0, 1, 2, 3, 4])
    assert refused > len(data) / 2


def test_pickles_are_refused():
    np.savez(stream := io.BytesIO(), header=np.array([{}], object))
    with pytest.raises(InputError, match="damaged or not ours"):
        Bundle.from_bytes(stream.getvalue(), "it")


def test_a_newer_version_is_refused(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(bundle, "VERSION", 5)
        data = Bundle({}, {}).to_bytes()
    with pytest.raises(InputError, match="version 5: upgrade"):
        Bundle.from_bytes(data, "it")
