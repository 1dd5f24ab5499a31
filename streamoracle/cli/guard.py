"""What every command gets for its files: completion of their names, and the guard of inputs.

A parameter names a file if it has the type `FILE`, or if its help shows it as FILE or ORACLE.
"""

from __future__ import annotations

import re
import shutil
import zlib
from contextlib import suppress
from functools import cache, wraps
from itertools import count
from pathlib import Path
from typing import Any

import click

from streamoracle.cli.options import FILE

ARGUMENTS = "streamoracle.arguments"  # the key in `Context.meta` of the command's words
_OUTPUTS = ("output", "plot", "trace")
_RESULT_STARTS = (b"vertex,distance", b"round,phase,", b"graph,method,", b"\x89PNG", b"\x89SOR")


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
    # An oracle may be replaced by the one that extends or updates it.
    is_update = click.get_current_context().command.name == "update"
    earlier = files.pop("oracle" if is_update else "from_oracle", None)
    inputs = [each for value in files.values() for each in _as_tuple(value)]
    guard_outputs([output for output in outputs if output != "-"], inputs)
    guard_outputs(["-"], [*inputs, earlier])
    context = click.get_current_context()
    words = context.meta.get(ARGUMENTS, [])
    for flag, output, following in zip(words, words[1:], words[2:], strict=False):
        is_before_input = flag.startswith("-") and output in outputs and following in inputs
        if is_before_input and _may_be_one_glob(Path(output), Path(following)):
            _protect(flag, Path(output), str(context.command.name))


def _may_be_one_glob(first: Path, second: Path) -> bool:
    """As in `-o *.csv`, where the shell makes the first data file the output."""
    names = [first.name, second.name]
    collated = [re.sub(r"[\W_]", "", name).lower() for name in names]  # as most locales sort
    is_in_order = names == sorted(names) or collated == sorted(collated)
    return first.is_file() and first.suffix == second.suffix and is_in_order


def _protect(flag: str, output: Path, command: str) -> None:
    """Refuse an output that is no earlier result. Where data looks the same, keep a copy."""
    start = _start_of(output)
    doubt = f"{output} may be data, as after `{flag} *{output.suffix}`"
    if command in ("spanner", "hopset") and start.startswith(b"source,target,weight\n"):
        copy = next(name for n in count(1) if not Path(name := f"{output}.~{n}~").exists())
        shutil.copy2(output, copy)
        click.echo(f"{doubt}: it is not read, and is kept as {copy}", err=True)
    elif start and not start.startswith(_RESULT_STARTS):
        raise click.UsageError(f"{doubt}; to replace it, put {flag} after the inputs")


def _as_tuple(value: object) -> tuple[object, ...]:
    return value if isinstance(value, tuple) else (value,)


def _start_of(path: Path) -> bytes:
    """Its first bytes, unzipped. Of Parquet, the header that it would have as CSV."""
    with path.open("rb") as file:
        start = file.read(4096)
    with suppress(zlib.error):
        return zlib.decompressobj(wbits=31).decompress(start, 32)
    if start.startswith(b"PAR1"):
        from pyarrow.parquet import read_schema

        with suppress(OSError, ValueError):
            return f"{','.join(read_schema(path).names)}\n".encode()
    return start
