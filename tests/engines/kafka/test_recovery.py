"""Whatever happens on the way, a run ends with the answers of `replay`."""

import asyncio
import math
import signal
import threading
from itertools import count

import numpy as np
import psutil
import pytest

import streamoracle
from streamoracle.engines.kafka.control.dispatch import Dispatcher
from streamoracle.engines.kafka.control.worker_pool import starting_early
from streamoracle.engines.kafka.engine import KafkaEngine
from streamoracle.engines.kafka.worker.agent import ShardAgent
from streamoracle.kafka.client import faults
from streamoracle.kafka.client.connection import Record
from streamoracle.oracle.oracle import snapshot_of
from streamoracle.request.request import Workers
from tests.engines.kafka.helpers import Witness, assert_same_oracle, published_bounds, wait_until
from tests.support import assert_keeps_its_guarantee, invoke, invoke_json, random_graph

pytestmark = [pytest.mark.kafka, pytest.mark.slow, pytest.mark.usefixtures("apache_broker")]


@pytest.fixture
def checkpoint_now(monkeypatch):
    """An action that makes a checkpoint due after the pass, however slow the machine is."""

    def once(engine, progress):
        monkeypatch.setattr(KafkaEngine, "checkpoint", usual)
        engine._schedule._saved_at = -math.inf
        usual(engine, progress)

    usual = KafkaEngine.checkpoint
    return lambda step: monkeypatch.setattr(KafkaEngine, "checkpoint", once)


def in_mid_pass(action):
    return lambda step: threading.Timer(step.seconds / 2, action).start()


def lose_shard(topic, shard):
    """A stray command to open the shard makes its worker drop the tables."""
    commands = topic.name("commands", 2)
    stray = topic.records(commands)[0].value.replace(b'"session":"', b'"session":"stray')
    topic.connection.append(commands, shard, [Record(None, stray)])


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def own_workers(topic):
    living = [each for each in psutil.Process().children() if not has_ended(each)]
    return [each for each in living if topic.url in each.cmdline()]


def test_a_worker_is_killed_in_mid_pass(topic, spawn, checkpoint_now, slow_graph, slow_oracle):
    topic.produce(slow_graph, partitions=2)
    victim, survivor = spawn("worker", topic.url), spawn("worker", topic.url)
    witness = Witness(
        {
            1: lambda step: wait_until(
                lambda: "holding" in victim.output and "holding" in survivor.output
            ),
            3: checkpoint_now,
            5: in_mid_pass(victim.kill),
        }
    )
    assert_same_oracle(topic.run(witness, shards=4, edge_cache=0), slow_oracle)
    assert witness.heard(f":{survivor.pid}")
    assert witness.heard("goes on from its checkpoint")


def test_a_worker_joins(topic, worker, spawn, checkpoint_now, slow_graph, slow_oracle):
    topic.produce(slow_graph)

    def join(step):
        spawn("worker", topic.url).await_output("holding shards")

    witness = Witness({2: checkpoint_now, 4: join})
    oracle = topic.run(witness, shards=2, edge_cache=0)
    assert_same_oracle(oracle, slow_oracle)
    assert len(oracle.info["kafka"]["worker_entries"]) == 2
    assert witness.heard("goes on from its checkpoint")


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_a_run_replaces_its_own_worker(topic, monkeypatch, slow_graph, slow_oracle, fault):
    def ask(dispatcher, shards, order):
        """So that only the frozen worker meets a short patience, and not one that is starting."""
        if impatient:
            dispatcher._patience, kill_all = 4, dispatcher._on_silence
            dispatcher._on_silence = lambda: (kill_all(), setattr(dispatcher, "_patience", 1000))
            impatient.clear()
        return real_ask(dispatcher, shards, order)

    real_ask, impatient = Dispatcher.ask, []
    monkeypatch.setattr(Dispatcher, "ask", ask)
    topic.produce(slow_graph)

    def kill(step):
        (child,) = own_workers(topic)
        child.send_signal(fault)
        if fault == signal.SIGSTOP:
            impatient.append(child)

    witness = Witness({2: kill})
    assert_same_oracle(topic.run(witness, workers=Workers(), edge_cache=50), slow_oracle)
    assert witness.heard("shard 0 starts again")


