"""The commands' flags, made from the options' definitions, and those that several commands share.

A flag that is not given has the value None, so that a job can tell it from an explicit default.
"""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import MISSING, fields
from typing import Any, TypeVar

import click

from streamoracle.formats.display import printable
from streamoracle.formats.options import ReadOptions
from streamoracle.options import Flag, KafkaOptions, ThreadOption, flag, help_and_flag, kinds_of

Command = TypeVar("Command", bound=Callable[..., Any])
Decorator = Callable[[Any], Any]

FILE = click.Path(dir_okay=True, readable=False)  # the API reports what is wrong with a path

_LOOPBACK = "127.0.0.1"
_FOR_LISTS = ("format", "source", "target", "skip_rows", "encoding", "sheet", "on_bad_row")


def together(*decorators: Decorator) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def flags(
    group: Any, *only: str, without: Collection[str] = (), **defaults: str
) -> Callable[[Command], Command]:
    """Make the flags of a group of options, or `only` some. `defaults` describe a job's own."""
    by_name = {each.name: each for each in fields(group)}
    chosen = [by_name[name] for name in only or by_name if name not in (*without, "progress")]
    return together(
        *(flag_of(each.name, each.type, each.default, defaults.get(each.name)) for each in chosen)
    )


def flag_of(
    name: str, annotation: Any, default: object = MISSING, in_words: str | None = None
) -> Decorator:
    """Make one option's flag. It is required if the option has no default."""
    (text, details), kinds = help_and_flag(annotation), kinds_of(annotation.__origin__)
    spelled, settings = flag(name), dict[str, Any](metavar=details.metavar, default=None)
    if bool in kinds:
        settings["is_flag"] = True
        if default is not False:
            spelled += f"/{details.negation or flag(f'no_{name}')}"
    elif Sequence in kinds:
        settings["multiple"], text = True, f"{text} It may be repeated."
    elif details.metavar in ("COL", "auto|none|H"):
        settings["callback"] = _number_or_word
    else:
        settings["type"] = _type_of(kinds, details)
    if default is MISSING:
        del settings["default"]
    elif type(default) in (int, float, str):
        in_words = in_words or str(default).removesuffix(".0")
    if in_words := in_words or details.default:
        text += f"  [default: {in_words}]"
    return click.option(spelled, name, required=default is MISSING, help=text, **settings)


def _type_of(kinds: list[Any], details: Flag) -> click.ParamType:
    if kinds == [int]:
        return click.INT if details.least is None else click.IntRange(details.least)
    if kinds == [float] and details.metavar != "VALUE":  # which is printed as it was typed
        return click.FLOAT
    if details.choices or all(isinstance(kind, str) for kind in kinds):
        return click.Choice(details.choices or kinds)
    return FILE if os.PathLike in kinds else click.STRING


def _number_or_word(_context: click.Context, _option: click.Parameter, value: str | None) -> Any:
    return int(value) if value is not None and value.isascii() and value.isdigit() else value


edge_files = click.argument("files", metavar="FILE...", nargs=-1, required=True)
edge_files_or_url = click.argument("files", metavar="FILE...|URL", nargs=-1, required=True)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
threads, kafka_config = flags(ThreadOption), flags(KafkaOptions)
stored_oracle = together(click.argument("oracle", metavar="ORACLE|URL"), kafka_config)
reading_lists = flags(ReadOptions, *_FOR_LISTS)
reading_edges = together(reading_lists, flags(ReadOptions, without=_FOR_LISTS))
monitoring = together(
    click.option(
        "--metrics-port",
        type=click.IntRange(0, 65535),
        metavar="PORT",
        help="Answer /health and /metrics on this port.",
    ),
    click.option("--metrics-host", metavar="HOST", help=f"And here.  [default: {_LOOPBACK}]"),
)


def monitoring_address(host: str | None, port: int | None) -> tuple[str, int] | None:
    if port is None and host is not None:
        raise click.UsageError("--metrics-host needs --metrics-port")
    return None if port is None else (host or _LOOPBACK, port)


def notify(message: str | None) -> None:
    """Print a notice, if there is one, for a command that shows no progress."""
    if message is not None:
        click.echo(f"note: {printable(message)}", err=True)


def print_json(result: Mapping[str, Any]) -> None:
    """One object on stdout, with null for infinity."""
    click.echo(json.dumps(_finite(result), allow_nan=False))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
