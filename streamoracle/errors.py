"""The errors that users are meant to read. The CLI prints them without a traceback."""

from __future__ import annotations


class StreamOracleError(Exception):
    """Bad input, a failed check or a fault outside the program."""


class InputError(StreamOracleError, ValueError):
    """Edges, pairs or a stored file that cannot be used. The message names cause and place."""


class OptionError(StreamOracleError, ValueError):
    """An option out of range, or options that cannot go together."""


class UnknownVertexError(StreamOracleError, KeyError):
    """A label that the graph does not have."""

    def __init__(self, label: str, place: str = "") -> None:
        super().__init__(label, place)
        self.label = label
        self.place = place

    def __str__(self) -> str:
        prefix = f"{self.place}: " if self.place else ""
        return f"{prefix}unknown vertex {self.label!r}"


class BrokerError(StreamOracleError):
    """Kafka cannot be reached, refuses a request, or lacks a topic, an oracle or a worker."""


class LimitError(StreamOracleError):
    """A simulated round would break the model's limits on messages or memory."""
