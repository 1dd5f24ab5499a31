"""Publishing a follower's next version as a patch, if its method can make one."""

from __future__ import annotations

from streamoracle.engines.kafka.publishing import (
    needs_new_base,
    publish,
    publish_patch,
)
from streamoracle.jobs.oracle import open_written, oracle_output
from streamoracle.methods.method import Patcher
from streamoracle.oracle.description import Description
from streamoracle.oracle.file import OracleFile
from streamoracle.oracle.oracle import Oracle, stored
from streamoracle.oracle.patch import Patch
from streamoracle.oracle.patching import write_patched
from streamoracle.request.request import Request
from streamoracle.sources.topic import TopicSource


def patch_version(source: TopicSource, request: Request, patcher: Patcher) -> Oracle | None:
    """Publish what the survey adds to `request.earlier`. None if that takes a whole build."""
    assert request.earlier is not None
    last, source.activity = stored(request.earlier), "patching"
    if (made := patcher.patch(source, request, last)) is None:
        return None
    (patch, description), confirm = made, source.session().lease.confirm
    source.require_same_topic()
    size = _next_size(last, patch, description)
    manifest = publish_patch(source.connection, patch, description, size, confirm)
    with oracle_output(request) as stream:
        write_patched(stream, last, patch, description)
        oracle = open_written(stream, request)
    if needs_new_base(manifest):
        publish(source.connection, stored(oracle), confirm)
    return oracle


def _next_size(last: OracleFile, patch: Patch, new: Description) -> int:
    """An estimate in bytes, since the patch is published before the next file is written."""
    (top, _, entries), old = last.sketches, last.description
    dense = (len(top) + len(patch.vertices)) * (top.shape[1] + len(patch.columns)) - top.size
    sparse = new.entries - old.entries + (new.near_edges or 0) - (old.near_edges or 0) - dense
    return max(len(last.buffer) + dense * top.itemsize + sparse * entries.itemsize, 1)
