"""Opening an oracle by its path or URL, and finding its newest version there.

Kafka is imported only for a URL, so that a query of a file does not load it.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from streamoracle.index.snapshot import Snapshot
from streamoracle.methods.registry import open_file
from streamoracle.paths import FilePath, is_url
from streamoracle.store.file import OracleFile

Newest = Callable[[Snapshot], Snapshot]  # finds the newest version, which may be the given one


def open_oracle(place: FilePath, kafka_config: FilePath | None = None) -> Snapshot:
    if is_url(place):
        from streamoracle.live.subscription import Subscription

        return Subscription(str(place), kafka_config).first()
    return open_file(OracleFile.open(Path(place)))


def newest_at(place: object, kafka_config: FilePath | None) -> Newest:
    """Follow a URL's versions. For any other place, an oracle's own file is opened again."""
    if is_url(place):
        from streamoracle.live.subscription import Subscription

        return Subscription(str(place), kafka_config)
    return reopened


def reopened(oracle: Snapshot) -> Snapshot:
    if oracle.file is None or oracle.file.path is None:
        return oracle
    newest = OracleFile.open(oracle.file.path)
    return oracle if newest.preamble == oracle.file.preamble else open_file(newest)
