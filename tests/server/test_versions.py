"""New versions are swapped in whole, and bad ones are not."""

import asyncio
import gc
import json
import os
import resource
import threading
import time
import weakref
from contextlib import ExitStack

import aiohttp
import numpy as np
import pytest

from streamoracle.server import origins, versions
from tests.broker.base import HOST
from tests.engines.kafka.helpers import PATIENCE, wait_until
from tests.server.helpers import Reply, post, serving, stalled
from tests.support import random_graph


@pytest.fixture(scope="module")
def other(graph):
    return graph._replace(weights=graph.weights * 2).build(paths=True)


def test_no_request_is_dropped_or_mixed_while_versions_change(start, tmp_path):
    graph, file = random_graph(0, 30, 200), tmp_path / "served.oracle"
    scaled = [graph._replace(weights=graph.weights * factor) for factor in range(1, 7)]
    oracles = [each.build(k=1) for each in scaled]
    truth = {oracle.info["id"]: each.exact() for oracle, each in zip(oracles, scaled, strict=True)}
    oracles[0].save(file)
    client, seen = start(file), set()
    order = list(truth)

    async def ask_until_the_last(session, seed):
        random, version = np.random.default_rng(seed), order[0]
        while version != order[-1]:
            sources, targets = random.integers(30, size=(2, 1 if seed % 2 else 50)).tolist()
            if seed % 2:
                asking = session.get(f"/distance?source={sources[0]}&target={targets[0]}")
            else:
                asking = session.post("/distances", json={"sources": sources, "targets": targets})
            async with asking as response:
                reply = await response.json()
            assert order.index(reply["version"]) >= order.index(version)
            seen.add(version := reply["version"])
            distances = reply.get("distances") or [reply["distance"]]
            assert distances == truth[version][sources, targets].tolist()

    def publish():
        for earlier, oracle in zip(order, oracles[1:], strict=False):
            wait_until(lambda earlier=earlier: earlier in seen)
            oracle.save(file)

    async def run():
        async with aiohttp.ClientSession(f"http://{HOST}:{client.port}") as session:
            askers = (ask_until_the_last(session, seed) for seed in range(32))
            await asyncio.wait_for(asyncio.gather(asyncio.to_thread(publish), *askers), PATIENCE)

    asyncio.run(run())
    assert seen == truth.keys()


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda content: b"", "is not an oracle"),
        (lambda content: content[:-100], "is truncated"),
        (lambda content: content[:200] + b"\xff" * 8 + content[208:], "fails its checksum"),
        (None, "No such file"),
    ],
)
def test_a_bad_file_does_not_displace_the_good_one(client, file, oracle, other, damage, words):
    other.save(file.parent / "other")
    content = (file.parent / "other").read_bytes()
    question = {"sources": [5] * 60, "targets": list(range(60))}
    before = client.answer("/distances", question)
    if damage:
        file.write_bytes(damage(content))  # in place, as `cp` does
    else:
        file.unlink()
    wait_until(lambda: words in client.answer("/health").get("message", ""))
    health = client.answer("/health")
    assert (health["status"], health["version"]) == ("stale", oracle.info["id"])
    assert str(file) in health["message"]
    assert client.metric("stale") == 1 and client.metric("failed_checks_total") >= 1
    assert client.answer("/distances", question) == before

    file.write_bytes(content)
    client.await_version(other)
    doubled = [each and 2 * each for each in before["distances"]]
    assert client.answer("/distances", question)["distances"] == doubled
    assert client.metric("stale") == 0


def test_a_file_is_read_once_and_an_old_version_is_freed(start, file, other, monkeypatch):
    loaded, load = [], origins.open_oracle

    def recording(path):
        loaded.append(weakref.ref(oracle := load(path)))
        return oracle

    monkeypatch.setattr(origins, "open_oracle", recording)
    client = start(file)
    client.answer("/matrix", {"sources": [1], "targets": [2]})
    other.save(file)
    client.await_version(other)
    client.answer("/matrix", {"sources": [1], "targets": [2]})
    wait_until(lambda: loaded[0]() is None, 10)
    assert len(loaded) == 2


