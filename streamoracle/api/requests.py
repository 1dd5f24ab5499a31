"""From keywords or flags to a checked request."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from streamoracle.api.places import load
from streamoracle.controller.observer import Observer
from streamoracle.errors import OptionError
from streamoracle.files import guard_outputs
from streamoracle.methods.method import settled
from streamoracle.oracle.oracle import Oracle
from streamoracle.paths import FilePath
from streamoracle.request.options import split_options
from streamoracle.request.request import Request, Workers

EdgeInput = Annotated[
    object,
    "A path, a list of paths, a `kafka://` URL, NumPy arrays, a pandas, Polars or Arrow table, a "
    "SciPy sparse matrix, a NetworkX graph, or an iterable of (source, target[, weight]).",
]
LocalInput = Annotated[object, "As for `build`, but not a URL."]
OracleOutput = Annotated[
    FilePath | None,
    "Where to write the oracle. Without it, it lives in a temporary file until `Oracle.save`.",
]


def make_request(
    given: Mapping[str, Any],
    observer: Observer,
    output: FilePath | None,
    workers: Workers | None = None,
) -> Request:
    """Check the options of a build, and open the oracle that they say to start from."""
    options, reading = split_options(given)
    guard_outputs([output], [options.hopset_file, options.kafka_config, options.coordinates])
    earlier = options.from_oracle
    if not (earlier is None or isinstance(earlier, Oracle)):
        earlier = load(earlier, kafka_config=options.kafka_config)
    if output is not None and str(output).endswith(os.sep):
        raise OptionError(f"the output must be a file, and {output} names a folder")
    path = None if output is None else Path(output)
    return settled(
        Request(options, reading, observer, path, earlier, workers or Workers()), earlier
    )


def job_request(given: Mapping[str, Any], observer: Observer, output: FilePath | None) -> Request:
    """Check the options of a job whose result is a table, which - sends to standard output."""
    options, reading = split_options(given)
    return Request(options, reading, observer, None if output in (None, "-") else Path(output))
