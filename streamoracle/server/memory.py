"""The bound on the bytes of all the bodies and replies that are in flight."""

from __future__ import annotations

from streamoracle.errors import StreamOracleError

MAX_BYTES = 256 << 20
_SMALL_BYTES = 1 << 20
_LARGE_SHARE = 7 / 8  # the rest is kept for small requests, so that large ones cannot shut them out


class BusyError(StreamOracleError):
    """There is no room for a request now."""


class Memory:
    def __init__(self) -> None:
        self.held = 0


class Claim:
    """One request's part of the memory. Any thread may `check`; only the event loop may `hold`."""

    def __init__(self, memory: Memory) -> None:
        self._memory, self._size = memory, 0

    def check(self, size: int) -> None:
        """Raise unless there is room for `size` bytes. A request that is alone always has it."""
        others = self._memory.held - self._size
        limit = MAX_BYTES if size <= _SMALL_BYTES else MAX_BYTES * _LARGE_SHARE
        if others and size > self._size and others + size > limit:
            raise BusyError(
                f"other requests hold {others:,} bytes, and this one may need {size:,}: "
                "try again, or ask for less at a time"
            )

    def hold(self, size: int) -> None:
        """Hold `size` bytes from now on, in place of what it held."""
        self.check(size)
        self._memory.held += size - self._size
        self._size = size