def test_a_version_goes_with_its_last_request_however_that_ends(start, file, other, monkeypatch):
    loaded, load = [], origins.open_oracle
    monkeypatch.setattr(
        origins,
        "open_oracle",
        lambda path: loaded.append(weakref.ref(each := load(path))) or each,
    )
    large = {"sources": [5] * 2000, "targets": [20] * 2000}
    requests = [
        ("/distance?source=1&target=2", None),
        ("/distance?source=1&target=x", None),
        ("/path?source=5&target=20", None),
        ("/path?source=5&target=x", None),
        ("/info", None),
        ("/matrix", "{"),
        ("/matrix", '{"sources": [1], "targets": ["x"]}'),
        ("/matrix", json.dumps({"sources": [1] * 200, "targets": [2] * 200})),
        ("/matrix", json.dumps({"sources": [1] * 200, "targets": ["x"] * 200})),
        ("/nearest", '{"sources": [1], "among": [2]}'),
    ]
    client = start(file)
    other.save(file)  # the compiler, which only the first may need, leaves garbage behind
    client.await_version(other)
    with ExitStack() as stack:
        gc.disable()
        stack.callback(gc.enable)
        for path, body in requests:
            idle = stack.enter_context(client.connect())
            idle.request("POST" if body else "GET", path, body)
            assert Reply.read(idle).status in (200, 400, 404)
        stalled(client.port, post("/matrix", large)).close()
        stack.enter_context(stalled(client.port, post("/matrix", large))).recv(1)
        os.utime(file)
        wait_until(lambda: len(loaded) == 3 and loaded[1]() is None, 30)
        assert client.metric("versions_held") == 1


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")
def test_without_room_for_a_version_the_last_one_stays(file, oracle, other, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    with serving(file, tmp_path, TMPDIR=str(scratch)) as server:
        server.await_version(oracle)
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (2000, limits[1]))
        other.save(file)
        health = server.await_health(status="stale", version=oracle.info["id"])
        assert f"{scratch} has no room" in health["message"]
        assert server.ask("/distance?source=5&target=20").status == 200
        wait_until(lambda: not list(scratch.iterdir()))
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, limits)
        server.await_version(other)


def test_a_file_is_as_old_as_its_last_change_and_has_no_lag(start, file):
    os.utime(file, (made := time.time() - 3600, made))
    client = start(file)
    health = client.answer("/health")
    assert 3600 <= health["age_seconds"] <= client.metric("oracle_age_seconds") + 0.001
    assert client.metric("oracle_age_seconds") <= time.time() - made + 0.001
    assert health["lag"] is health["follower_alive"] is client.metric("oracle_lag") is None


def test_not_ready_while_loading_and_stale_while_a_check_hangs(start, file, other, monkeypatch):
    allowed, load = threading.Semaphore(0), origins.open_oracle
    monkeypatch.setattr(origins, "open_oracle", lambda path: allowed.acquire() and load(path))
    client = start(file, wait=False)
    for path in ("/health", "/distance?source=1&target=2"):
        reply = client.ask(path)
        assert (reply.status, reply.json["error"]) == (503, "not_ready")
        assert reply.headers["Retry-After"] == "1"
    assert client.metric("ready") == 0

    allowed.release()
    client.await_health(status="ok")
    other.save(file)
    monkeypatch.setattr(versions, "STALE_SECONDS", 0.2)
    assert "has not ended" in client.await_health(status="stale")["message"]
    assert client.metric("seconds_since_check") > 0.2
    allowed.release()
    client.await_version(other)


def test_single_queries_are_compiled_before_the_first_request(client, monkeypatch):
    monkeypatch.delattr("streamoracle.index.sketch_index.answer_one")
    assert client.ask("/distance?source=5&target=20").status == 200
