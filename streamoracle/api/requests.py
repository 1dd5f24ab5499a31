"""From keywords or flags to a checked request."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from streamoracle.controller.observer import Observer
from streamoracle.errors import OptionError
from streamoracle.files import guard_outputs
from streamoracle.methods.registry import settled
from streamoracle.oracle.oracle import snapshot_of
from streamoracle.paths import FilePath
from streamoracle.request.request import Request, Workers, job_request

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
    request = job_request(given, observer, None)
    options = request.options
    guard_outputs([output], [options.hopset_file, options.kafka_config, options.coordinates])
    earlier = None
    if options.from_oracle is not None:
        earlier = snapshot_of(options.from_oracle, options.kafka_config)
    if output is not None and str(output).endswith(os.sep):
        raise OptionError(f"the output must be a file, and {output} names a folder")
    path = None if output is None else Path(output)
    request = request._replace(output=path, earlier=earlier, workers=workers or Workers())
    return settled(request, earlier)
