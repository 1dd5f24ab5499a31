"""Refusals and notices for a table of changes whose columns are not those of the build."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from streamoracle.formats.display import excerpt
from streamoracle.formats.infer import names
from streamoracle.formats.infer.columns import choose_columns
from streamoracle.formats.infer.heading import Columns, Heading
from streamoracle.formats.infer.quantities import quantity_of
from streamoracle.formats.input_log import ColumnDoubt, InputLog
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.reading import Reading


def require_both_ends(heading: Heading, options: ReadOptions, usual: Columns | None) -> None:
    """A feed that names each street by one id, beside a speed or the like, has no second end."""
    header = heading.names or ()
    ends = choose_columns(heading, replace(options, unweighted=True), usual)[:2]
    if names.endpoint_pairs(header) or _are_settled(heading, ends, options.settled):
        return
    if odd := [at for at in ends if quantity_of(header[at]) or names.is_rate(header[at])]:
        raise ColumnDoubt(
            f"a change needs both ends of its edge, and {heading.title(odd[0])} is none; add a "
            "column for each end, or name the two with --source and --target"
        )


def _are_settled(heading: Heading, ends: Sequence[int], settled: Reading | None) -> bool:
    own = [heading.names[at].strip() if heading.names else at + 1 for at in ends]
    return settled is not None and str(own).casefold() == str(settled.ends).casefold()


def review_change(heading: Heading, columns: Columns, settled: Reading, log: InputLog) -> None:
    """Say where the columns of changes had to be taken by their position."""
    if settled.ignores_weights and columns.weight is None and heading.width > 2:
        log.notice("no column is the weight, as the build had --unweighted; --weight names one")
    if not settled.ends or _are_settled(heading, columns[:2], settled):
        return
    had = " and ".join(
        excerpt(end) if isinstance(end, str) else f"column {end}" for end in settled.ends
    )
    if heading.names:
        if isinstance(settled.source, str) and not names.endpoint_pairs(heading.names):
            log.notice(f"took {heading.listing(columns[:2])} for the ends, in place of {had}")
    elif settled.ends != [1, 2] and (log.unit == "line" or settled.width == heading.width):
        weight = excerpt(settled.weight) if settled.weight_names else "the weight"
        third = "" if columns.weight is None else f", and column {columns.weight + 1} as {weight}"
        log.notice(f"there is no header, so columns 1 and 2 were read as the ends{third}")
