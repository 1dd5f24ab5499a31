"""Progress on stderr: a line for each pass, and in a terminal or a notebook a live bar."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from importlib.util import find_spec
from typing import TYPE_CHECKING

from streamoracle.controller.ledger import Step
from streamoracle.controller.observer import Observer
from streamoracle.formats.display import printable
from streamoracle.request.spelling import as_keywords, is_command_line

if TYPE_CHECKING:
    from rich.progress import Progress

_EVERY_PASS_UNTIL = 20  # from then on, a line every few seconds
_SECONDS_BETWEEN_LINES = 2.0
_LONGEST_SILENCE = 30.0  # seconds


@contextmanager
def observing(show_progress: bool) -> Iterator[Observer]:
    """Without `show_progress`, messages go to the `streamoracle` logger alone."""
    with _showing() if show_progress else nullcontext(Observer()) as observer:
        if not is_command_line.get():
            observer.respell = as_keywords
        yield observer


@contextmanager
def _showing() -> Iterator[Observer]:
    from streamoracle.compute.jit import on_first_compilation

    with _display() as display:
        compiling = "compiling kernels for this machine (once; later runs start at once)"
        with on_first_compilation(lambda: display.inform(compiling)):
            yield display


@contextmanager
def _display() -> Iterator[Observer]:
    in_notebook = "ipykernel" in sys.modules and find_spec("ipywidgets") is not None
    if not (sys.stderr.isatty() or in_notebook):
        with closing(_Ticking()) as lines:
            yield lines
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
        self._print(f"note: {printable(self.respell(message))}", "yellow")

    def _print(self, line: str, style: str | None = None) -> None:
        print(line, file=sys.stderr, flush=True)


class _Ticking(_Lines):
    """Off a terminal, a long activity says now and then that it is still under way."""

    def __init__(self) -> None:
        super().__init__()
        self.begin("waiting to start")
        self._closed = threading.Event()
        self._ticker = threading.Thread(target=self._tick, daemon=True)
        self._ticker.start()

    def begin(self, activity: str, edges: int | None = None) -> None:
        self._activity, self._detail, self._read = activity, "", 0
        self._began = time.monotonic()
        self._due = self._began + _SECONDS_BETWEEN_LINES

    def advance(self, edges: int) -> None:
        self._read += edges
        self._detail = f"{self._read:,} edges, "

    def detail(self, text: str) -> None:
        self._detail = f"{text}, "

    def close(self) -> None:
        self._closed.set()
        self._ticker.join()

    def _tick(self) -> None:
        while not self._closed.wait(_SECONDS_BETWEEN_LINES / 8):
            if (now := time.monotonic()) >= self._due and not self._activity.startswith("waiting"):
                self._due = now + min(now - self._began, _LONGEST_SILENCE)
                self._print(f"{self._activity}: {self._detail}{now - self._began:.0f} s so far")


class _LiveBar(_Lines):
    def __init__(self, bar: Progress) -> None:
        super().__init__()
        self._bar, self._read, self._passes, self._entries = bar, 0, 0, 0
        self._task = bar.add_task("starting", total=None, read="")

    def step(self, step: Step) -> None:
        self._passes, self._entries = step.number or self._passes, step.entries
        super().step(step)

    def begin(self, activity: str, edges: int | None = None) -> None:
        if activity == "survey":
            self._passes = self._entries = 0
        if edges is not None or activity == "survey":
            activity = f"pass {self._passes + 1} ({activity})"
        self._bar.remove_task(self._task)
        self._task, self._read = self._bar.add_task(activity, total=edges, read=""), 0

    def advance(self, edges: int) -> None:
        self._read += edges
        entries = f", {self._entries:,} entries" if self._entries else ""
        self._bar.update(self._task, completed=self._read, read=f"{self._read:,} edges{entries}")

    def detail(self, text: str) -> None:
        self._bar.update(self._task, read=text)

    def _print(self, line: str, style: str | None = None) -> None:
        self._bar.console.print(line, style=style, markup=False, highlight=False, soft_wrap=True)
