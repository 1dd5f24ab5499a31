"""Driving runs, and acting as the other programs that share a cluster."""

import asyncio
import subprocess
import time
from contextlib import closing

import numpy as np
from aiokafka import AIOKafkaProducer

from streamoracle.api.build import run_build
from streamoracle.api.requests import make_request
from streamoracle.controller.observer import Observer
from streamoracle.edges.batch import LabelledEdges
from streamoracle.engines.kafka.stream.producing import produce
from streamoracle.kafka.client import topics
from streamoracle.kafka.client.address import Address
from streamoracle.kafka.client.connection import Connection, Record
from streamoracle.kafka.client.reading import read
from streamoracle.live import follow as following
from streamoracle.live.subscription import fetch_for_pair
from streamoracle.oracle.oracle import Oracle, snapshot_of
from streamoracle.request.request import Workers
from tests.support import command_line

PATIENCE = 240  # seconds for what is sure to come, on a busy machine that has kernels to compile
EXTERNAL = Workers(external=True, wait=PATIENCE)
PROMPTLY = 30  # seconds within which a hopeless run must end


class Witness(Observer):
    """Keeps what a run says, and calls each action once, after that pass of the bunch phase."""

    def __init__(self, actions=None):
        self.messages = []
        self.actions = dict(actions or {})
        self._passes = 0

    def step(self, step):
        if step.phase == "bunches" and step.number is not None:
            self._passes += 1
            self.actions.pop(self._passes, lambda step: None)(step)

    def inform(self, message):
        self.messages.append(message)

    notice = inform

    def heard(self, words):
        return any(words in message for message in self.messages)


class Topic:
    """An edge topic, and those that belong to it."""

    def __init__(self, url):
        self.url, self.address = url, Address.parse(url)
        self.connection = Connection(self.address)

    def name(self, role="edges", shards=1):
        return topics.topic(role, self.address.topic, shards).name

    def create(self, partitions=1, settings=None):
        edges = topics.topic("edges", self.address.topic, partitions)
        self.connection.create(edges._replace(config=edges.config | (settings or {})))

    def replace(self, graph, records="packed"):
        """Delete the edge topic, and make another of the same name."""
        self.connection.delete([self.name()])
        self.produce(graph, records=records)

    def produce(self, graph, partitions=None, records="packed"):
        produce(self.address, [LabelledEdges(*graph)], partitions, records)

    def append(self, *values, partition=0):
        self.connection.create_if_absent(topics.topic("edges", self.address.topic))
        self.connection.append(self.name(), partition, [Record(b"key", each) for each in values])

    def records(self, name):
        fetches = read(self.connection, name, self.connection.spans(name))
        return [record for records in fetches for record in records]

    def family(self):
        return sorted(name for name in self.connection.topic_names() if self.address.topic in name)

    def run(self, witness=None, workers=EXTERNAL, **options):
        request = make_request({"shards": 1} | options, witness or Witness(), None)
        oracle = Oracle(run_build(self.url, request._replace(workers=workers)))
        assert not (witness and witness.actions), "the run ended before all actions were taken"
        return oracle

    def follow(self, witness=None, output=None, **options):
        """The versions of a follower, which works only while the next is being asked for."""
        request = make_request({"shards": 1} | options, witness or Witness(), output)
        return closing(follow(self.url, request._replace(workers=EXTERNAL)))

    def as_another_program(self, act, **settings):
        """Await `act(producer)`, with a plain aiokafka producer."""

        async def session():
            servers = self.address.servers
            async with AIOKafkaProducer(bootstrap_servers=servers, **settings) as producer:
                await act(producer)

        asyncio.run(session())


class Process(subprocess.Popen):
    """A command in the background, with all that it prints in `log`."""

    def __init__(self, log, *arguments, **options):
        self._log = log
        with log.open("w") as output:
            super().__init__(command_line(*arguments), stdout=output, stderr=output, **options)

    @property
    def output(self):
        return self._log.read_text()

    def await_output(self, words):
        wait_until(lambda: self.poll() is not None or words in self.output)
        assert words in self.output

    def await_edges(self, graph):
        """Until this follower has published as many."""
        self.await_output(f" {len(graph.weights):,} edges, built")


def assert_same_oracle(oracle, expected):
    """Equal labels, levels and sketches, and so equal answers for every pair."""
    arrays, wanted = (  # only a build from files has notes about pairs
        {name: array for name, array in mapped.arrays.items() if not name.endswith("_pairs")}
        for mapped in (snapshot_of(oracle).mapped, snapshot_of(expected).mapped)
    )
    assert arrays.keys() == wanted.keys()
    for name in wanted:
        assert np.array_equal(arrays[name], wanted[name]), name
    for fact in ("vertices", "edges", "k", "stretch_bound", "fingerprint"):
        assert oracle.info[fact] == expected.info[fact]


def follow(*arguments, **options):
    """A follower's versions, each as an `Oracle`."""
    with closing(following.follow(*arguments, **options)) as versions:
        for version in versions:
            yield Oracle(version)


def published_bounds(url, source, target):
    """As `query URL U V` finds them, from as few blocks as it can."""
    return Oracle(fetch_for_pair(url, None, [source, target])).bounds(source, target)


def wait_until(condition, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return result
