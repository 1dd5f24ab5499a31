"""Outputs from a run's own worker to its controller, through a pipe in place of a topic.

The worker writes each under a random key, and names the key in its reply. The pipe is drained all
the time, and holds only what the few orders in flight have asked for.
"""

from __future__ import annotations

import struct
import threading
import uuid
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import IO

from streamoracle.errors import BrokerError

_HEADER = struct.Struct("<32sQ")  # the key, and the length of what follows
_PIPE_BYTES = 1 << 20
_ARRIVAL_SECONDS = 120.0  # what a reply names is in the pipe already


class Outbox:
    """The worker's end. `epoch` is its controller's: it may serve others, which have no pipe."""

    def __init__(self, pipe: IO[bytes], epoch: int) -> None:
        self.epoch, self._pipe = epoch, pipe
        self._writer = ThreadPoolExecutor(1, "handover")  # a frozen controller holds up only this
        with suppress(ImportError, AttributeError, OSError):  # only Linux can widen a pipe
            import fcntl

            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)

    def put(self, data: bytes) -> Future[str]:
        """The key, once all is written."""

        def write() -> str:
            key = uuid.uuid4().hex
            self._pipe.writelines([_HEADER.pack(key.encode(), len(data)), data])
            self._pipe.flush()
            return key

        return self._writer.submit(write)


class Inbox:
    """The controller's end of all its workers' pipes."""

    def __init__(self) -> None:
        self._held: dict[str, bytes] = {}
        self._changed = threading.Condition()

    def listen(self, pipe: IO[bytes]) -> None:
        threading.Thread(target=self._drain, args=[pipe], name="handover", daemon=True).start()

    def take(self, key: str) -> bytes:
        with self._changed:
            if not self._changed.wait_for(lambda: key in self._held, _ARRIVAL_SECONDS):
                raise BrokerError("a worker's output has not reached the controller")
            return self._held.pop(key)

    def clear(self) -> None:
        """Forget the outputs of orders that were dropped."""
        with self._changed:
            self._held.clear()

    def _drain(self, pipe: IO[bytes]) -> None:
        """Until the worker ends. No reply names an output that it left unfinished."""
        with pipe:
            while len(header := pipe.read(_HEADER.size)) == _HEADER.size:
                key, size = _HEADER.unpack(header)
                data = pipe.read(size)
                with self._changed:
                    self._held[key.decode()] = data
                    self._changed.notify_all()
