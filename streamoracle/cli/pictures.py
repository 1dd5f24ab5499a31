"""The option --plot, which is checked before any work is done."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import click

from streamoracle.cli.options import FILE, Decorator

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = {"": "png", ".png": "png", ".svg": "svg", ".pdf": "pdf", ".jpg": "jpg", ".jpeg": "jpg"}


def option(text: str) -> Decorator:
    return click.option("--plot", type=FILE, metavar="PNG", callback=_checked, help=text)


@contextmanager
def output(path: str) -> Iterator[Callable[[Figure], None]]:
    """Give a function that saves a figure. Enter it before long work, so a bad path fails early."""
    from streamoracle.files import replacing

    with replacing(path) as stream:
        yield lambda figure: figure.savefig(stream, format=_FORMATS[Path(path).suffix.lower()])


def save(figure: Figure, path: str) -> None:
    with output(path) as write:
        write(figure)


def _checked(_context: click.Context, _option: click.Parameter, path: str | None) -> str | None:
    if path is not None and Path(path).suffix.lower() not in _FORMATS:
        raise click.BadParameter(f"{path} names no picture; use .png, .svg, .pdf or .jpg")
    if path is not None and find_spec("matplotlib") is None:
        raise click.ClickException("--plot needs matplotlib: install streamoracle's `plot` extra")
    return path
