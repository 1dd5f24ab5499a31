"""Keeping the newest sound version of an oracle ready to answer.

One thread looks for versions. It checks and warms each, and then swaps it in by one assignment.
A request reads `Watcher.current` once, so all of its answer comes from one version, and an old
version is freed when its last request ends.
"""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable
from pathlib import Path
from weakref import WeakSet

from streamoracle.errors import BrokerError, StreamOracleError, needing_scratch
from streamoracle.paths import is_url
from streamoracle.server.answers import warm
from streamoracle.server.origins import File, Standing, Topic, Version

RETRY_SECONDS = 1.0
STALE_SECONDS = 5.0  # a silent broker is an error only after a minute, so the clock must tell

log = logging.getLogger(__name__)


class Watcher:
    """Follows a file or a URL."""

    def __init__(self, place: str, kafka_config: str | None = None) -> None:
        self.current: Version | None = None
        self.versions = 0
        self.failures = 0
        self.held: WeakSet[Version] = WeakSet()  # `current`, and those that requests still use
        self._failure: str | None = None
        self._checked = time.monotonic()
        self._stopped = threading.Event()
        self._origin = (
            Topic(place, kafka_config, self._stopped) if is_url(place) else File(Path(place))
        )

    @property
    def standing(self) -> Standing:
        return self._origin.standing

    @property
    def seconds_since_check(self) -> float:
        """Since `current` was last known to be the newest version."""
        return time.monotonic() - self._checked

    @property
    def problem(self) -> str | None:
        """Why there is no version yet, or why `current` may not be the newest."""
        if failure := self._failure:
            return failure
        if self.current is None:
            return "the oracle is being loaded"
        if (seconds := self.seconds_since_check) > STALE_SECONDS:
            return f"the search for a new version has not ended after {seconds:.0f} s"
        return None

    def start(self, on_fatal: Callable[[Exception], object]) -> None:
        """Kafka is waited for. Any other error before the first version goes to `on_fatal`."""
        # A daemon, as it may be waiting for a broker when the server ends.
        threading.Thread(target=self._watch, args=(on_fatal,), name="watcher", daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def _watch(self, on_fatal: Callable[[Exception], object]) -> None:
        while not self._stopped.is_set():
            try:
                self._check()
            except Exception as error:
                if self.current is None and not isinstance(error, BrokerError):
                    on_fatal(error)
                    return
                self._record_failure(error)
                self._stopped.wait(RETRY_SECONDS)
            else:
                self._origin.await_change()

    def _check(self) -> None:
        version = self._newest()
        if version is not self.current:
            version.single_pairs.compile()  # the event loop must never wait for the compiler
            version.oracle.index.pair_cost  # noqa: B018 (nor for a sample of searches)
            if self.current is None:
                warm(version)
            self.versions += 1
            self.held.add(version)
            log.info(f"version {version.id}: {version.description.vertices:,} vertices")
        elif self._failure:
            log.info(f"version {version.id} is the newest again")
        self._checked, self._failure, self.current = time.monotonic(), None, version

    def _newest(self) -> Version:
        with needing_scratch("a new version"):
            return self._origin.newest()

    def _record_failure(self, error: Exception) -> None:
        is_expected = isinstance(error, StreamOracleError)
        failure = str(error) if is_expected else repr(error)
        if failure != self._failure:
            state = "waiting" if self.current is None else f"keeping version {self.current.id}"
            log.warning(f"{state}: {failure}", exc_info=not is_expected)
        self._failure = failure
        self.failures += 1
