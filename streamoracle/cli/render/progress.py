"""Progress on stderr: a line for each pass, and on a terminal a live bar for the current one."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from streamoracle.controller.ledger import Step
from streamoracle.controller.observer import Observer
from streamoracle.formats.display import printable

if TYPE_CHECKING:
    from rich.progress import Progress

_EVERY_PASS_UNTIL = 20  # from then on, a line every few seconds
_SECONDS_BETWEEN_LINES = 2.0


@contextmanager
def showing_progress() -> Iterator[Observer]:
    from streamoracle.compute.jit import on_first_compilation

    with _display() as display:
        compiling = "compiling kernels for this machine (once; later runs start at once)"
        with on_first_compilation(lambda: display.inform(compiling)):
            yield display


def notify(message: str) -> None:
    """A notice from a command that shows no progress."""
    click.echo(f"note: {printable(message)}", err=True)


@contextmanager
def _display() -> Iterator[Observer]:
    if not sys.stderr.isatty():
        yield _Lines()
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.fields[read]}"),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        yield _LiveBar(bar)


class _Lines(Observer):
    def __init__(self) -> None:
        self._last_line = 0.0

    def step(self, step: Step) -> None:
        waited = time.monotonic() - self._last_line >= _SECONDS_BETWEEN_LINES
        if step.number is not None and (step.number <= _EVERY_PASS_UNTIL or waited):
            self._last_line = time.monotonic()
            counts = f"{step.edges:,} edges"
            if step.entries:
                counts += f", {step.updates:,} updates, {step.entries:,} entries"
            if step.cached_edges:
                counts += f", {step.cached_edges:,} cached"
            self._print(f"pass {step.number} ({step.phase}): {counts}, {step.seconds:.2f} s")

    def inform(self, message: str) -> None:
        self._print(printable(message))

    def notice(self, message: str) -> None:
        self._print(f"note: {printable(message)}", "yellow")

    def _print(self, line: str, style: str | None = None) -> None:
        click.echo(line, err=True)


class _LiveBar(_Lines):
    def __init__(self, bar: Progress) -> None:
        super().__init__()
        self._bar, self._read = bar, 0
        self._task = bar.add_task("starting", total=None, read="")

    def begin(self, activity: str, edges: int | None = None) -> None:
        self._bar.remove_task(self._task)
        self._task, self._read = self._bar.add_task(activity, total=edges, read=""), 0

    def advance(self, edges: int) -> None:
        self._read += edges
        self._bar.update(self._task, completed=self._read, read=f"{self._read:,} edges")

    def _print(self, line: str, style: str | None = None) -> None:
        self._bar.console.print(line, style=style, markup=False, highlight=False, soft_wrap=True)
