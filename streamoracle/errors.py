"""The errors that users are meant to read. The CLI prints them without a traceback."""

from __future__ import annotations

import errno
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Similar = Callable[[str], str | None]


class StreamOracleError(Exception):
    """Bad input, a failed check or a fault outside the program.

    Attributes:
        code: The kind of failure, as `--json` names it.
        restart_can_help: Whether the same call may succeed later, with nothing corrected.
    """

    code, restart_can_help = "failed", False


class InputError(StreamOracleError, ValueError):
    """Edges, pairs or a stored file that cannot be used. The message names cause and place."""

    code = "bad_input"


class OptionError(StreamOracleError, ValueError):
    """An option out of range, or options that cannot go together."""

    code = "bad_usage"


class UnknownVertexError(StreamOracleError, KeyError):
    """A label that the graph does not have. The message suggests a similar one, if there is one."""

    code = "unknown_vertex"

    def __init__(self, label: str, place: str = "", similar: Similar | None = None) -> None:
        super().__init__(label, place)
        self.label, self.place = label, place
        self.similar = similar  # called only for the message, since a program may just try labels

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.label, self.place, {self.label: self._suggestion()}.get)

    def __str__(self) -> str:
        prefix = f"{self.place}: " if self.place else ""
        ending = f"; did you mean {close!r}?" if (close := self._suggestion()) else ""
        return f"{prefix}unknown vertex {self.label!r}{ending}"

    def _suggestion(self) -> str | None:
        return None if self.similar is None else self.similar(self.label)


class BrokerError(StreamOracleError):
    """Kafka cannot be reached, refuses a request, or lacks a topic, an oracle or a worker."""

    code, restart_can_help = "kafka_unavailable", True


class LimitError(StreamOracleError):
    """A simulated round would break the model's limits on messages or memory."""

    code = "model_limit"


class CheckError(StreamOracleError):
    """A check that has run to its end and failed. `found` is its report, as JSON."""

    code = "check_failed"

    def __init__(self, message: str, found: dict[str, Any]) -> None:
        super().__init__(message)
        self.found = found


def is_out_of_space(error: BaseException | None) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def needing_scratch(what: str) -> Iterator[None]:
    """Around writes to temporary files, whose errors name no place."""
    try:
        yield
    except OSError as error:
        if not is_out_of_space(error):
            raise
        from tempfile import gettempdir

        raise StreamOracleError(
            f"the temporary folder {gettempdir()} has no room for {what} "
            f"({error.strerror}): free some, or set TMPDIR to another"
        ) from error
