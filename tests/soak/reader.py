"""A reader that fetches the published oracle over and over, and judges what it sees."""

import threading

import streamoracle
from streamoracle.kafka.client.faults import OutageError
from streamoracle.kafka.client.login import UnreachableError
from streamoracle.live.publication import NotPublishedError

PAUSE_SECONDS = 0.25


class Reader(threading.Thread):
    """`check` raises for a wrong oracle, and else says how many edges or records it covers."""

    def __init__(self, url, check):
        super().__init__(daemon=True)
        self.covered = self.reads = 0
        self.failure = None
        self.outages = 0  # odd while all brokers are down
        self._url, self._check, self._ended = url, check, threading.Event()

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
            is_fresh = self.reads % 2 == 0
            oracle = self._last = streamoracle.load(self._url) if is_fresh else self._last.refresh()
        except (UnreachableError, OutageError):
            if outages % 2 == 0 and outages == self.outages:
                raise
        except NotPublishedError:
            assert not self.covered, "the oracle has vanished"
        else:
            covered = self._check(oracle)
            assert covered >= self.covered, f"a version of {covered} came after {self.covered}"
            self.covered = covered
            self.reads += 1