@pytest.mark.parametrize("epsilon", [0, 0.5])
def test_a_shard_is_lost_while_its_rows_are_read(topic, worker, monkeypatch, epsilon):
    graph, real_read = random_graph(5, 150, 600, span=8), KafkaEngine.read_blocks
    topic.produce(graph)
    undisturbed = topic.run(shards=2, edge_cache=100, epsilon=epsilon)

    def read_blocks(engine, tables, blocks):
        for number, fetch in enumerate(real_read(engine, tables, blocks)):
            if number == 3:
                lose_shard(topic, 1)
            yield fetch

    monkeypatch.setattr(KafkaEngine, "block_entries", 200)
    monkeypatch.setattr(KafkaEngine, "read_blocks", read_blocks)
    oracle = topic.run(witness := Witness(), shards=2, edge_cache=100, epsilon=epsilon)
    assert witness.heard("shard 1 starts again")
    assert "recovery" in [step["phase"] for step in oracle.info["ledger"]]
    assert_same_oracle(oracle, undisturbed)
    assert_keeps_its_guarantee(oracle, graph.exact())


def test_a_worker_is_killed_with_a_posted_order(topic, monkeypatch):
    def post_and_kill(dispatcher, shards, order):
        monkeypatch.setattr(Dispatcher, "post", real_post)
        real_post(dispatcher, shards, order)
        own_workers(topic)[0].kill()

    graph, real_post = random_graph(5, 150, 600, span=8), Dispatcher.post
    topic.produce(graph)
    expected = graph.build()
    monkeypatch.setattr(KafkaEngine, "block_entries", 100)
    monkeypatch.setattr(Dispatcher, "post", post_and_kill)
    topic.run(witness := Witness(), workers=Workers())
    assert witness.heard("shard 0 starts again")
    assert_same_oracle(streamoracle.load(topic.url), expected)


def test_a_run_interrupted_while_publishing_leaves_the_oracle_before(topic, worker, monkeypatch):
    def interrupt_the_second(dispatcher, shards, order):
        real_post(dispatcher, shards, order)
        if next(posts) == 1:
            raise KeyboardInterrupt

    graph, real_post, posts = random_graph(5, 150, 600, span=8), Dispatcher.post, count()
    topic.produce(graph)
    before, published = topic.run(), topic.connection.spans(topic.name("oracle"))
    monkeypatch.setattr(KafkaEngine, "block_entries", 20)
    monkeypatch.setattr(Dispatcher, "post", interrupt_the_second)
    with pytest.raises(KeyboardInterrupt):
        topic.run(seed=1)
    assert topic.connection.spans(topic.name("oracle"))[1].stop > published[1].stop
    assert_same_oracle(streamoracle.load(topic.url), before)
    topic.run(seed=1, resume=True)
    assert_same_oracle(streamoracle.load(topic.url), graph.build(seed=1))


def test_a_refused_run_ends_the_worker_that_it_started_early(topic):
    with pytest.raises(streamoracle.StreamOracleError), starting_early(topic.url):
        early = wait_until(lambda: own_workers(topic))[0]
        topic.run(workers=Workers())  # the topic does not exist
    assert not early.is_running()


def test_tables_are_read_again_when_a_late_distance_needs_eight_bytes(topic, worker, monkeypatch):
    """The first reading is dropped part way, with a command out and narrow blocks published."""
    monkeypatch.setattr(KafkaEngine, "block_entries", 20)
    graph = random_graph(5, 150, 600, span=8)
    far = (graph.sources == 75) | (graph.targets == 75)
    graph = graph._replace(weights=np.ceil(graph.weights) + far * 2.0**31)
    topic.produce(graph)
    oracle = topic.run(witness := Witness(), shards=2)
    assert snapshot_of(oracle).mapped.arrays["levels"][75] < 2  # so that no earlier block is wide
    assert not witness.heard("starts again")
    assert_keeps_its_guarantee(oracle, graph.exact())
    assert_same_oracle(streamoracle.load(topic.url), oracle)
    assert published_bounds(topic.url, "0", "75") == oracle.bounds(0, 75)


def test_an_earlier_checkpoint_is_not_taken_for_finished_tables(topic, worker, monkeypatch):
    """A worker that has lost its shard without knowing it may yet write an old checkpoint."""
    real_read = KafkaEngine.read_blocks
    topic.produce(random_graph(5, 150, 600, span=8))

    def read_blocks(engine, tables, blocks):
        if len(tables) > 1:
            engine._end_phase()
            engine._save_tables(engine._checkpoint_name.partition("/")[0])
            lose_shard(topic, 1)
        return real_read(engine, tables, blocks)

    monkeypatch.setattr(KafkaEngine, "read_blocks", read_blocks)
    with pytest.raises(streamoracle.StreamOracleError, match="lost with its checkpoint"):
        topic.run(shards=2, edge_cache=100, epsilon=0.5)


