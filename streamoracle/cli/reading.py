"""The flags that say how an input is read: those of `formats.options.ReadOptions`."""

from __future__ import annotations

from typing import Any

import click

from streamoracle.cli import records
from streamoracle.cli.decorators import Decorator, together
from streamoracle.formats.options import FORMATS


def _column(_context: click.Context, _option: click.Parameter, value: str | None) -> Any:
    return int(value) if value is not None and value.isascii() and value.isdigit() else value


def _column_option(name: str, holds: str) -> Decorator:
    text = f"Column of {holds}: a name, or a position from 1."
    return click.option(name, metavar="COL", callback=_column, help=text)


of_lists = together(
    click.option("--format", type=click.Choice(FORMATS), metavar="NAME", help=", ".join(FORMATS)),
    _column_option("--source", "first ends"),
    _column_option("--target", "second ends"),
    click.option("--skip-rows", type=int, default=0, metavar="N", help="Lines to skip at the top."),
    click.option("--encoding", metavar="NAME", help="Such as cp1252.  [default: detected]"),
    click.option("--sheet", metavar="NAME", help="The sheet to read from a workbook."),
    click.option(
        "--on-bad-row",
        type=click.Choice(["fail", "skip"]),
        default="fail",
        help="Skipped rows are counted.  [default: fail]",
    ),
)
of_edges = together(
    of_lists,
    _column_option("--weight", "weights"),
    click.option("--unweighted", is_flag=True, help="Give every edge weight 1."),
    click.option(
        "--decimal",
        type=click.Choice(["point", "comma"]),
        help="Decimal mark of weights.  [default: detected]",
    ),
    click.option("--label-by", metavar="ATTRIBUTE", help="Name nodes by this, not by their id."),
    click.option("--text-labels", is_flag=True, help="Keep NA and 2.0 as labels among numbers."),
    click.option("--bipartite", is_flag=True, help="The ends are two id spaces: left:1, right:1."),
    click.option(
        "--directed/--undirected",
        default=None,
        help="A row is an arc from source to target.  [default: undirected, with a notice]",
    ),
    records.flags,
)
