"""Opening a stored oracle."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from streamoracle.api.options import is_url
from streamoracle.oracle.layout import OracleFile
from streamoracle.oracle.oracle import Oracle

if TYPE_CHECKING:
    from streamoracle.files import FilePath


def load(place: FilePath, *, kafka_config: FilePath | None = None) -> Oracle:
    """Map an oracle file, or fetch the oracle published for a `kafka://` URL.

    Opening reads only the index, whatever the size. A truncated or foreign file is an InputError.
    """
    if is_url(place):
        from streamoracle.api.kafka_published import load_published

        return load_published(str(place), kafka_config)
    return Oracle(OracleFile.open(Path(place)))


def bounds(place: str, source: str, target: str, kafka_config: str | None) -> tuple[float, float]:
    """One query, reading no more of a file or a topic than the two sketches."""
    if is_url(place):
        from streamoracle.api.kafka_published import published_bounds

        return published_bounds(place, source, target, kafka_config)
    return load(place).bounds(source, target)
