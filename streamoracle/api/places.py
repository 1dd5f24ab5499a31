"""The only choice between a Kafka URL and a file: for edges, and for a stored oracle.

Each side is imported when it is chosen, so that a query of a file loads neither Numba nor Kafka.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from streamoracle.api.spelling import naming_keywords
from streamoracle.errors import OptionError
from streamoracle.oracle.description import Description
from streamoracle.oracle.file import OracleFile
from streamoracle.oracle.naming import LabelType
from streamoracle.oracle.oracle import Newest, Oracle, stored
from streamoracle.oracle.query import legible
from streamoracle.paths import FilePath, is_url

if TYPE_CHECKING:
    from streamoracle.api.published import PublishedPairs
    from streamoracle.request.request import Request
    from streamoracle.sources.source import Source


def has_url(edges: object) -> bool:
    """Whether `edges` is a Kafka URL, or a list with one, and not files or a graph."""
    return any(map(is_url, _as_list(edges)[:1000]))  # a longer list is one of edges


def _as_list(edges: object) -> Sequence[object]:
    return edges if isinstance(edges, list | tuple) else [edges]


def open_source(
    edges: object, request: Request, start_workers: bool = False
) -> AbstractContextManager[Source]:
    """Make the first pass. With `start_workers`, a topic's workers start up meanwhile."""
    if has_url(edges):
        from streamoracle.sources.kafka import open_topic

        url, *others = _as_list(edges)
        if others:
            raise OptionError("a Kafka URL must be the only input")
        return open_topic(str(url), request, start_workers)
    from streamoracle.sources.local import open_local

    return open_local(edges, request)


@naming_keywords()
def load(
    place: FilePath, *, kafka_config: FilePath | None = None, label_type: LabelType | None = None
) -> Oracle:
    """Map an oracle file, or fetch the oracle published for a `kafka://` URL.

    Args:
        place: A file that `build` or `Oracle.save` wrote, or the URL of a topic.
        kafka_config: Kafka client properties, for TLS and SASL.
        label_type: Labels come back through this function, such as `int`, or as these objects,
            such as a NetworkX graph's nodes. Without it they are text.

    Returns:
        The oracle. Opening a file reads only its index, whatever its size.

    Raises:
        InputError: The file is missing, truncated or not an oracle.
        BrokerError: Kafka cannot be reached, or no oracle is published for the topic.
    """
    if is_url(place):
        from streamoracle.api.published import Subscription

        subscription = Subscription(str(place), kafka_config)
        return Oracle(subscription.first(), label_type, subscription)
    return Oracle(OracleFile.open(Path(place)), label_type)


def newest_of(edges: object, kafka_config: FilePath | None) -> Newest | None:
    """How `Oracle.refresh` follows a URL; None for anything else, whose file it opens again."""
    if not has_url(edges):
        return None
    from streamoracle.api.published import Subscription

    return Subscription(str(_as_list(edges)[0]), kafka_config)


@contextmanager
def open_for_pairs(
    place: str, kafka_config: str | None
) -> Iterator[tuple[Oracle | PublishedPairs, Description]]:
    """For `intervals` and `in` alone, which for a few pairs need only a few blocks of a URL."""
    if is_url(place):
        from streamoracle.api.published import published_pairs

        with published_pairs(place, kafka_config) as pairs:
            has_map = pairs.description.coordinates is not None  # so the pairs may be points
            yield (pairs.whole() if has_map else pairs), pairs.description
    else:
        with load(place) as oracle:
            yield oracle, stored(oracle).description


def bounds(
    oracle: Oracle | str, source: str, target: str, kafka_config: str | None
) -> tuple[float, float]:
    """One query for printing. Of a URL it reads no more than the two sketches."""
    if isinstance(oracle, str):
        from streamoracle.api.published import published_bounds

        return published_bounds(oracle, source, target, kafka_config)
    return legible(stored(oracle).description, *oracle.bounds(source, target))
