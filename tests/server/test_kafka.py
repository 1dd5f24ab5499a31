"""Serving a topic's oracle, on a real broker."""

import signal

import pytest

from tests.engines.kafka.conftest import topic, worker  # noqa: F401 (fixtures)
from tests.engines.kafka.helpers import PROMPTLY, wait_until
from tests.server.helpers import serving

pytestmark = [pytest.mark.kafka, pytest.mark.slow]


@pytest.mark.usefixtures("worker")
def test_from_no_topic_through_new_versions_and_an_outage(
    apache_broker,
    restartable_broker,
    topic,  # noqa: F811
    tmp_path,
):
    broker = restartable_broker
    with serving(topic.url, tmp_path) as server:

        def distance(target):
            return server.ask(f"/distance?source=a&target={target}").json.get("distance")

        wait_until(lambda: "does not exist" in server.ask("/health").json["message"])
        assert server.ask("/health").status == 503

        topic.append(b"a,b,5", b"b,c,7")
        with topic.follow(k=1, weight=3) as versions:
            server.await_version(next(versions))
            assert (distance("c"), distance("d")) == (12, None)
            topic.append(b"a,d,1")
            server.await_version(newest := next(versions))
            assert (distance("c"), distance("d")) == (12, 1)

        broker.shut_down()
        try:
            assert server.await_health(status="stale")["version"] == newest.info["id"]
            assert (distance("d"), server.metric("stale")) == (1, 1)
        finally:
            broker.start()
        server.await_version(newest)
        assert server.metric("stale") == 0

        broker.signal(signal.SIGSTOP)  # a check that hangs must not hold up the exit
        try:
            wait_until(lambda: server.answer("/health")["seconds_since_check"] > 0.5)
            server.process.terminate()
            assert server.process.wait(PROMPTLY / 3) == 0
        finally:
            broker.signal(signal.SIGCONT)
