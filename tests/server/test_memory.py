"""A reply that would be too large is refused before it is made."""

import tracemalloc
from itertools import pairwise

import numpy as np
import pytest

import streamoracle
from streamoracle.server import answers, exchange


def peak_of(ask):
    tracemalloc.start()
    try:
        return ask(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", [{"exact": True}, {"k": 6}], ids=str)
def test_within_stops_at_its_limit_of_results(start, tmp_path, monkeypatch, kind):
    monkeypatch.setattr(answers, "MAX_NEAREST_ROWS", 500)
    monkeypatch.setattr("streamoracle.queries.within._PAIRS_AT_ONCE", 1000)
    leaves = np.arange(1, 50_000)
    streamoracle.build((leaves // 2, leaves), path := tmp_path / "tree.oracle", **kind)
    client = start(path)
    reply, peak = peak_of(lambda: client.ask("/within", {"source": 0, "limit": 1e9}))
    assert (reply.status, peak < 8 * len(leaves)) == (413, True), peak
    near = client.answer("/within", {"source": 1, "limit": 0})["within"]
    assert near == [{"vertex": "1", "distance": 0}]


@pytest.mark.parametrize("letter", ["n", "\x01"], ids=["plain", "escaped"])
def test_long_names_count_towards_a_reply(start, tmp_path, monkeypatch, letter):
    monkeypatch.setattr(exchange, "MAX_NAME_BYTES", 1 << 20)
    size, count = (4000 if letter == "n" else 1000), 400
    names = [f"{number}{letter * size}" for number in range(count)]
    nodes = {"id": names, "x": np.arange(count) * 1.0, "y": np.zeros(count)}
    edges = list(pairwise(names))
    streamoracle.build(edges, path := tmp_path / "long.oracle", exact=True, coordinates=nodes)
    client, points = start(path), [[0, 0]] * 2000
    for route, body in [
        ("/snap", {"points": points}),
        ("/distances", {"sources": points, "targets": points}),
        ("/within", {"source": [0, 0], "limit": 1e9}),
        ("/within", {"sources": [names[0]], "limit": 150}),
    ]:
        reply, peak = peak_of(lambda: client.ask(route, body))  # noqa: B023 (it is called at once)
        assert (reply.status, peak < 5 << 20) == (413, True), (route, peak)
        assert "bytes of names" in reply.json["message"]
    assert client.answer("/snap", {"points": points[:3]})["vertices"] == [names[0]] * 3
