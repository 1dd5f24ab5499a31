"""What a command says on stderr while it works."""

from __future__ import annotations

from contextlib import AbstractContextManager

import click

from streamoracle.api.progress import observing
from streamoracle.controller.observer import Observer
from streamoracle.formats.display import printable


def showing_progress() -> AbstractContextManager[Observer]:
    return observing(show_progress=True)


def notify(message: str) -> None:
    """A notice from a command that shows no progress."""
    click.echo(f"note: {printable(message)}", err=True)
