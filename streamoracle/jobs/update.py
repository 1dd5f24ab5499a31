"""Reading the changes to an oracle, and having its method apply them."""

from __future__ import annotations

from contextlib import nullcontext

from streamoracle.compute.threads import available_threads
from streamoracle.errors import InputError, StreamOracleError
from streamoracle.formats.reader import EdgeReader, as_inputs
from streamoracle.jobs.oracle import open_written, oracle_output
from streamoracle.methods.method import method_named
from streamoracle.oracle.file import OracleFile
from streamoracle.oracle.oracle import stored
from streamoracle.request.request import Request, directed_as
from streamoracle.sources.local import read_all


def update_oracle(last: OracleFile, changes: object, request: Request) -> OracleFile:
    if (update := method_named(last.description.method).update) is None:
        raise StreamOracleError(
            f"{last.name} cannot be updated: a Thorup-Zwick oracle does not keep its edges. Build "
            "it with --exact, or add edges with `replay --from`"
        )
    request = directed_as(request, last)
    with nullcontext() if request.output is None else oracle_output(request) as stream:
        last.check()
        reader = EdgeReader(as_inputs(changes), request.reading)
        batches = list(read_all(reader, request.observer))
        if reader.is_changelog:
            raise InputError(
                "these changes are a changelog, whose deletions an update would miss: give each "
                "pair's new weight, or inf to close it. A whole changelog is for `replay`"
            )
        request.observer.begin("update")
        new = update(
            last, batches, request.options.threads or available_threads(), may_reorder=True
        )
        if stream is None:
            return new
        request.observer.begin("writing")
        new.write_to(stream)
        stream.flush()
        return stored(open_written(stream, request))
