"""Bad records that are replaced, corrected later, or skipped by name."""

import numpy as np
import pytest

import streamoracle
from streamoracle import OptionError
from streamoracle.engines.kafka.stream.parsing import BadRecordError
from tests.engines.kafka.helpers import Witness
from tests.engines.kafka.stream.clients import COMPACTED
from tests.engines.kafka.stream.surveys import replayed, surveyed, surveyor_of
from tests.formats.records.helpers import edge

pytestmark = pytest.mark.kafka


def test_in_a_changelog_only_a_record_that_nothing_has_replaced_fails(topic, client):
    client.create(COMPACTED, partitions=2)
    client.send([(b"1", edge("a", "b", -1)), (b"1", edge("a", "b", 5))], partition=0)
    client.send([(b"2", edge("b", "c", 7)), (b"2", b"{"), (b"3", edge("c", "d"))], partition=1)
    with surveyor_of(topic) as surveyor:
        with pytest.raises(BadRecordError, match="--skip-record 1:1") as raised:
            surveyor.survey_all(None)
        error = raised.value
        assert (error.partition, error.offset, error.awaits_correction) == (1, 1, True)
        client.send([(b"3", None)], partition=1)
        with pytest.raises(BadRecordError, match="partition 1, offset 1"):
            surveyor.survey_more(lambda: None)
        client.send([(b"2", edge("b", "c", 8))], partition=1)
        assert surveyor.survey_more(lambda: None)
        assert replayed(topic, surveyor) == [("a", "b", 5), ("b", "c", 8)]


def test_only_the_named_records_are_skipped(topic):
    for source in 1, 2, 3:
        topic.produce(map(np.array, ([source], [source + 1], [5.0])))
    topic.append(b"{", b"8,9,1", b"7,8,2", b"[")
    with pytest.raises(BadRecordError) as raised:
        surveyed(topic, skip_record=["0:3", "1:6"])
    assert (raised.value.offset, raised.value.awaits_correction) == (6, False)
    edges = surveyed(topic, witness := Witness(), skip_record=["0:1", "0:3", "0:4", "0:6"])
    assert edges == [("1", "2", 5), ("3", "4", 5), ("7", "8", 2)]
    assert witness.heard("skipped 4 bad records")
    letters = {record.key: record.value for record in topic.records(topic.name("rejected"))}
    assert letters[b"0:4"] == b"8,9,1"


@pytest.mark.parametrize(
    ("places", "cause"), [(["7"], "PARTITION:OFFSET"), ("0:7", "a list"), (["0:7"], "for topics")]
)
def test_places_are_checked(places, cause):
    with pytest.raises(OptionError, match=cause):
        streamoracle.build([("a", "b")], skip_record=places)


def test_a_lone_line_among_other_records_is_named(topic, client):
    client.create()
    client.send([(None, edge(1, 2)), (None, edge(2, 3))])
    surveyed(topic, witness := Witness())
    assert not witness.messages
    client.send([(None, b"hello world"), (None, edge(3, 4))])
    surveyed(topic, witness)
    assert witness.heard(f"delimited lines is at topic {topic.name()}, partition 0, offset 2")
