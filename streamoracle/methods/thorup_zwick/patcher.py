"""A follower's next version as a patch, where a few edges were added to a graph that is cached.

The controller has the last version's file, and holds the graph as one shard's cache would. So no
table travels, and a version needs no worker.
"""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from streamoracle.controller.ledger import Ledger, Step
from streamoracle.edges.batch import Edges
from streamoracle.index.snapshot import Snapshot
from streamoracle.methods.earlier import earlier_numbers, oracle_id
from streamoracle.methods.thorup_zwick.build import tables_identity
from streamoracle.methods.thorup_zwick.changes import Growth, LiveGraph, Update
from streamoracle.methods.thorup_zwick.extend import extended_levels
from streamoracle.request.request import Request
from streamoracle.request.sizing import choose
from streamoracle.sources.source import Source
from streamoracle.store.description import Description
from streamoracle.store.patch import Patch
from streamoracle.store.sketches import NARROW, NARROW_LIMIT, NEAR_EDGE


class BunchPatcher:
    """See `methods.method.Patcher`."""

    _live: LiveGraph | None = None  # of the last version, if that was a patch

    def patch(
        self, source: Source, request: Request, last: Snapshot
    ) -> tuple[Patch, Description] | None:
        survey, started, ledger, all_edges = source.survey, source.started(), Ledger(), None
        live, self._live = self._live, None
        if (growth := _growth(source, request, last)) is None:
            return None
        if live is None:
            request.observer.begin("cache", survey.edges)
            live, all_edges = LiveGraph(last), Edges.join(list(source.replay()))
            size, seconds = all_edges.size, time.perf_counter() - started
            ledger.add(Step(None, "cache", size, 0, 0, size, seconds), streamed=True)

        searched, threads = time.perf_counter(), request.options.cores
        update = live.update(last, growth, all_edges, threads)
        distances = update.patch.changes.distances
        longest = distances.max(where=distances < np.inf, initial=0)
        if last.mapped.sketches.top.dtype == NARROW and longest >= NARROW_LIMIT:
            return None
        description, self._live = _describe(source, request, last, growth, update), live
        counts = growth.edges.size, len(distances), description.entries, survey.edges
        ledger.add(Step(None, "new edges", *counts, time.perf_counter() - searched), streamed=False)
        seconds = round(time.perf_counter() - started, 3)
        return update.patch, replace(
            description, passes=ledger.passes, ledger=ledger.to_json(), seconds=seconds
        )


def _growth(source: Source, request: Request, last: Snapshot) -> Growth | None:
    """None unless the last version is of the kind asked for, and a patch can extend it."""
    survey, options, old = source.survey, request.options, last.description
    can_patch = (
        not (options.paths or options.spanner or options.hopset or options.hopset_file)
        and not (old.spanner or old.hopset or old.predates_near_edges)
        and old.stretch_bound is not None
        and old.epsilon == options.epsilon
        and (old.near_edges is None) == (options.near_edges is False)
        and (survey.whole_weights or last.mapped.sketches.top.dtype != NARROW)
        and source.extends(old)
        and choose(source.size, options).cache >= survey.edges
    )
    if not can_patch or survey.prefix is None or survey.prefix.later is None:
        return None
    if (numbers := earlier_numbers(source, request)) is None:
        return None
    levels = extended_levels(last, survey, numbers)
    return None if levels is None else Growth(survey, levels, numbers, survey.prefix.later)


def _describe(
    source: Source, request: Request, last: Snapshot, growth: Growth, update: Update
) -> Description:
    survey, old, changes = source.survey, last.description, update.patch.changes
    heaviest = old.heaviest_near_edge
    if len(weights := changes.distances[changes.hubs >= NEAR_EDGE]):
        heaviest = max(heaviest or 0.0, float(weights.max()))
    new = replace(
        old.with_facts(source.details()),
        vertices=survey.vertices,
        edges=survey.edges,
        fingerprint=survey.fingerprint,
        whole_distances=survey.exact_sums,
        decimals=survey.decimals,
        entries=old.entries + update.entries,
        near_edges=None if old.near_edges is None else old.near_edges + update.near_edges,
        heaviest_near_edge=heaviest,
        cached_edges=survey.edges,
        whole_graph_cached=True,
    )
    identity = tables_identity(old.k or 1, old.epsilon, growth.levels, request)
    return replace(new, id=oracle_id(survey, identity, new))
