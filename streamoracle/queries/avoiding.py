"""Answers that leave some vertices out, or stop at a limit, by a search of the oracle's edges."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from streamoracle.edges.batch import MISSING
from streamoracle.edges.columns import as_column, label_at
from streamoracle.errors import OptionError
from streamoracle.index.routing import Routing
from streamoracle.index.snapshot import Snapshot
from streamoracle.queries.asking import Asking

if TYPE_CHECKING:
    from streamoracle.index.searcher import Searcher


def narrowed(oracle: Snapshot, ask: Asking) -> Snapshot:
    """The oracle to ask in place of this one."""
    searcher = narrowed_searcher(oracle, ask)
    return oracle if searcher is None else replace(oracle, index=searcher)


def narrowed_searcher(oracle: Snapshot, ask: Asking) -> Searcher | None:
    """None if the oracle's own index serves. An avoided vertex that it lacks is passed over."""
    if not (ask.avoids or (ask.limit is not None and oracle.description.is_searched)):
        return None
    avoided = np.empty(0, np.uint32)
    if ask.avoid is not None:
        avoided = oracle.names.find_known(as_column(ask.avoid, null=""))
    reach = ask.reach(oracle.index.guarantee.rounding)
    return searcher_of(oracle).narrowed(avoided[avoided != MISSING], ask.max_degree, reach)


def avoid_notice(oracle: Snapshot, ask: Asking) -> str | None:
    """What to say of avoided vertices that the oracle lacks, since they may be misspelt."""
    if ask.avoid is None:
        return None
    column = as_column(ask.avoid, null="")
    if not len(column) or not (is_unknown := oracle.names.find_known(column) == MISSING).any():
        return None
    return (
        f"the oracle lacks {is_unknown.sum():,} of the {len(column):,} vertices to avoid, such as "
        f"{label_at(column, int(is_unknown.argmax()))!r}"
    )


def searcher_of(oracle: Snapshot) -> Searcher:
    if not (oracle.description.updatable and isinstance(oracle.index, Routing)):
        raise OptionError(
            f"{oracle.name} has not kept all of its edges, which other routes and those around "
            "some vertices need: build it with --layout search"
        )
    return oracle.index.searcher
