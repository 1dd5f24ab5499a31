"""Where versions come from: a file, or a topic."""

from __future__ import annotations

import logging
import shutil
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from stat import S_ISREG
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from streamoracle.errors import InputError, StreamOracleError, is_out_of_space
from streamoracle.index.snapshot import Snapshot
from streamoracle.live.opening import newest_at, open_oracle
from streamoracle.queries.pairs import SinglePairs
from streamoracle.store.description import Description

if TYPE_CHECKING:
    from streamoracle.live.lookout import Lookout

FILE_POLL_SECONDS = 0.02
TOPIC_POLL_SECONDS = 0.5  # a new manifest ends the wait at once
LOOK_SECONDS = 1.0  # between looks at the lag and the follower
_KNOWN_SECONDS = 5.0  # for which the outcome of a look is reported

log = logging.getLogger(__name__)

Fact = TypeVar("Fact")


@dataclass(eq=False)
class Version:
    oracle: Snapshot
    made: float  # when it was published or its file written, in seconds since 1970

    @property
    def description(self) -> Description:
        return self.oracle.description

    @cached_property
    def single_pairs(self) -> SinglePairs:
        return SinglePairs(self.oracle)

    @property
    def id(self) -> str:
        return self.description.id

    @property
    def age_seconds(self) -> float:
        return max(0.0, time.time() - self.made)


class Standing(NamedTuple):
    """How a version stands to its topic. None is what cannot be known now."""

    lag: int | None = None
    is_follower_alive: bool | None = None

    @property
    def is_left_behind(self) -> bool:
        return bool(self.lag) and self.is_follower_alive is False


class File:
    """Maps a private copy. Writing over a mapped file, as `cp` does, would crash its readers."""

    standing = Standing()

    def __init__(self, path: Path) -> None:
        self._path = path
        self._stamp: tuple[int, ...] = ()
        self._outcome: Version | str = ""  # of the file with that stamp, or what is wrong with it

    def newest(self) -> Version:
        try:
            stat = self._path.stat()
            if not S_ISREG(stat.st_mode):
                raise InputError(f"{self._path} is not a regular file")
            stamp = stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
            if stamp != self._stamp:
                self._outcome, self._stamp = self._load_copy(stat.st_mtime), stamp
        except OSError as error:
            if is_out_of_space(error):
                raise
            raise InputError(f"cannot read {self._path}: {error.strerror}") from error
        if isinstance(self._outcome, str):
            raise InputError(self._outcome)
        return self._outcome

    def await_change(self) -> None:
        time.sleep(FILE_POLL_SECONDS)

    def _load_copy(self, made: float) -> Version | str:
        with tempfile.TemporaryDirectory(prefix="streamoracle-") as folder:
            copy = shutil.copyfile(self._path, Path(folder, self._path.name))
            try:
                (oracle := open_oracle(copy)).check()
            except InputError as error:
                return str(error).replace(str(copy), str(self._path))
        return Version(oracle, made)


class Topic:
    """A second thread waits for manifests and takes the standing. Versions come without it too."""

    def __init__(self, url: str, kafka_config: str | None, stopped: threading.Event) -> None:
        self._url, self._kafka_config, self._stopped = url, kafka_config, stopped
        self._version: Version | None = None
        self._newest = newest_at(url, kafka_config)
        self._changed = threading.Event()
        self._standing, self._looked = Standing(), 0.0
        self._complaints: dict[str, str] = {}

    @property
    def standing(self) -> Standing:
        return self._standing if time.monotonic() - self._looked < _KNOWN_SECONDS else Standing()

    def newest(self) -> Version:
        self._changed.clear()
        if self._version is None:
            self._version = self._first()
        elif (oracle := self._newest(self._version.oracle)) is not self._version.oracle:
            self._version = Version(oracle, time.time())  # the next look corrects the time
        return self._version

    def await_change(self) -> None:
        self._changed.wait(TOPIC_POLL_SECONDS)

    def _first(self) -> Version:
        from streamoracle.live.lookout import Lookout

        oracle = open_oracle(self._url, self._kafka_config)
        with ExitStack() as on_failure:
            lookout = on_failure.enter_context(closing(Lookout(self._url, self._kafka_config)))
            self._version = Version(oracle, lookout.published())
            on_failure.pop_all()
        threading.Thread(target=self._watch, args=(lookout,), name="lookout", daemon=True).start()
        return self._version

    def _watch(self, lookout: Lookout) -> None:
        with closing(lookout):
            while not self._stopped.is_set():
                if time.monotonic() - self._looked >= LOOK_SECONDS:
                    self._look(lookout)
                match self._try("new versions", lambda: lookout.await_version(LOOK_SECONDS / 2)):
                    case True:
                        self._changed.set()
                    case None:
                        self._stopped.wait(LOOK_SECONDS)

    def _look(self, lookout: Lookout) -> None:
        """The version is read first, so that the topic is never seen as it was before that."""
        version = self._version
        assert version is not None
        version.made = min(version.made, self._try("the age", lookout.published) or version.made)
        lag = self._try("the lag", lambda: lookout.lag(version.description))
        is_alive = self._try("the follower", lookout.is_follower_alive)
        self._standing, self._looked = Standing(lag, is_alive), time.monotonic()

    def _try(self, subject: str, find: Callable[[], Fact]) -> Fact | None:
        """None if it fails, as it does for a user who may read the oracle and nothing else."""
        try:
            return find()
        except Exception as error:
            if self._complaints.get(subject) != str(error):
                is_expected = isinstance(error, StreamOracleError)
                log.warning(f"cannot watch {subject}: {error}", exc_info=not is_expected)
            self._complaints[subject] = str(error)
            return None
