"""Keeping the newest sound version of an oracle ready to answer.

One thread looks for versions. It checks and warms each, and then swaps it in by one assignment.
A request reads `Watcher.current` once, so all of its answer comes from one version, and an old
version is freed when its last request ends.
"""

from __future__ import annotations

import errno
import logging
import shutil
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from stat import S_ISREG
from typing import Any, NamedTuple

from streamoracle.api.places import load
from streamoracle.errors import BrokerError, InputError, StreamOracleError
from streamoracle.oracle.oracle import Oracle
from streamoracle.paths import is_url

POLL_SECONDS = 0.1
RETRY_SECONDS = 1.0
STALE_SECONDS = 5.0  # a silent broker is an error only after a minute, so the clock must tell
_QUERIES_TO_COMPILE = 2000  # `Oracle.bounds` turns to its kernel once a caller is looping

log = logging.getLogger(__name__)


class Version(NamedTuple):
    oracle: Oracle
    info: dict[str, Any]

    @property
    def id(self) -> str:
        return self.info["id"]


class Watcher:
    """Follows a file or a URL."""

    def __init__(self, place: str, kafka_config: str | None = None) -> None:
        self.current: Version | None = None
        self.versions = 0
        self.failures = 0
        self._origin = _Topic(place, kafka_config) if is_url(place) else _File(Path(place))
        self._failure: str | None = None
        self._checked = time.monotonic()
        self._stopped = threading.Event()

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
            self._stopped.wait(RETRY_SECONDS if self._failure else POLL_SECONDS)

    def _check(self) -> None:
        oracle = self._origin.newest()
        version = self.current
        if version is None or oracle is not version.oracle:
            version = Version(oracle, oracle.info)
            _warm_single_queries(oracle)
            if self.current is None:
                _warm_batches(version)
            self.versions += 1
            log.info(f"version {version.id}: {len(oracle):,} vertices")
        elif self._failure:
            log.info(f"version {version.id} is the newest again")
        self._checked, self._failure, self.current = time.monotonic(), None, version

    def _record_failure(self, error: Exception) -> None:
        is_expected = isinstance(error, StreamOracleError)
        failure = str(error) if is_expected else repr(error)
        if failure != self._failure:
            state = "waiting" if self.current is None else f"keeping version {self.current.id}"
            log.warning(f"{state}: {failure}", exc_info=not is_expected)
        self._failure = failure
        self.failures += 1


class _Topic:
    def __init__(self, url: str, kafka_config: str | None) -> None:
        self._url, self._kafka_config = url, kafka_config
        self._oracle: Oracle | None = None

    def newest(self) -> Oracle:
        if self._oracle is None:
            self._oracle = load(self._url, kafka_config=self._kafka_config)
        else:
            self._oracle = self._oracle.refresh()
        return self._oracle


class _File:
    """Maps a private copy. Writing over a mapped file, as `cp` does, would crash its readers."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._stamp: tuple[int, ...] = ()
        self._outcome: Oracle | str = ""  # of the file with that stamp: its oracle, or its damage

    def newest(self) -> Oracle:
        try:
            stat = self._path.stat()
            if not S_ISREG(stat.st_mode):
                raise InputError(f"{self._path} is not a regular file")
            stamp = stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
            if stamp != self._stamp:
                self._outcome, self._stamp = self._load_copy(), stamp
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                folder = tempfile.gettempdir()
                raise InputError(f"{folder} has no room for a copy of {self._path}") from error
            raise InputError(f"cannot read {self._path}: {error.strerror}") from error
        if isinstance(self._outcome, str):
            raise InputError(self._outcome)
        return self._outcome

    def _load_copy(self) -> Oracle | str:
        from streamoracle.api.verify import verify

        with tempfile.TemporaryDirectory(prefix="streamoracle-") as folder:
            copy = shutil.copyfile(self._path, Path(folder, self._path.name))
            try:
                verify(oracle := load(copy))
            except InputError as error:
                return str(error).replace(str(copy), str(self._path))
        return oracle


def _warm_single_queries(oracle: Oracle) -> None:
    """They run on the event loop, which must never wait for the compiler."""
    vertex = next(iter(oracle))
    for _ in range(_QUERIES_TO_COMPILE):
        oracle.bounds(vertex, vertex)


def _warm_batches(version: Version) -> None:
    """Load or compile the kernels of the other routes, for labels as text and as numbers."""
    oracle = version.oracle
    vertices = [next(iter(oracle))]
    oracle.contains([0, len(oracle) + 1])
    oracle.intervals(vertices, vertices)
    oracle.nearest_many(vertices, vertices)
    if version.info.get("paths"):
        oracle.route(vertices[0], vertices[0])
