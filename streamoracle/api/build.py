"""`build`: from edges to an oracle."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from streamoracle.api.keywords import options_of, takes
from streamoracle.api.places import open_source
from streamoracle.api.progress import observing
from streamoracle.api.requests import EdgeInput, OracleOutput, make_request
from streamoracle.formats.options import ReadOptions
from streamoracle.index.snapshot import Snapshot
from streamoracle.jobs.oracle import build_oracle, oracle_output
from streamoracle.live.opening import newest_at
from streamoracle.options import help_of
from streamoracle.oracle.naming import LabelType, converter
from streamoracle.oracle.oracle import Oracle
from streamoracle.paths import FilePath, as_list, has_url
from streamoracle.request.options import BuildOptions
from streamoracle.request.request import Request


@dataclass(frozen=True)
class _Arguments(ReadOptions, BuildOptions):
    edges: EdgeInput
    output: OracleOutput = None
    _: KW_ONLY
    from_oracle: Annotated[FilePath | Oracle | None, help_of(BuildOptions, "from_oracle")] = None
    label_type: Annotated[LabelType | None, "How labels come back, as for `load`."] = None


@takes(_Arguments)
def build(given: _Arguments) -> Oracle:
    """Build a distance oracle with stretch at most (2k − 1)(1 + epsilon) for every pair.

    Checkpoints go beside `output`. The oracle of a topic is also published there.

    Returns:
        The oracle, mapped from its file.

    Raises:
        InputError: The edges cannot be read. The message names the cause and the place.
        OptionError: An option is out of range, or two cannot go together.
        BrokerError: Kafka cannot be reached, or no worker answers.
        StreamOracleError: The job does not fit in memory.
    """
    label_type = converter(given.label_type)
    with observing(given.progress) as observer:
        oracle = run_build(given.edges, make_request(options_of(given), observer, given.output))
    url = as_list(given.edges)[0] if has_url(given.edges) else None
    return Oracle(oracle, label_type, newest_at(url, given.kafka_config))


def run_build(edges: object, request: Request) -> Snapshot:
    with (
        oracle_output(request) as stream,
        open_source(edges, request, start_workers=True) as source,
    ):
        oracle = build_oracle(source, request, stream)
        source.publish(oracle)
    return oracle