def test_a_shard_lost_in_a_hop_limited_phase_makes_up_its_hops(topic, tmp_path, monkeypatch):
    graph, real_sweep, sweeps = random_graph(5, 150, 600, span=8), KafkaEngine.sweep, count()
    topic.produce(graph)
    question = "sssp", "--from-vertex", 0, "--hops", 4, "--edge-cache", 0

    def sweep(engine):
        if next(sweeps) == 2:
            lose_shard(topic, 0)
        return real_sweep(engine)

    monkeypatch.setattr(KafkaEngine, "sweep", sweep)
    answer = invoke(*question, topic.url, "--shards", 2, "--threads", 1)
    assert answer.stderr.count("(recovery)") == 2
    assert answer.stdout == invoke(*question, graph.write(tmp_path / "graph.csv")).stdout


def test_the_controller_is_killed_and_resumed(topic, spawn, tmp_path):
    graph = random_graph(6, 1500, 6000, span=5)
    topic.produce(graph)
    arguments = ("run", topic.url, "--edge-cache", 0, "-k", 2, "-o", tmp_path / "graph.oracle")
    controller = spawn(*arguments)
    workers = wait_until(psutil.Process(controller.pid).children)
    wait_until(lambda: topic.connection.spans(topic.name("progress")).get(0, (0, 0))[1] > 1)
    controller.kill()
    assert len(workers) == 1
    wait_until(lambda: has_ended(workers[0]))
    topic.append(b"0,1500,1")  # beyond the range that the run froze

    assert invoke_json("info", topic.url)["run"]["process"] == controller.pid
    said = invoke(*arguments, "--resume").stderr
    assert "resuming after pass" in said
    assert "resuming after pass 0" not in said
    assert "shard 0 goes on from its checkpoint" in said
    assert_same_oracle(streamoracle.load(topic.url), graph.build(k=2))


def test_resuming_with_other_options_is_refused(topic, worker, slow_graph, slow_oracle):
    def interrupt(step):
        raise KeyboardInterrupt

    topic.produce(slow_graph)
    with pytest.raises(KeyboardInterrupt):
        topic.run(Witness({1: interrupt}), edge_cache=0)
    with pytest.raises(streamoracle.InputError, match="seed was 0 and is now 1"):
        topic.run(resume=True, seed=1)
    assert_same_oracle(topic.run(resume=True, shards=2), slow_oracle)
    topic.run(witness := Witness(), resume=True, shards=2)
    assert witness.heard("no run was interrupted")


def test_the_broker_restarts(restartable_broker, topic, monkeypatch, slow_graph, slow_oracle):
    def restart(step):
        restartable_broker.shut_down()
        monkeypatch.setattr(faults, "OUTAGE_SECONDS", 0.5)  # a run waits longer than a query
        restarting.start()

    topic.produce(slow_graph)
    restarting, witness = threading.Thread(target=restartable_broker.start), Witness({2: restart})
    try:
        oracle = topic.run(witness, workers=Workers(), edge_cache=0)
    finally:
        monkeypatch.undo()
        if restarting.is_alive():
            restarting.join()
    assert_same_oracle(oracle, slow_oracle)


def test_a_worker_starts_faust_again_when_it_stalls(topic, worker, monkeypatch):
    async def receive(agent, stream):
        if next(agents) == 0:
            await asyncio.Event().wait()
        await real_receive(agent, stream)

    real_receive, agents = ShardAgent._receive, count()
    monkeypatch.setattr(ShardAgent, "_receive", receive)
    monkeypatch.setattr("streamoracle.engines.kafka.worker.process._STALLED_LOOKS", 10)
    topic.append(b"a,b,2")
    assert topic.run().distance("a", "b") == 2
    assert next(agents) > 1


def test_commands_are_duplicated(topic, worker, slow_graph, slow_oracle):
    def send_all_again(step):
        for record in topic.records(name := topic.name("commands", 2)):
            topic.connection.append(name, record.partition, [Record(None, record.value)])

    topic.produce(slow_graph)
    witness = Witness({1: send_all_again, 4: send_all_again})
    assert_same_oracle(topic.run(witness, shards=2, edge_cache=0), slow_oracle)
    assert not witness.heard("starts again")


def test_edges_produced_meanwhile_are_left_for_the_next_run(topic, worker, slow_graph, slow_oracle):
    later = random_graph(7, 1100, 500)
    topic.produce(slow_graph, partitions=2)
    witness = Witness({1: lambda step: topic.produce(later)})
    assert_same_oracle(topic.run(witness, edge_cache=0), slow_oracle)
    assert invoke_json("info", topic.url)["lag"] == 2
    assert_same_oracle(topic.run(), slow_graph.plus(later).build())
