"""The command line: options in, rendering out.

Each command is the `command` of its module in `commands`, imported only when it is asked for. Such
a module imports NumPy, Numba or Rich inside the command's body, so that `--help` stays quick.
"""

from __future__ import annotations

import signal
from functools import partial
from importlib import import_module
from typing import Any

import click

from streamoracle import __version__
from streamoracle.cli.failures import reporting_failure
from streamoracle.cli.guard import ARGUMENTS, guarded
from streamoracle.compute.startup import run_tuned
from streamoracle.request.spelling import is_command_line

_COMMANDS = {
    "Build": ("build", "replay", "update", "estimate", "generate"),
    "Kafka": ("produce", "run", "worker", "clean"),
    "Ask": ("query", "path", "matrix", "nearest", "within", "info", "verify", "serve"),
    "Other algorithms": ("sssp", "hopset", "spanner"),
    "Simulate": ("mpc", "clique", "sweep"),
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for names in _COMMANDS.values() for name in names]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return guarded(import_module(f"{__name__}.commands.{cmd_name}").command)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, names in _COMMANDS.items():
            commands = {name: self.get_command(ctx, name) for name in names}
            with formatter.section(heading):
                formatter.write_dl(
                    [(f"{name:8}", c.get_short_help_str(80)) for name, c in commands.items() if c]
                )

    def invoke(self, ctx: click.Context) -> Any:
        ctx.meta[ARGUMENTS] = ctx.args
        ctx.call_on_close(partial(is_command_line.reset, is_command_line.set(True)))
        with reporting_failure(ctx.args):
            result = super().invoke(ctx)
            click.echo(nl=False)  # flushes, so that a failed write is reported here
        return result


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="streamoracle")
def cli() -> None:
    """Distances, exact or with a proven error bound, for graphs that arrive as edge streams."""


def main() -> None:
    for name in ("SIGTERM", "SIGHUP"):  # clean up as for Ctrl-C, unless told to ignore (nohup)
        if (number := getattr(signal, name, None)) and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    run_tuned(partial(cli, prog_name="streamoracle"))
