"""An exact follower: patches of changed edges, which every reader applies to its own labels."""

import base64
import json
import math
import random
import threading
import time

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test

import streamoracle
from streamoracle.kafka.client import topics
from streamoracle.kafka.client.connection import Record
from streamoracle.kafka.wire.pointers import oracle_topic
from streamoracle.live import chain, patches
from streamoracle.live.subscription import published_info
from tests.broker.base import free_port
from tests.engines.kafka.helpers import (
    PATIENCE,
    Witness,
    assert_same_oracle,
    published_bounds,
    wait_until,
)
from tests.engines.kafka.roads import Roads, follows, grid, offsets_of
from tests.engines.kafka.test_definitions import validate
from tests.formats.records.helpers import edge, encoded, event
from tests.live.test_live import await_sent_bases, counting_reads
from tests.server.helpers import Server
from tests.support import SAMPLES, invoke

pytestmark = pytest.mark.kafka

_ends = st.integers(0, 24) | st.integers(0, 40).map(lambda n: f"v{n}" if n % 2 else n)
_weights = st.integers(0, 40) | st.sampled_from([0.5, 2**33, math.inf])


def is_patch(oracle):
    return oracle.info["ledger"][-1]["phase"] == "update"


def manifest_of(topic):
    return oracle_topic(topic.connection).current()


def assert_same_version(oracle, expected):
    assert_same_oracle(oracle, expected)
    assert oracle.info["id"] == expected.info["id"]


@pytest.mark.filterwarnings("ignore:Do not use the `random`")  # the worker's threads do
@pytest.mark.parametrize(
    ("directed", "changelog", "layout"),
    [
        (True, True, None),
        (False, True, None),
        (True, False, None),
        (True, True, "search"),
        (False, True, "search"),
    ],
)
def test_after_any_changes_all_readers_agree_with_scipy(
    topic, worker, monkeypatch, directed, changelog, layout
):
    """One follower's topic goes through all examples, so each starts where the last one ended."""
    limits = {"MOST_PATCHES": 8, "MOST_STOPS": 4, "PATCH_SHARE": 50, "_RECENT": 2, "_MERGED": 3}
    for name, value in limits.items():
        monkeypatch.setattr(chain, name, value)
    roads, town = Roads(topic, directed, changelog, partitions=2), grid(5)
    roads.options["layout"] = layout
    roads.send(town)
    bases, kinds, chance = set(), [], random.Random(0)

    class Following(RuleBasedStateMachine):
        @rule()
        def change_in_every_way(self):
            self.publish([*roads.random_changes(chance, 4), town[0]])

        @rule(road=st.sampled_from(town), weight=_weights)
        def reweigh(self, road, weight):
            self.publish([(road[0], (*road[1][:2], weight))])

        @rule(road=st.sampled_from(town), key=st.integers(40, 50), weight=_weights)
        def lay_in_parallel(self, road, key, weight):
            self.publish([(key, (*road[1][:2], weight))])

        @rule(keys=st.lists(st.integers(0, 60), max_size=3))
        def delete(self, keys):
            self.publish([*((key, None) for key in keys), (61, (0, 0, 1))])

        @rule(changes=st.lists(st.tuples(st.integers(0, 60), st.tuples(_ends, _ends, _weights))))
        def lay_or_move(self, changes):
            self.publish([*changes[:4], town[0]])

        @rule(pair=st.tuples(st.integers(0, 24), st.integers(0, 24)).map(lambda p: map(str, p)))
        def read(self, pair):
            (u, v), followed = pair, state["followed"]
            state["reader"] = state["reader"].refresh()
            for reader in (state["reader"], streamoracle.load(topic.url)):
                roads.check(reader)
                assert_same_version(reader, followed)
            assert published_bounds(topic.url, u, v) == followed.bounds(u, v)

        def publish(self, changes):
            roads.send(changes)
            state["followed"] = followed = next(versions)
            await_sent_bases()
            assert offsets_of(followed.info) == roads.offsets
            roads.check(followed)
            validate("publication", topics.encode("publication", manifest := manifest_of(topic)))
            bases.add(manifest["directory"][0])
            kinds.append(is_patch(followed))

    with topic.follow(**roads.options) as versions:
        state = {"followed": next(versions), "reader": (first := streamoracle.load(topic.url))}
        steps = settings(max_examples=4, stateful_step_count=12, phases=["generate"])
        run_state_machine_as_test(Following, settings=steps)
    assert sum(kinds) > 0.9 * len(kinds) > 15
    assert len(bases) > 1
    roads.check(first)
    roads.check(first.refresh())
    fresh = topic.run(**roads.options)
    assert fresh.info["fingerprint"] == state["followed"].info["fingerprint"]


