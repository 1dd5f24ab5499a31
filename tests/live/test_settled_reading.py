"""On a real broker: records are held to what was settled, by runs, followers and restarts."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamoracle
from streamoracle import InputError
from streamoracle.kafka.client.connection import Record
from tests.engines.kafka.helpers import Witness
from tests.engines.kafka.stream.surveys import surveyed
from tests.formats.records.feeds import FEEDS
from tests.formats.records.helpers import edge, encoded
from tests.jobs.towns import VERTICES, assert_distances, later_spellings, spellings, split_towns
from tests.support import invoke

pytestmark = pytest.mark.kafka


def send(topic, records):
    written = [Record(encoded(key), encoded(value)) for key, value in records]
    topic.connection.append(topic.name(), 0, written)


@pytest.mark.parametrize("name", FEEDS)
def test_a_feed_in_a_topic(topic, name):
    records, options, expected = FEEDS[name]
    topic.create()
    send(topic, records)
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            surveyed(topic, **options)
    else:
        assert surveyed(topic, **options) == expected


def test_a_follower_and_its_successor_keep_to_the_first_reading(topic, worker):
    def road(**fields):
        send(topic, [("k", {"down": "b", "up": "a", **fields})])

    topic.create(settings={"cleanup.policy": "compact"})
    road(travel_time=51)
    with topic.follow(directed=True, source="up", target="down") as versions:
        assert next(versions).distance("a", "b") == 51
        road(travel_time=60, length=520)
        assert next(versions).distance("a", "b") == 60

    class Mender(Witness):
        def notice(self, message):
            self.inform(message)
            if "weighed by 'travel_time', but this has 'speed_kmh'" in message:
                road(travel_time=80)

    road(length=520, travel_time=70)
    with topic.follow(witness := Mender()) as versions:
        assert next(versions).distance("a", "b") == 70
        road(speed_kmh=5)
        assert next(versions).distance("a", "b") == 80
    assert witness.heard("the last version stays, because of a bad record")
    assert streamoracle.load(topic.url).info["reading"]["weight"] == "travel_time"


def test_a_run_takes_the_options_that_filled_its_topic(topic, tmp_path):
    (path := tmp_path / "roads.csv").write_text("down,up,length,travel_time\nb,a,500,40\n")
    options = {"source": "up", "target": "down", "weight": "travel_time"}
    flags = [part for name, value in options.items() for part in (f"--{name}", value)]
    invoke("produce", path, topic.url, "--changelog", "--directed", *flags)
    send(topic, [("k", edge("b", "c", travel_time=2, length=9))])
    assert surveyed(topic, directed=True, weight="travel_time") == [("a", "b", 40), ("b", "c", 2)]
    send(topic, [("k", {"up": "b", "down": "c", "travel_time": 3})])
    assert surveyed(topic, directed=True, **options) == [("a", "b", 40), ("b", "c", 3)]


def test_produce_keeps_parallel_streets_or_counts_them(topic, tmp_path):
    def produce(text, *flags):
        (path := tmp_path / "rows.csv").write_text(text)
        said = invoke("produce", path, topic.url, "--directed", *flags).stderr
        return surveyed(topic, directed=True), said

    edges, said = produce("u,v,key,travel_time\na,b,0,10\na,b,1,90\n", "--changelog")
    assert (edges, "note" in said) == ([("a", "b", 10), ("a", "b", 90)], False)
    edges, said = produce("u,v,travel_time\na,b,20\na,b,30\n")
    assert (edges, "1 arc gave way to a later one" in said) == ([("a", "b", 30)], True)
    assert produce("id,u,v,cost\n1,a,b,7\n2,a,b,8\n")[0] == [("a", "b", 7), ("a", "b", 8)]
    assert "gave way" not in produce("u,v,cost,reverse_cost\nb,b,inf,inf\n")[1]
    produce("u,v,cost,reverse_cost\na,b,7,8\nb,c,2,2\n")
    edges, said = produce("u,v,cost,reverse_cost\na,b,-1,-1\nb,c,1,-1\n")
    assert edges == [("b", "c", 1), ("c", "b", 2)]
    assert """1 arc may still be open in the topic, such as '["c","b"]'""" in said


def test_a_followed_topic_gives_the_distances_of_the_whole_table(topic, worker, tmp_path):
    """One follower takes all examples, each on vertices of its own."""
    shifts = itertools.count(VERTICES, VERTICES)

    @settings(max_examples=12, phases=["generate"])
    @given(st.data(), split_towns(), spellings)
    def check(data, town, spelling):
        shift = next(shifts)
        part, rest = (
            [each._replace(source=each.source + shift, target=each.target + shift) for each in some]
            for some in town
        )
        path = spelling.write(part, tmp_path / "part.csv")
        flags = [text for name, value in spelling.options.items() for text in (f"--{name}", value)]
        invoke("produce", path, topic.url, "--directed", *flags)
        later = data.draw(later_spellings(spelling))._replace(ends=("u", "v"), weight="minutes")
        send(topic, [(f"{shift} {row['edge_id']}", row) for row in later.rows(rest)])
        assert_distances(next(versions), part + rest, directed=True)

    topic.create(settings={"cleanup.policy": "compact"})
    send(topic, [("first", {"u": 0, "v": 1, "minutes": 2})])
    with topic.follow(directed=True) as versions:
        next(versions)
        check()
