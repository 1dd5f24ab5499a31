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
            step = Step(
                None, "cache", all_edges.size, 0, 0, all_edges.size, time.perf_counter() - started
            )
            ledger.add(step, streamed=True)

        searched = time.perf_counter()
        update = live.update(
            file, growth, all_edges, request.options.threads or available_threads()
        )
        distances = update.patch.changes.distances
        if (
            file.sketches.top.dtype == NARROW
            and (distances[distances < np.inf] >= NARROW_LIMIT).any()
        ):
            return None
        counts = (
            growth.edges.size,
            len(distances),
            file.info["entries"] + update.entries,
            source.survey.edges,
        )
        ledger.add(Step(None, "new edges", *counts, time.perf_counter() - searched), streamed=False)
        info = _describe(source, request, file, growth, update, ledger)
        info["seconds"] = round(time.perf_counter() - started, 3)

        source.require_same_topic()
        confirm = source.session().lease.confirm
        is_long = publish_patch(source.connection, update.patch, info, _size(file, update), confirm)
        with oracle_output(request) as stream:
            write_patched(stream, file, update.patch, info)
            oracle = open_written(stream, request)
        if is_long:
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
    suits = (
        info["stretch_bound"] is not None
        and info["epsilon"] == options.epsilon
        and not {"spanner", "hopset"} & info.keys()
        and (info["near_edges"] is None) == (options.near_edges is False)
        and (survey.whole_weights or file.sketches.top.dtype != NARROW)
        and choose(source.size, options).cache >= survey.edges
    )
    if (
        not suits
        or survey.prefix.later is None
        or (numbers := earlier_numbers(source, request)) is None
    ):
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


def _size(file: OracleFile, update: Update) -> int:
    """Of the next file, nearly: it is published before it is written."""
    top, _, entries = file.sketches
    vertices, width = (
        len(top) + len(update.patch.vertices),
        top.shape[1] + len(update.patch.columns),
    )
    sparse = (update.entries + update.near_edges - (vertices * width - top.size)) * entries.itemsize
    return max(len(file.buffer) + (vertices * width - top.size) * top.itemsize + sparse, 1)
