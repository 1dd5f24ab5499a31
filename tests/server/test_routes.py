"""Each route answers as SciPy and the commands do, and as /openapi.json says."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from urllib.parse import urlencode

import jsonschema
import numpy as np
import pytest
from hypothesis import given, settings

import streamoracle
from streamoracle.compute.threads import available_threads
from streamoracle.server import answers
from tests.engines.kafka.helpers import PATIENCE, wait_until
from tests.support import ROUNDING, invoke_json, small_graphs


def as_array(distances):
    return np.nan_to_num(np.array(distances, float), nan=np.inf, posinf=np.nan)


def test_answers_keep_the_guarantee(client, file):
    @settings(max_examples=8)
    @given(small_graphs())
    def check(graph):
        oracle, exact = graph.build(), graph.exact()
        oracle.save(file)
        client.await_version(oracle)
        vertices = list(range(graph.vertices))
        sources, targets = (each.tolist() for each in np.divmod(range(exact.size), len(exact)))
        batch = client.answer("/distances", {"sources": sources, "targets": targets})
        lower, upper = (
            as_array(batch[name]).reshape(exact.shape) for name in ("lower_bounds", "distances")
        )
        assert (lower <= exact).all() and (exact <= upper * ROUNDING).all()
        assert (upper <= oracle.stretch_bound * exact * ROUNDING).all()
        matrix = client.answer("/matrix", {"sources": vertices, "targets": vertices})
        assert np.array_equal(as_array(matrix["distances"]), upper)
        for target in vertices[:5]:
            assert client.answer(f"/distance?source=0&target={target}") == {
                "distance": batch["distances"][target],
                "lower_bound": batch["lower_bounds"][target],
                "version": oracle.info["id"],
            }

    check()


def test_labels_of_any_text_and_how_numbers_are_written(start, tmp_path):
    odd = "São Paulo & co/+?"
    oracle = streamoracle.build([(odd, "7", 12), ("7", "007", 0.5), ("x", "y", 1)], weight=3, k=1)
    oracle.save(tmp_path / "odd")
    client = start(tmp_path / "odd")
    reply = client.ask("/distance?" + urlencode({"source": odd, "target": 7}))
    assert reply.body.startswith(b'{"distance":12,')
    pairs = {"sources": [odd, 7, "7", "x"], "targets": ["007", "007", 7, odd]}
    assert client.answer("/distances", pairs)["distances"] == [12.5, 0.5, 0, None]
    reply = client.ask("/path?source=x&target=y")
    assert reply.status == 400 and "--paths" in reply.json["message"]


def test_a_batch_that_is_written_in_pieces(client, oracle):
    sources, targets = np.random.default_rng(0).integers(len(oracle), size=(2, 30_000))
    reply = client.answer("/distances", {"sources": sources.tolist(), "targets": targets.tolist()})
    assert np.array_equal(as_array(reply["distances"]), oracle.distances(sources, targets))


def test_replies_are_those_of_the_commands(client, file, oracle, tmp_path):
    sources, among = list(range(len(oracle))), [5, 9, 20, 9, 41]
    for name, vertices in (("sources", sources), ("among", among)):
        (tmp_path / name).write_text("".join(f"{vertex}\n" for vertex in vertices))
    many, some = ("--sources", tmp_path / "sources"), ("--among", tmp_path / "among", "-n", 3)
    for path, body, arguments in [
        ("/matrix", {"sources": sources, "targets": among}, [*many, "--targets", some[1]]),
        ("/nearest", {"source": 5, "among": among, "n": 3}, [5, *some]),
        ("/nearest", {"sources": sources, "among": among, "n": 3}, [*many, *some]),
        ("/path?source=5&target=20", None, [5, 20, "--length"]),
        ("/info", None, []),
    ]:
        printed = invoke_json(path[1:].partition("?")[0], file, *arguments)
        printed.pop("oracle", None)
        assert client.answer(path, body) == printed | {"version": oracle.info["id"]}


def test_paths_run_over_edges(client, graph):
    weights, exact = graph.matrix(), graph.exact()[5]
    assert np.isinf(exact).any()
    for target in range(graph.vertices):
        reply = client.answer(f"/path?source=5&target={target}")
        path = list(map(int, reply["path"]))
        if math.isinf(exact[target]):
            assert (path, reply["length"], reply["distance"]) == ([], None, None)
        else:
            assert (path[0], path[-1]) == (5, target)
            assert sum(weights[step] for step in pairwise(path)) == reply["length"]
            assert exact[target] <= reply["length"] <= reply["distance"]


@pytest.mark.parametrize("missing", [-1, None])
def test_an_answer_for_unknown_vertices(client, missing):
    body = {"sources": [1, "nowhere", 60], "targets": [1, 1, 1], "missing": missing}
    assert client.answer("/distances", body)["distances"] == [0, missing, missing]


def test_empty_lists(client):
    assert client.answer("/distances", {"sources": [], "targets": []})["distances"] == []
    assert client.answer("/matrix", {"sources": [1], "targets": []})["distances"] == [[]]
    assert client.answer("/matrix", {"sources": [], "targets": [1]})["distances"] == []
    assert client.answer("/nearest", {"source": 1, "among": []})["nearest"] == []
    assert client.answer("/nearest", {"sources": [], "among": [1]})["nearest"] == []
    assert client.answer("/nearest", {"sources": [1], "among": [], "n": 10**30})["nearest"] == [
        {"source": "1", "vertex": None, "distance": None}
    ]


def test_the_root_lists_every_route(client):
    paths = client.answer("/openapi.json")["paths"]
    described = {f"{method.upper()} {path}" for path in paths for method in paths[path]}
    assert client.answer("/")["routes"].keys() == described | {"GET /openapi.json"}


def test_the_description_fits_requests_and_replies(client):
    description = client.answer("/openapi.json")
    vertices = list(range(60))
    examples = {
        "/distance": [("?source=1&target=2", None), ("?source=1&target=x", None), ("", None)],
        "/distances": [("", {"sources": vertices, "targets": ["1"] * 60, "missing": None})],
        "/matrix": [("", {"sources": [1], "targets": each}) for each in (vertices, [1] * 10_001)],
        "/within": [("", {"source": 1, "limit": 5}), ("", {"sources": [1], "limit": 5})],
        "/nearest": [("", {"source": 1, "among": [1]}), ("", {"sources": vertices, "among": [1]})],
        "/snap": [("", {"points": [[7.1, 46]]})],
        "/path": [("?source=5&target=20", None)],
        "/info": [("", None)],
        "/": [("", None)],
        "/health": [("", None)],
    }
    assert description["paths"].keys() == {*examples, "/metrics"}

    def validate(value, part):
        schema = part["content"]["application/json"]["schema"]
        jsonschema.validate(value, schema | {"components": description["components"]})

    for path, requests in examples.items():
        for query, body in requests:
            operation = description["paths"][path]["post" if body else "get"]
            if body:
                validate(body, operation["requestBody"])
            reply = client.ask(path + query, body)
            validate(reply.json, operation["responses"][str(reply.status)])


def test_metrics(client, oracle):
    for path in ["/distance?source=1&target=2"] * 3 + ["/distance?source=1&target=x", "/a", "/b"]:
        client.ask(path)
    assert client.metric("requests_total", route="/distance", status="200") == 3
    assert client.metric("requests_total", route="/distance", status="404") == 1
    assert client.metric("requests_total", route="other", status="404") == 2
    assert client.metric("request_seconds_count", route="/distance") == 4
    assert client.metric("oracle_info", version=oracle.info["id"]) == 1
    assert client.metric("oracle_vertices") == len(oracle)
    assert [client.metric(name) for name in ("ready", "stale", "versions_total")] == [1, 0, 1]


def test_long_requests_do_not_block_short_ones(start, file, monkeypatch):
    release, matrix = threading.Event(), answers.matrix

    def held(version, asked):
        assert asked.pairs == 1 or release.wait(PATIENCE)
        return matrix(version, asked)

    monkeypatch.setattr(answers, "matrix", held)
    client, count = start(file), available_threads() + 2
    long = {"sources": [1] * 200, "targets": [2] * 200}
    with ThreadPoolExecutor(count) as pool:
        replies = [pool.submit(client.answer, "/matrix", long) for _ in range(count)]
        try:
            wait_until(lambda: client.metric("requests_in_progress") == count + 1)
            assert client.answer("/distance?source=1&target=1")["distance"] == 0
            assert client.answer("/path?source=1&target=1")["path"] == ["1"]
            assert client.answer("/matrix", {"sources": [1], "targets": [1]})["distances"] == [[0]]
            assert not any(reply.done() for reply in replies)
        finally:
            release.set()
    assert {len(reply.result()["distances"]) for reply in replies} == {200}


def test_a_limit_over_http(client, file, monkeypatch):
    oracle = streamoracle.build([(1, 2, 3), (2, 3, 4), (3, 4, 5)], weight=3, directed=True)
    oracle.save(file)
    client.await_version(oracle)
    found = client.answer("/within", {"source": 2, "limit": 4})
    assert found["within"] == [{"vertex": "2", "distance": 0}, {"vertex": "3", "distance": 4}]
    assert (found["source"], found["complete_to"]) == ("2", 4)
    found = client.answer("/within", {"sources": [1, 4], "among": [3], "limit": 9})
    assert found["within"] == [{"source": "1", "vertex": "3", "distance": 7}]
    matrix = {"sources": [1], "targets": [2, 3, "x"], "limit": 5, "missing": -1}
    assert client.answer("/matrix", matrix)["distances"] == [[3, None, -1]]
    assert not client.answer("/nearest", {"source": 1, "among": [4], "limit": 5})["nearest"]
    monkeypatch.setattr(answers, "MAX_NEAREST_ROWS", 3)
    for body, status in (
        ({"source": 1, "limit": 99}, 413),
        ({"sources": [1] * 1001, "limit": 0}, 413),
        ({"source": 1, "limit": -1}, 400),
    ):
        assert client.ask("/within", body).status == status
