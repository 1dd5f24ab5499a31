"""How a user names a place: by a path or by a Kafka URL."""

from __future__ import annotations

import os

FilePath = str | os.PathLike[str]


def is_url(place: object) -> bool:
    return isinstance(place, str | os.PathLike) and str(place).lower().startswith("kafka:/")
