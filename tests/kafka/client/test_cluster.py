"""What is believed when brokers differ."""

import pytest

from streamoracle.kafka.client import faults
from streamoracle.kafka.client.cluster import _merge

BROKERS = [{"node_id": number, "host": "host", "port": number} for number in (1, 2)]
UNAWARE = {"brokers": BROKERS, "topics": [{"topic": "t", "error_code": faults.UNKNOWN_TOPIC}]}


def view(leader, epoch, topic_id="a"):
    partitions = [{"partition": 0, "leader": leader, "leader_epoch": epoch}]
    topic = {"topic": "t", "error_code": 0, "id": topic_id, "partitions": partitions}
    return {"brokers": BROKERS, "topics": [topic]}


def test_a_broker_that_wakes_and_thinks_that_it_still_leads_is_not_believed():
    for views in [view(1, 4), view(2, 5)], [view(2, 5), view(1, 4)]:
        assert _merge("t", views) == ("a", [("host", 2)], True, {0: 5})


def test_a_topic_exists_once_any_broker_knows_it():
    assert _merge("t", [UNAWARE, UNAWARE]) is None
    assert _merge("t", [UNAWARE, view(1, 0)]) == ("a", [("host", 1)], False, {0: 0})
    assert not _merge("t", [view(-1, 0)]).is_settled


def test_two_topics_of_one_name_are_waited_out():
    with pytest.raises(faults.TransientError):
        _merge("t", [view(1, 9, "old"), view(2, 0, "new")])
