"""`verify`: holding an oracle against exact distances."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

from streamoracle.api.keywords import options_of, takes
from streamoracle.api.places import open_source
from streamoracle.api.progress import observing
from streamoracle.formats.options import ReadOptions
from streamoracle.index.snapshot import Snapshot
from streamoracle.jobs.verify import verify_oracle
from streamoracle.options import KafkaOptions, whole_number
from streamoracle.oracle.oracle import Oracle, snapshot_of
from streamoracle.paths import FilePath
from streamoracle.queries.verify import Verification
from streamoracle.request.options import RunOptions, SamplesOption
from streamoracle.request.request import Request, continuing, job_request, reading_in


@dataclass(frozen=True)
class _Arguments(SamplesOption, ReadOptions, KafkaOptions, RunOptions):
    oracle: Annotated[Oracle | FilePath, "An oracle, its file or its URL."]
    edges: Annotated[object, "Those that it was built from. Without them, checksums alone."] = None


@takes(_Arguments)
def verify(given: _Arguments) -> Verification:
    """Check an oracle's checksums, and its answers against SciPy's exact distances.

    Unlike a build, this holds the graph's distinct edges in memory.

    Returns:
        The stretch of close and of far pairs, and the answers that break the guarantee, if any.

    Raises:
        InputError: The oracle is damaged, or the edges cannot be read or are not its own.
        OptionError: An option is out of range.
        BrokerError: Kafka cannot be reached.
    """
    with observing(given.progress) as observer:
        oracle = snapshot_of(given.oracle, given.kafka_config)
        request = job_request(options_of(given), observer, None)
        return run_verification(oracle, given.edges, request, given.samples)


def run_verification(
    oracle: Snapshot, edges: object, request: Request, samples: int
) -> Verification:
    samples = whole_number("samples", samples, 1)
    oracle.check()
    if edges is None:
        return Verification(oracle.description.stretch_bound)
    request = request.directed_as(oracle)
    request = request._replace(reading=continuing(request.reading, reading_in(oracle.description)))
    with open_source(edges, request) as source:
        return verify_oracle(oracle, source, request, samples)
