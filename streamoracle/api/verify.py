"""`verify`: holding an oracle against exact distances."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from streamoracle.api.keywords import options_of, takes
from streamoracle.api.places import load, open_source
from streamoracle.api.progress import observing
from streamoracle.api.requests import job_request
from streamoracle.formats.options import ReadOptions
from streamoracle.jobs.verify import verify_oracle
from streamoracle.oracle.oracle import Oracle, stored
from streamoracle.oracle.verify import Verification
from streamoracle.paths import FilePath
from streamoracle.request.options import KafkaOptions, RunOptions, whole_number
from streamoracle.request.request import Request, directed_as


@dataclass(frozen=True)
class _Arguments(ReadOptions, KafkaOptions, RunOptions):
    oracle: Annotated[Oracle | FilePath, "An oracle, its file or its URL."]
    edges: Annotated[object, "Those that it was built from. Without them, checksums alone."] = None
    _: KW_ONLY
    samples: Annotated[int, "How many sources to run Dijkstra's algorithm from."] = 32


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
        oracle = given.oracle
        if not isinstance(oracle, Oracle):
            oracle = load(oracle, kafka_config=given.kafka_config)
        request = job_request(options_of(given), observer, None)
        return run_verification(oracle, given.edges, request, given.samples)


def run_verification(oracle: Oracle, edges: object, request: Request, samples: int) -> Verification:
    samples = whole_number("samples", samples, 1)
    stored(oracle).check()
    if edges is None:
        return Verification(oracle.stretch_bound)
    with open_source(edges, directed_as(request, stored(oracle))) as source:
        return verify_oracle(oracle, source, request, samples)
