"""A shard's checkpoints, in the Faust table of a real agent."""

import asyncio
import os

import pytest

from streamoracle.engines.kafka.worker.agent import ShardAgent
from streamoracle.engines.kafka.worker.checkpoints import CheckpointMissingError, Checkpoints
from streamoracle.engines.kafka.worker.status import WorkerSetup
from streamoracle.kafka.client import topics
from streamoracle.kafka.client.connection import RECORD_BYTES, Record
from streamoracle.methods.registry import table_named

pytestmark = [pytest.mark.kafka, pytest.mark.usefixtures("apache_broker")]


@pytest.fixture
def on_a_new_worker(topic):
    """Call a function with the checkpoints that a worker recovers from the changelog."""
    roles = ("reports", "checkpoints", "commands")
    topic.connection.create(*(topics.topic(role, topic.name()) for role in roles))

    async def work(act):
        agent = ShardAgent(topic.connection, 1, WorkerSetup(table_named, 1, print))
        await agent.app.start()
        try:
            return await asyncio.to_thread(act, Checkpoints(topic.connection, agent._table, 0))
        finally:
            await agent.app.stop()

    return lambda act: asyncio.run(work(act))


def test_only_changes_are_sent_and_only_a_sound_checkpoint_comes_back(topic, on_a_new_worker):
    large, old, new = os.urandom(3 * RECORD_BYTES), os.urandom(5000), os.urandom(5000)

    def save_twice(checkpoints):
        return [checkpoints.save("name", [large, part]) for part in (old, new)]

    first, second = on_a_new_worker(save_twice)
    assert first > len(large)
    assert len(new) < second < 2 * len(new)
    assert on_a_new_worker(lambda checkpoints: list(checkpoints.load("name"))) == [large, new]
    with pytest.raises(CheckpointMissingError):
        on_a_new_worker(lambda checkpoints: list(checkpoints.load("another")))

    changelog = {record.key: record.value for record in topic.records(topic.name("checkpoints"))}
    assert old not in changelog.values()
    (key,) = [key for key, value in changelog.items() if value == new]
    topic.connection.append(topic.name("checkpoints"), 0, [Record(key, old)])
    with pytest.raises(CheckpointMissingError):
        on_a_new_worker(lambda checkpoints: list(checkpoints.load("name")))
