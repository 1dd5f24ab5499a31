"""How a run tells its user what is going on."""

from __future__ import annotations

import logging
from collections.abc import Callable

from streamoracle.controller.ledger import Step

_log = logging.getLogger("streamoracle")


class Observer:
    """Writes to the `streamoracle` logger. The CLI overrides it with a live display."""

    respell: Callable[[str], str] = str  # for the options that a notice names

    def begin(self, activity: str, edges: int | None = None) -> None:
        """Something starts; `edges` is how many it will read, if that is known."""

    def advance(self, edges: int) -> None:
        """So many more edges have been read."""

    def detail(self, text: str) -> None:
        """How far the activity has come, if it reads no edges."""

    def step(self, step: Step) -> None:
        """A line was added to the ledger, or its last line grew."""
        _log.debug("%s", step)

    def inform(self, message: str) -> None:
        """A plain fact, such as the format that was recognised."""
        _log.info("%s", message)

    def notice(self, message: str) -> None:
        """Something that the user may not expect."""
        _log.warning("%s", self.respell(message))