def test_patches_are_small_and_merged_and_a_successor_carries_on(topic, worker, monkeypatch):
    for name, value in {"PATCH_SHARE": 50, "_RECENT": 2, "_MERGED": 4}.items():
        monkeypatch.setattr(chain, name, value)
    (roads := Roads(topic)).send(town := grid(20))
    with topic.follow(**roads.options) as versions:
        next(versions)
        far_behind = streamoracle.load(topic.url)
        for step in range(7):
            reader = streamoracle.load(topic.url) if step == 6 else None
            roads.send([(step, (*town[step][1][:2], 99)), (1000 + step, (step, 50 + step, 1))])
            followed = next(versions)
            await_sent_bases()
    assert len(manifest_of(topic)["patches"]) == 4  # one for the first four
    with counting_reads() as sizes:
        assert_same_version(reader.refresh(), followed)
    assert 0 < sum(sizes) < 4000
    assert_same_version(far_behind.refresh(), followed)

    roads.send([(key, None) for key in (1000, 30, 31)])
    with topic.follow(witness := Witness(), changelog=True) as versions:
        carried_on = next(versions)
    assert is_patch(carried_on)
    assert witness.heard("carrying on")
    roads.check(carried_on)
    assert_same_version(reader.refresh(), carried_on)
    invoke("verify", topic.url, "--changelog")


def test_versions_go_on_while_a_new_order_is_sent(topic, worker, monkeypatch, tmp_path):
    def held_up(*arguments):
        begun.set()
        assert allowed.wait(PATIENCE)
        return send_base(*arguments)

    begun, allowed, send_base = threading.Event(), threading.Event(), chain.send_base
    monkeypatch.setattr(chain, "send_base", held_up)
    monkeypatch.setattr(chain, "PATCH_SHARE", 1000)
    monkeypatch.setattr(chain, "MOST_STOPS", 1000)
    roads, chance, witness = Roads(topic), random.Random(0), Witness()
    roads.send(grid(12))

    def change():
        roads.send(list(roads.random_changes(chance, 3)))
        return next(versions)

    with topic.follow(witness, output=tmp_path / "o", **roads.options) as versions:
        next(versions)
        roads.send([(1000 + at, (at, 143 - at, 1)) for at in range(0, 60, 3)])
        next(versions)
        wait_until(lambda: change() and begun.is_set())
        roads.check(change())
        reader = streamoracle.load(topic.url)
        allowed.set()
        wait_until(lambda: change() and witness.heard("a new order"))
        followed = change()
    roads.check(followed)
    for other in (
        reader.refresh(),
        streamoracle.load(topic.url),
        streamoracle.load(tmp_path / "o"),
    ):
        assert_same_version(other, followed)


def test_what_new_records_cannot_tell_is_found_by_a_survey(topic, worker, monkeypatch):
    def send(*values):
        topic.connection.append(topic.name(), 0, [Record(None, encoded(each)) for each in values])

    monkeypatch.setattr(patches, "MOST_OPENED", 2)
    topic.create()
    send(edge("a", "b", 5), edge("b", "c", 1))
    with topic.follow(exact=True, changelog=True) as versions:
        next(versions)
        send(event("u", edge("a", "b", 5), edge("a", "b", 8)))
        assert next(versions).distance("a", "c") == 9
        send(event("t", None, None), event("c", None, edge("a", "b", 2)))
        truncated = next(versions)
        send(*(event("c", None, edge("a", end, 1)) for end in "xyz"))
        rebuilt = next(versions)
        send(event("c", None, edge("x", "b", 0)))
        last = next(versions)
    assert (truncated.distance("a", "b"), truncated.distance("b", "c")) == (2, math.inf)
    assert [is_patch(each) for each in (truncated, rebuilt, last)] == [True, False, True]
    assert (set(last), last.distance("a", "b")) == (set("abxyz"), 1)


def test_a_follower_of_a_graph_with_hubs_searches_and_sends_patches(topic, worker, tmp_path):
    roads, chance, witness = Roads(topic), random.Random(0), Witness()
    roads.send(follows(800))
    assert topic.run(**roads.options).info["layout"] == "pruned"
    with topic.follow(witness, output=tmp_path / "o", **roads.options) as versions:
        assert next(versions).info["layout"] == "pruned"  # which is up to date
        roads.send([(0, None)])
        first, reader = next(versions), streamoracle.load(topic.url)
        for _ in range(3):
            roads.send(list(roads.random_changes(chance, 20)))
            followed = next(versions)
            assert is_patch(followed)
    assert first.info["layout"] == "search"
    assert "made again for every change" in first.info["layout_reason"]
    assert witness.heard("to search")
    for other in (
        reader.refresh(),
        streamoracle.load(topic.url),
        streamoracle.load(tmp_path / "o"),
    ):
        roads.check(other)
        assert_same_version(other, followed)
    assert published_bounds(topic.url, "5", "700") == followed.bounds(5, 700)
    invoke("verify", topic.url, "--changelog")


