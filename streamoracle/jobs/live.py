"""A follower's next version as a patch, where a few edges were added to a graph that is cached.

The controller has the last version's file, and holds the graph as one shard's cache would. So no
table travels, and a version needs no worker.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from streamoracle.compute.threads import available_threads
from streamoracle.controller.ledger import Ledger, Step
from streamoracle.edges.batch import Edges
from streamoracle.engines.kafka.publishing import is_published, publish, publish_patch
from streamoracle.jobs.extend import earlier_numbers, extended_levels
from streamoracle.jobs.oracle import open_written, oracle_id, oracle_output
from streamoracle.jobs.thorup_zwick import tables_identity
from streamoracle.live.changes import Growth, LiveGraph, Update
from streamoracle.oracle.file import OracleFile
from streamoracle.oracle.oracle import Oracle, stored
from streamoracle.oracle.patching import write_patched
from streamoracle.oracle.query import THORUP_ZWICK
from streamoracle.oracle.sketches import NARROW, NARROW_LIMIT, NEAR_EDGE
from streamoracle.request.request import Request
from streamoracle.request.sizing import choose
from streamoracle.sources.topic import TopicSource


class Patcher:
    def __init__(self, source: TopicSource) -> None:
        self._source = source
        self._live: LiveGraph | None = None  # of the last version, if that was a patch

    def next_version(self, request: Request) -> Oracle | None:
        """Publish what the survey adds to `request.earlier`. None if that takes a whole build."""
        source, started = self._source, self._source.started()
        live, self._live = self._live, None
        if request.earlier is None or (growth := _growth(source, request, request.earlier)) is None:
            return None
        file, ledger, all_edges = stored(request.earlier), Ledger(), None
        source.activity = "patching"
        if live is None:
            if not is_published(source.connection, file.info):
                return None
            request.observer.begin("cache", source.survey.edges)
            live, all_edges = LiveGraph(file), Edges.join(list(source.replay()))
            size, seconds = all_edges.size, time.perf_counter() - started
            ledger.add(Step(None, "cache", size, 0, 0, size, seconds), streamed=True)

        searched, threads = time.perf_counter(), request.options.threads or available_threads()
        update = live.update(file, growth, all_edges, threads)
        distances = update.patch.changes.distances
        longest = distances.max(where=distances < np.inf, initial=0)
        if file.sketches.top.dtype == NARROW and longest >= NARROW_LIMIT:
            return None
        entries = file.info["entries"] + update.entries
        counts = growth.edges.size, len(distances), entries, source.survey.edges
        ledger.add(Step(None, "new edges", *counts, time.perf_counter() - searched), streamed=False)
        info = _describe(source, request, file, growth, update, ledger)
        info["seconds"] = round(time.perf_counter() - started, 3)

        source.require_same_topic()
        confirm, size = source.session().lease.confirm, _next_size(file, update)
        is_base_due = publish_patch(source.connection, update.patch, info, size, confirm)
        with oracle_output(request) as stream:
            write_patched(stream, file, update.patch, info)
            oracle = open_written(stream, request)
        if is_base_due:
            publish(source.connection, stored(oracle), confirm)
        self._live = live
        return oracle


def _growth(source: TopicSource, request: Request, earlier: Oracle) -> Growth | None:
    """None unless the earlier oracle is of the kind asked for, and a patch can extend it."""
    survey, options, file = source.survey, request.options, stored(earlier)
    info = file.info
    is_plain = not (
        options.hub_labels
        or options.paths
        or options.spanner
        or options.hopset
        or options.hopset_file
    )
    if not (is_plain and info.get("method") == THORUP_ZWICK and source.extends(earlier)):
        return None
    assert survey.prefix is not None
    can_patch = (
        info["stretch_bound"] is not None
        and info["epsilon"] == options.epsilon
        and not {"spanner", "hopset"} & info.keys()
        and (info["near_edges"] is None) == (options.near_edges is False)
        and (survey.whole_weights or file.sketches.top.dtype != NARROW)
        and choose(source.size, options).cache >= survey.edges
    )
    if not can_patch or survey.prefix.later is None:
        return None
    if (numbers := earlier_numbers(source, request)) is None:
        return None
    levels = extended_levels(file, survey, numbers)
    return None if levels is None else Growth(survey, levels, numbers, survey.prefix.later)


def _describe(
    source: TopicSource,
    request: Request,
    file: OracleFile,
    growth: Growth,
    update: Update,
    ledger: Ledger,
) -> dict[str, Any]:
    survey, info, changes = source.survey, {**file.info, **source.details()}, update.patch.changes
    info["entries"] += update.entries
    if update.near_edges:
        info["near_edges"] += update.near_edges
    if len(weights := changes.distances[changes.hubs >= NEAR_EDGE]):
        info["heaviest_near_edge"] = max(info["heaviest_near_edge"] or 0.0, float(weights.max()))
    identity = tables_identity(info["k"], info["epsilon"], growth.levels, request)
    return info | {
        "vertices": survey.vertices,
        "edges": survey.edges,
        "passes": ledger.passes,
        "cached_edges": survey.edges,
        "whole_graph_cached": True,
        "whole_distances": survey.exact_sums,
        "fingerprint": survey.fingerprint,
        "id": oracle_id(survey, identity, info),
        "ledger": ledger.to_json(),
    }


def _next_size(file: OracleFile, update: Update) -> int:
    """An estimate in bytes, since the patch is published before the next file is written."""
    (top, _, entries), patch = file.sketches, update.patch
    dense = (len(top) + len(patch.vertices)) * (top.shape[1] + len(patch.columns)) - top.size
    sparse = update.entries + update.near_edges - dense
    return max(len(file.buffer) + dense * top.itemsize + sparse * entries.itemsize, 1)
