"""How a command fails: a message and an exit status, and with --json one object as well.

The status is 2 for bad usage, and 1 for bad input or a fault outside. Neither has a traceback.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import takewhile
from typing import Any

import click

from streamoracle.errors import CheckError, OptionError, StreamOracleError, is_out_of_space


@contextmanager
def reporting_failure(arguments: Sequence[str]) -> Iterator[None]:
    """--json is looked for among the words, since it may be their parsing that fails."""
    as_json = "--json" in takewhile("--".__ne__, arguments)
    try:
        yield
    except (click.exceptions.Exit, BrokenPipeError):
        raise  # --help; or the reader has had enough, as `head` does, and Click ends quietly
    except (Exception, KeyboardInterrupt) as error:
        shown = _for_click(error)
        if as_json:
            _print_object(error, shown.format_message() if shown else repr(error))
        if shown is None or shown is error:
            raise
        raise shown from error


def _for_click(error: BaseException) -> click.ClickException | None:
    match error:
        case click.ClickException():
            return error
        case OptionError():
            return click.UsageError(str(error))
        case StreamOracleError():
            return click.ClickException(str(error))
        case MemoryError():
            return click.ClickException("out of memory: set --memory, or a larger -k")
        case OSError():
            place = f"{error.filename}: " if error.filename else ""
            return click.ClickException(f"{place}{error.strerror or error}")
    return None


def _print_object(error: BaseException, message: str) -> None:
    from streamoracle.cli.options import print_json

    code, restart_can_help = _kind(error)
    found: dict[str, Any] = error.found if isinstance(error, CheckError) else {}
    with suppress(OSError):  # it may be standard output that has failed
        print_json(
            found | {"error": code, "message": message, "restart_can_help": restart_can_help}
        )


def _kind(error: BaseException) -> tuple[str, bool]:
    match error:
        case _ if is_out_of_space(error) or is_out_of_space(error.__cause__):
            return "out_of_space", False
        case StreamOracleError():
            return error.code, error.restart_can_help
        case click.UsageError():
            return OptionError.code, False
        case MemoryError():
            return "out_of_memory", False
        case click.ClickException() | OSError():
            return StreamOracleError.code, False
        case KeyboardInterrupt():
            return "interrupted", True
    return "internal", True
