"""A patch of changed edges, from which each reader updates its own labels. It is one blob."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from streamoracle.edges.batch import LabelColumn, LabelledEdges, narrowest
from streamoracle.edges.bundle import WITH_KEPT_EDGES, Arrays, Bundle
from streamoracle.edges.columns import Text, flatten, text_column
from streamoracle.errors import InputError


class EdgePatch(NamedTuple):
    """Rows that each set a pair's weight, in order.

    A new pair or vertex changes the order of the labels, in a way that depends on which rows come
    together. So for all readers to get the same labels, each ends an update at each of `stops`.
    """

    rows: LabelledEdges
    stops: list[int]  # counts of rows


def encode_edges(patches: Sequence[EdgePatch], header: dict[str, Any]) -> bytes:
    """Successive patches as one."""
    from streamoracle.formats import arrow

    sources, targets, weights, *_ = zip(*(patch.rows for patch in patches), strict=True)
    firsts = np.cumsum([0, *map(len, weights)]).tolist()
    stops = [first + at for first, each in zip(firsts, patches, strict=False) for at in each.stops]
    arrays: Arrays = {"weights": narrowest(np.concatenate(weights))}
    if isinstance(ends := flatten(arrow.join([*sources, *targets])), Text):
        arrays |= {"offsets": narrowest(ends.offsets, "HI"), "text": ends.data[: ends.offsets[-1]]}
    else:
        arrays["ends"] = narrowest(ends, "HI")
    return Bundle({**header, "stops": stops}, arrays).to_bytes(WITH_KEPT_EDGES)


def is_of_edges(heading: Bundle) -> bool:
    return "stops" in heading.header


def updates_in(patches: Sequence[Bundle]) -> Iterator[list[LabelledEdges]]:
    """The rows of successive patches, in as few updates as their stops allow."""
    waiting = []
    for header, arrays in patches:
        weights, stops = arrays["weights"].astype(np.float64), header["stops"]
        ends, count = _ends(arrays), len(weights)
        if len(ends) != 2 * count or not (weights >= 0).all():
            raise InputError("a published patch is damaged: its rows are not edges")
        for start, stop in pairwise([0, *stops, count]):
            if start < stop:
                sources, targets = ends[start:stop], ends[count + start : count + stop]
                waiting.append(LabelledEdges(sources, targets, weights[start:stop]))
                if stop in stops:
                    yield waiting
                    waiting = []
    if waiting:
        yield waiting


def _ends(arrays: Arrays) -> LabelColumn:
    """The sources, and then the targets."""
    if "ends" in arrays:
        return arrays["ends"].astype(np.int64)
    try:
        ends = text_column(Text(arrays["offsets"].astype(np.int64), arrays["text"]))
        ends.validate(full=True)
    except ValueError as error:
        raise InputError(f"a published patch is damaged: {error}") from error
    return ends
