"""A reader that fetches the published oracle over and over, and judges what it sees."""

import threading

import streamoracle
from streamoracle.engines.kafka.client.faults import OutageError
from streamoracle.engines.kafka.client.login import UnreachableError
from streamoracle.engines.kafka.publication import NotPublishedError
from tests.engines.kafka.helpers import assert_same_oracle

PAUSE_SECONDS = 0.25


class Reader(threading.Thread):
    """`expected` has the oracle that `replay` builds for each count of edges."""

    def __init__(self, url, expected):
        super().__init__(daemon=True)
        self.edges = self.reads = 0  # of the newest version seen
        self.failure = None
        self.outages = 0  # odd while all brokers are down
        self._url, self._expected, self._ended = url, expected, threading.Event()

    def run(self):
        try:
            while not self._ended.wait(PAUSE_SECONDS):
                self._read()
        except Exception as error:
            self.failure = error

    def stop(self):
        self._ended.set()
        self.join()

    def _read(self):
        outages = self.outages
        try:
            oracle = streamoracle.load(self._url)
        except (UnreachableError, OutageError):
            if outages % 2 == 0 and outages == self.outages:
                raise
        except NotPublishedError:
            assert not self.edges, "the oracle has vanished"
        else:
            edges = oracle.info["edges"]
            assert edges >= self.edges, f"a version of {edges} edges came after {self.edges}"
            assert_same_oracle(oracle, self._expected[edges])
            self.edges = edges
            self.reads += 1
