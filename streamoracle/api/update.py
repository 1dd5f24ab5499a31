"""`update`: from an exact oracle and some changes to the next one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

from streamoracle.api.keywords import options_of, takes
from streamoracle.api.progress import observing
from streamoracle.formats.options import ReadOptions
from streamoracle.jobs.update import update_oracle
from streamoracle.options import KafkaOptions
from streamoracle.oracle.oracle import Oracle, label_type_of, snapshot_of
from streamoracle.paths import FilePath
from streamoracle.request.options import (
    ExistingOnlyOption,
    ExtraOptions,
    LayoutOption,
    MemoryOption,
    ThreadOptions,
)
from streamoracle.request.request import Request, job_request


@dataclass(frozen=True)
class _Arguments(
    ExistingOnlyOption,
    ReadOptions,
    LayoutOption,
    MemoryOption,
    ExtraOptions,
    KafkaOptions,
    ThreadOptions,
):
    oracle: Annotated[Oracle | FilePath, "An exact oracle, its file or its URL."]
    changes: Annotated[object, "Any file or graph that `build` reads."]
    output: Annotated[FilePath | None, "Where to write it, if not only to memory."] = None


@takes(_Arguments)
def update(given: _Arguments) -> Oracle:
    """Make a new exact oracle, of the graph with some changes. The old one stays valid.

    A row sets its pair's weight, `inf` closes it, and an unknown pair or vertex is added.

    Returns:
        The new oracle.

    Raises:
        InputError: The changes cannot be read. The message names the cause and the place.
        OptionError: An option is out of range, or does not suit the oracle.
        StreamOracleError: The oracle has not kept all of its edges.
    """
    with observing(given.progress) as observer:
        request = job_request(options_of(given), observer, given.output)
        return run_update(given.oracle, given.changes, request, given.existing_only)


def run_update(
    oracle: Oracle | FilePath, changes: object, request: Request, existing_only: bool = False
) -> Oracle:
    last = snapshot_of(oracle, request.options.kafka_config)
    return Oracle(update_oracle(last, changes, request, existing_only), label_type_of(oracle))
