"""New versions are swapped in whole, and bad ones are not."""

import asyncio
import threading
import weakref

import aiohttp
import numpy as np
import pytest

from streamoracle.server import versions
from tests.broker.base import HOST
from tests.engines.kafka.helpers import PATIENCE, wait_until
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
    loaded, load = [], versions.load

    def recording(path):
        loaded.append(weakref.ref(oracle := load(path)))
        return oracle

    monkeypatch.setattr(versions, "load", recording)
    client = start(file)
    client.answer("/matrix", {"sources": [1], "targets": [2]})
    other.save(file)
    client.await_version(other)
    client.answer("/matrix", {"sources": [1], "targets": [2]})
    wait_until(lambda: loaded[0]() is None, 10)
    assert len(loaded) == 2


def test_not_ready_while_loading_and_stale_while_a_check_hangs(start, file, other, monkeypatch):
    allowed, load = threading.Semaphore(0), versions.load
    monkeypatch.setattr(versions, "load", lambda path: allowed.acquire() and load(path))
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
    monkeypatch.delattr("streamoracle.oracle.layout.answer_one")
    assert client.ask("/distance?source=5&target=20").status == 200
