"""Direction and closed edges, from `produce` to the passes."""

import pytest

from streamoracle import InputError
from streamoracle.engines.kafka.stream.parsing import BadRecordError
from streamoracle.kafka.client import topics
from tests.engines.kafka.helpers import Witness
from tests.engines.kafka.stream.surveys import replayed, surveyed, surveyor_of
from tests.formats.records.helpers import edge, encoded
from tests.support import invoke

pytestmark = pytest.mark.kafka

STREETS = "source,target,weight,oneway\n1,2,2,no\n3,1,4,-1\n3,2,4,yes\n2,4,inf,yes\n"
ARCS = [("1", "2", 2), ("1", "3", 4), ("2", "1", 2), ("3", "2", 4)]


@pytest.fixture
def produce(topic, tmp_path):
    def produce(content, *flags):
        (path := tmp_path / "edges").write_text(content)
        return invoke("produce", path, topic.url, *flags).stderr

    return produce


@pytest.mark.parametrize("flags", [[], ["--records", "json"], ["--changelog"]], ids=str)
def test_arcs_and_closed_edges_reach_the_passes(topic, produce, flags):
    produce(STREETS, "--directed", "--partitions", 2, *flags)
    with surveyor_of(topic, witness := Witness(), directed=True) as surveyor:
        surveyor.survey_all(None)
        assert replayed(topic, surveyor) == ARCS
        assert (surveyor.survey.vertices, surveyor.survey.closed) == (4, 1)
        assert not witness.heard("direction")
        topic.connection.create(topics.topic("packed", topic.name()))
        surveyor.intake.share(epoch=1)
        assert replayed(topic, surveyor) == ARCS
    for directed in None, False:
        surveyed(topic, witness := Witness(), directed=directed)
        assert witness.heard("pass --directed") == (directed is None)


def test_a_change_touches_one_arc(topic, produce):
    produce(STREETS, "--directed", "--changelog")
    produce("source,target,weight\n2,1,20\n1,3,inf\n2,4,1\n", "--directed")
    assert surveyed(topic, directed=True) == [ARCS[0], ("2", "1", 20), ("2", "4", 1), ARCS[3]]
    produce("source,target,weight\n2,1,30\n")
    with pytest.raises(BadRecordError, match="has replaced the opposite arc"):
        surveyed(topic, directed=True)
    produce("source,target,weight\n1,2,2\n", "--directed")
    assert ARCS[0] in surveyed(topic, directed=True)


def test_both_arcs_of_a_row_stay_under_its_key(topic, produce):
    produce(encoded(edge(1, 2, 2, oneway="no", id=7)).decode(), "--directed", "--key", "id")
    assert surveyed(topic, directed=True) == [ARCS[0], ARCS[2]]


def test_a_topic_with_undirected_keys_is_not_read_as_directed(topic, produce):
    assert "pass --directed" in produce(STREETS, "--changelog")
    first = topic.records(topic.name())[0]
    as_released = b'["1","2"]', b'{"source": "1", "target": "2", "weight": 2.0}'
    assert (first.key, first.value) == as_released
    for options in {}, {"on_bad_row": "skip"}, {"key": "source,target"}:
        with pytest.raises(InputError, match=r"cannot be read as directed.*produce --directed"):
            surveyed(topic, directed=True, **options)
