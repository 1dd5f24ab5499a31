import pytest

from streamoracle import OptionError
from streamoracle.kafka.client.address import Address
from tests.support import invoke


def test_several_servers_the_default_port_and_ipv6():
    address = Address.parse("kafka://one.example:19092,two.example,[::1]:9093/roads_v1.2")
    assert address.endpoints == (("one.example", 19092), ("two.example", 9092), ("::1", 9093))
    assert address.topic == "roads_v1.2"
    assert Address.parse(str(address)) == address


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("edges.csv", "not of the form"),
        ("kafka:/host:1/edges", "not of the form"),
        ("kafka://host:1", "not of the form"),
        ("kafka:///edges", "not HOST:PORT"),
        ("kafka://host:70000/edges", "not HOST:PORT"),
        ("kafka://host:1/a/b", "not a topic name"),
        ("kafka://host:1/..", "not a topic name"),
        ("kafka://user:hunter2@host:1/edges", "takes no credentials"),
        ("kafka://host:1/edges?password=hunter2", "takes no credentials"),
        ("kafka://host:1/roads.streamoracle.oracle", "give the edge topic, roads"),
        ("kafka://host:1/__consumer_offsets", "Kafka's own"),
    ],
)
def test_a_wrong_url(url, cause):
    with pytest.raises(OptionError, match=cause) as refusal:
        Address.parse(url)
    assert "hunter2" not in str(refusal.value)


def test_options_are_checked_before_the_url_is_used():
    assert "is for files" in invoke("run", "not-a-url", "--skip-rows", 1, status=2).stderr
