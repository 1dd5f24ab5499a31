"""What every command gets for its files: completion of their names, and the guard of inputs.

A parameter names a file if it has the type `FILE`, or if its help shows it as FILE or ORACLE.
"""

from __future__ import annotations

import re
from functools import cache, wraps
from typing import Any

import click

from streamoracle.cli.decorators import FILE

_OUTPUTS = ("output", "plot", "trace")


@cache
def guarded(command: click.Command) -> click.Command:
    """The command, changed so that it refuses to write over any file that it reads."""
    for parameter in command.params:
        if parameter.type is click.STRING and re.search("FILE|ORACLE", parameter.metavar or ""):
            parameter.type = FILE
    names = [str(each.name) for each in command.params if isinstance(each.type, click.Path)]
    run = command.callback
    assert run is not None

    @wraps(run)
    def checked(**given: Any) -> Any:
        _check({name: given[name] for name in names})
        return run(**given)

    command.callback = checked
    return command


def _check(files: dict[str, Any]) -> None:
    from streamoracle.files import guard_outputs

    outputs = [files.pop(name, None) for name in _OUTPUTS]
    earlier = files.pop("from_oracle", None)  # which the oracle that extends it may replace
    inputs = [each for value in files.values() for each in _as_tuple(value)]
    guard_outputs([output for output in outputs if output != "-"], inputs)
    guard_outputs(["-"], [*inputs, earlier])


def _as_tuple(value: object) -> tuple[object, ...]:
    return value if isinstance(value, tuple) else (value,)
