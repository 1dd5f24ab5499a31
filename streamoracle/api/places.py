"""The places that the public functions open: edges, and a stored oracle.

Kafka and the build are imported when they are needed, so that loading a file needs neither.
"""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from streamoracle.errors import OptionError
from streamoracle.live.opening import newest_at, open_oracle
from streamoracle.oracle.naming import LabelType
from streamoracle.oracle.oracle import Oracle
from streamoracle.paths import FilePath, as_list, has_url
from streamoracle.request.spelling import naming_keywords

if TYPE_CHECKING:
    from streamoracle.request.request import Request
    from streamoracle.sources.source import Source


def open_source(
    edges: object, request: Request, start_workers: bool = False
) -> AbstractContextManager[Source]:
    """Make the first pass. With `start_workers`, a topic's workers start up meanwhile."""
    if has_url(edges):
        from streamoracle.live.topic import LiveTopic
        from streamoracle.sources.kafka import open_topic

        url, *others = as_list(edges)
        if others:
            raise OptionError("a Kafka URL must be the only input")
        return open_topic(str(url), request, LiveTopic, start_workers)
    from streamoracle.sources.local import open_local

    return open_local(edges, request)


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
    with naming_keywords([place, kafka_config]):
        return Oracle(open_oracle(place, kafka_config), label_type, newest_at(place, kafka_config))
