"""`run --from` and `run --follow`."""

import signal
import threading

import pytest

import streamoracle
from tests.engines.kafka.helpers import PATIENCE, assert_same_oracle, published_bounds, wait_until
from tests.support import invoke, invoke_json, random_graph

pytestmark = pytest.mark.kafka

EARLIER, LATER = random_graph(10, 300, 900, span=20), random_graph(11, 330, 40).take(slice(40))


def work(oracle):
    return sum(step["updates"] for step in oracle.info["ledger"])


@pytest.mark.parametrize("records", ["packed", "json"])
def test_from_the_published_oracle_or_one_built_from_a_file(topic, worker, records):
    topic.produce(EARLIER, 3, records)
    first = topic.run(shards=2)
    topic.produce(LATER, 3, records)
    expected = EARLIER.plus(LATER).build(from_oracle=first)
    for earlier in (topic.url, EARLIER.build()):
        oracle = topic.run(shards=2, from_oracle=earlier)
        assert_same_oracle(oracle, expected)
        assert work(oracle) < work(first)


def test_from_an_oracle_of_other_edges_is_refused(topic):
    topic.produce(EARLIER)
    with pytest.raises(streamoracle.InputError, match="does not extend"):
        topic.run(from_oracle=LATER.build())


def test_following_from_an_empty_topic_and_across_a_restart(topic, worker, spawn):
    topic.create(partitions=2)
    arguments = ("run", topic.url, "--follow", "--external-workers", "--shards", 2)
    arguments += ("--worker-wait", PATIENCE)
    follower = spawn(*arguments)
    follower.await_output("external workers")
    topic.produce(EARLIER)
    follower.await_edges(EARLIER)
    follower.send_signal(signal.SIGINT)
    assert follower.wait(PATIENCE) == 0

    topic.produce(LATER)
    info = invoke_json("info", topic.url)
    assert (info["lag"], info["run"]) == (2, None)
    assert "2 offsets are not covered yet" in invoke("info", topic.url).stdout

    follower = spawn(*arguments)
    follower.await_edges(whole := EARLIER.plus(LATER))
    assert "carrying on from the published oracle" in follower.output
    info = invoke_json("info", topic.url)
    assert (info["lag"], info["run"]["state"]) == (0, "running")
    assert info["kafka"]["offsets"] == {
        str(number): list(span) for number, span in topic.connection.spans(topic.name()).items()
    }
    oracle = streamoracle.load(topic.url)
    assert oracle.stretch_bound == 5
    assert_same_oracle(oracle, whole.build(from_oracle=EARLIER.build()))


def test_a_new_edge_shows_to_an_undisturbed_reader(apache_broker, topic, spawn, graphs, tmp_path):
    rome, answers, stop = graphs / "rome99.gr", [], threading.Event()
    invoke("produce", rome, topic.url)
    spawn("run", topic.url, "--follow").await_output("published")

    def keep_asking():
        while not stop.is_set():
            try:
                answers.append(published_bounds(topic.url, "1", "3000"))
            except Exception as error:
                answers.append(error)

    reader = threading.Thread(target=keep_asking)
    reader.start()
    # The two sketches lie in different blocks and both change, so a mixed version would show.
    versions, added = [streamoracle.build(rome)], tmp_path / "added.csv"
    lines = ["source,target,weight"]
    try:
        wait_until(lambda: answers)
        for weight in (9000, 7000, 5000, 3000):
            lines.append(f"1,3000,{weight}")
            added.write_text("\n".join(lines))
            versions.append(streamoracle.build([rome, added], from_oracle=versions[-1]))
            expected = versions[-1].bounds("1", "3000")
            assert expected != versions[-2].bounds("1", "3000")
            topic.append(lines[-1].encode())
            wait_until(lambda expected=expected: expected in answers)
    finally:
        stop.set()
        reader.join()
    assert set(answers) == {version.bounds("1", "3000") for version in versions}
