"""Telling the records that `produce` has keyed as undirected edges, which are no arcs.

It gives a–b and b–a one key, so one of them is lost. It marks an arc with `"directed": true`.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from streamoracle.errors import InputError
from streamoracle.formats import arrow
from streamoracle.formats.identities import of_ends
from streamoracle.formats.records.changes import EDGE, Causes, Changes

_AS_PRODUCE_SPELLS = re.compile(
    rb'\[?\{"source": ".*", "target": ".*", "weight": (\d+\.\d+|[\d.]+e[+-]\d+|"inf")\}\]?'
)
_FOLDED = "`produce` sent it without --directed, under one key for both directions"


def check_unfolded(
    changes: Changes,
    values: Sequence[bytes | None],
    keys: Sequence[bytes | None],
    causes: Causes,
    is_first: bool,
) -> None:
    """Refuse a stream that begins with one. A later one is bad if it hit the opposite arc."""
    names = arrow.take(arrow.from_bytes([key or b"" for key in keys]), changes.records)
    is_folded, is_forward = (
        arrow.to_mask(arrow.compute().equal(names, of_ends(*changes.edges[:2], directed)))
        for directed in (False, True)
    )
    is_forward[:1] &= not is_first
    for record in changes.records[is_folded & ~is_forward & (changes.kinds == EDGE)].tolist():
        if _AS_PRODUCE_SPELLS.fullmatch(values[record] or b""):
            if is_first and record == changes.records[0]:
                raise InputError(
                    f"the changelog cannot be read as directed: {_FOLDED}, so arcs have been lost. "
                    "Fill a new topic with `produce --directed`; in records of your own, "
                    'say "directed": true'
                )
            causes[record] = f"the record has replaced the opposite arc: {_FOLDED}"