def test_a_follower_whose_graph_grows_hubs_says_that_it_changes_layout(topic, worker):
    (roads := Roads(topic)).send((changes := follows(1600))[:50])
    with topic.follow(witness := Witness(), **roads.options) as versions:
        assert next(versions).info["layout"] == "tree"
        roads.send(changes[50:])
        wait_until(lambda: offsets_of(next(versions).info) == roads.offsets)
    assert streamoracle.load(topic.url).info["layout"] == "search"
    assert witness.heard("to search")


@pytest.mark.parametrize("layout", ["tree", "pruned", "search"])
def test_a_restarted_follower_goes_straight_on(topic, worker, layout):
    (roads := Roads(topic)).send(grid(6))
    with topic.follow(layout=layout, **roads.options) as versions:
        next(versions)
    before = manifest_of(topic)["directory"]
    with topic.follow(layout=layout, **roads.options) as versions:
        roads.check(next(versions))
        assert manifest_of(topic)["directory"] == before
        roads.send([(0, (0, 1, 77))])
        roads.check(changed := next(versions))
    assert offsets_of(changed.info) == roads.offsets


def test_the_default_method_says_that_exact_would_not_build_from_nothing(topic, worker):
    (roads := Roads(topic)).send(grid(2))
    with topic.follow(witness := Witness(), changelog=True) as versions:
        for weight in range(10, 14):
            assert not witness.heard("with --exact")
            roads.send([(0, (0, 1, weight))])
            next(versions)
    assert witness.heard("with --exact")


def test_a_topic_of_changes_alone_does_not_replace_an_oracle_from_elsewhere(topic):
    (roads := Roads(topic)).send([(0, (0, 1, 5))])
    earlier = streamoracle.build([(0, 1, 1), (1, 2, 1)], exact=True)
    with (
        topic.follow(from_oracle=earlier, **roads.options) as versions,
        pytest.raises(streamoracle.InputError, match="does not extend"),
    ):
        next(versions)


@pytest.mark.parametrize("sample", ["kafka-3", "kafka-4"])
def test_the_sample_of_patches_of_edges(topic, sample):
    """The arcs a to b, 1.5 and b to é, 2; then a to b, 4; then é to a new 7, 1."""
    topic.connection.create(topics.topic("oracle", topic.name()))
    for partition, key, value in json.loads((SAMPLES / sample / "oracle-topic.json").read_text()):
        record = Record(key.encode(), base64.b64decode(value))
        topic.connection.append(topic.name("oracle"), partition, [record])
    oracle = streamoracle.load(topic.url)
    assert (oracle.distance("a", 7), oracle.distance(7, "a")) == (7, math.inf)


def survive_kills(topic, spawn, kills, seed=0):
    """Kill a follower and a server in turn, between versions and during them."""
    roads, chance = Roads(topic, directed=True), random.Random(seed)
    roads.send(grid(8))
    flags = "--exact", "--directed", "--changelog", "--external-workers", "--worker-wait", PATIENCE

    def await_server():
        wait_until(lambda: offsets_of(server.answer("/info")) == roads.offsets)

    def start_follower():
        return spawn("run", topic.url, "--follow", *flags)

    def start_server():
        started = Server(spawn("serve", topic.url, "--port", free_port()))
        started.await_health(status="ok")
        return started

    follower, server = start_follower(), start_server()
    for number in range(kills):
        for _ in range(3):
            roads.send(list(roads.random_changes(chance, 4)))
            time.sleep(chance.uniform(0, 0.1))
        if number % 4 > 1:
            await_server()
        victim = server.process if number % 2 else follower
        victim.kill()
        victim.wait()
        roads.check(streamoracle.load(topic.url))
        roads.send(list(roads.random_changes(chance, 4)))
        follower, server = (follower, start_server()) if number % 2 else (start_follower(), server)
        await_server()
        labels = list(streamoracle.load(topic.url))
        served = server.answer("/matrix", {"sources": labels, "targets": labels})["distances"]
        answers = np.nan_to_num(np.array(served, float), nan=np.inf)
        assert np.array_equal(answers, roads.distances(labels, roads.offsets))
        wait_until(lambda: server.answer("/info")["id"] == published_info(topic.url, None)["id"])  # noqa: B023


@pytest.mark.slow
def test_a_follower_and_a_server_may_be_killed_at_any_time(topic, worker, spawn):
    survive_kills(topic, spawn, kills=4)
