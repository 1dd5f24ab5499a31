"""The two ways to publish a follower's next version as a patch on the last."""

from __future__ import annotations

import time
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

from streamoracle.edges.batch import Edges, LabelledEdges
from streamoracle.index.index import Derivable
from streamoracle.index.snapshot import Snapshot
from streamoracle.jobs.oracle import open_written, oracle_output
from streamoracle.live.chain import Chain, chain_after
from streamoracle.live.edge_patches import EdgePatch
from streamoracle.live.tally import Difference, joined_rows
from streamoracle.live.topic import LiveTopic
from streamoracle.methods.method import Leeway, Patcher
from streamoracle.methods.registry import method_for, method_named, open_index
from streamoracle.request.request import Request
from streamoracle.store.description import Description
from streamoracle.store.patch import Patch
from streamoracle.store.patching import write_patched

MOST_OPENED = 4096  # new pairs in one patch of edges, for tree labels
MOST_GROWTH = 2.0  # times the entries of the last whole build, whose choices may no longer suit
_FEW_ENTRIES = 1 << 20


class Patches(Protocol):
    def publish(self, request: Request) -> Snapshot | None:
        """The version for what has been read. None if that takes a whole build from a survey."""

    def adopt_finished_base(self) -> None:
        """Call this between versions: it takes up what has been done in the background."""


def patches_after(source: LiveTopic, request: Request, last: Snapshot) -> Patches | None:
    """None unless `last` is the published version, and of a kind that takes patches."""
    method, old, options = method_for(request), last.description, request.options
    chain = chain_after(source.connection, old, source.session().lease.confirm)
    if chain is None or method is not method_named(old.method):
        return None
    if method.patcher is not None:
        return EntryPatches(source, chain, method.patcher())
    asked = options.stretch, bool(request.reading.directed), options.layout or old.layout
    is_as_asked = (old.stretch_bound, old.directed, old.layout) == asked
    if is_as_asked and old.updatable and isinstance(last.index, Derivable):
        return EdgePatches(source, request, chain, last)
    return None


class EntryPatches:
    """Patches of the entries that new edges change, which the method's patcher works out."""

    def __init__(self, source: LiveTopic, chain: Chain, patcher: Patcher) -> None:
        self._source, self._chain, self._patcher = source, chain, patcher

    def publish(self, request: Request) -> Snapshot | None:
        assert request.earlier is not None
        last, chain = request.earlier, self._chain
        if (made := self._patcher.patch(self._source, request, last)) is None:
            return None
        patch, description = made
        self._source.require_same_topic()
        chain.add_entries(patch, description, _next_size(last, patch, description))
        with oracle_output(request) as stream:
            write_patched(stream, last.mapped, patch, description)
            oracle = open_written(stream, request)
        if chain.needs_new_base and not chain.is_sending_base:
            chain.send_base(lambda: oracle)
        return oracle

    def adopt_finished_base(self) -> None:
        if base := self._chain.sent_base():
            self._chain.adopt(base)


def _next_size(last: Snapshot, patch: Patch, new: Description) -> int:
    """An estimate in bytes, since the patch is published before the next file is written."""
    (top, _, entries), old = last.mapped.sketches, last.description
    dense = (len(top) + len(patch.vertices)) * (top.shape[1] + len(patch.columns)) - top.size
    sparse = new.entries - old.entries + (new.near_edges or 0) - (old.near_edges or 0) - dense
    return max(last.size + dense * top.itemsize + sparse * entries.itemsize, 1)


class EdgePatches:
    """Patches of the changed edges. The follower keeps the graph and its order, and no labels."""

    def __init__(self, source: LiveTopic, request: Request, chain: Chain, last: Snapshot) -> None:
        self._source, self._request, self._chain = source, request, chain
        self._file: Snapshot = last.without_derived(open_index)
        self._size = last.size
        self._facts: dict[str, Any] = {}  # what the topic says of the last version
        self._most_entries = max(MOST_GROWTH * last.description.entries, _FEW_ENTRIES)
        self._is_base_due = chain.has_patches  # an earlier follower's, which are not counted here
        self._has_grown = False
        self._base_of: Snapshot = self._file  # the version that the base being sent was made from
        self._since_base: list[LabelledEdges] = []
        update = method_for(request).update
        assert update is not None
        self._update = partial(update, threads=request.options.cores)
        self._difference_from_survey()

    def publish(self, request: Request) -> Snapshot | None:
        source = self._source
        started, difference = source.started(), source.difference or self._difference_from_survey()
        rows, new, is_searched = difference.rows, None, self._file.description.is_searched
        if is_searched or difference.opened <= MOST_OPENED:
            new = self._updated(self._file, rows)
        # The counts of vertices differ if the update has taken a new `2.0` for the vertex `2`.
        if (
            new is None
            or (new.description.entries > self._most_entries and not is_searched)
            or len(new.names) != difference.vertices
        ):
            source.survey_all(self._file, resume=False)
            return None
        counts = dict.fromkeys(("edges", "labelled_edges", "cached_edges"), difference.edges)
        self._facts = {**source.details(), **counts, "fingerprint": difference.fingerprint}
        source.require_same_topic()
        if self._chain.is_sending_base:
            self._since_base.append(rows)
        return self._publish(self._file, new, rows, started)

    def adopt_finished_base(self) -> None:
        chain = self._chain
        if (base := chain.sent_base()) and base.file is self._base_of:
            chain.adopt(base)
        elif base:
            started, rows = time.perf_counter(), joined_rows(self._since_base)
            chain.start_over(base)
            self._publish(base.file, self._updated(base.file, rows), rows, started)
            self._request.observer.inform(
                "published a new order, as new edges had grown the labels"
            )
        is_due = self._is_base_due or chain.needs_new_base
        if (is_due or self._has_grown) and not chain.is_sending_base:
            chain.send_base(partial(self._next_base, self._file, self._has_grown, is_due))
            self._base_of, self._since_base = self._file, []
            self._is_base_due = self._has_grown = False

    def _difference_from_survey(self) -> Difference:
        file = self._file
        return self._source.difference_from(file.names, file.index.edges() or Edges.empty())

    def _updated(self, file: Snapshot, rows: LabelledEdges) -> Snapshot:
        return self._update(file, [rows]) if len(rows.weights) else file

    def _next_base(self, file: Snapshot, has_grown: bool, is_due: bool) -> Snapshot | None:
        """In a new order if the method wants one, and else only if a base is due."""
        if has_grown:
            new = self._update(file.without_derived(open_index), [], leeway=Leeway("tree"))
            if _derivable(new).drift < _derivable(file).drift:
                reason = file.description.layout_reason
                return replace(new, description=replace(new.description, layout_reason=reason))
        return file if is_due else None

    def _publish(
        self, old: Snapshot, new: Snapshot, rows: LabelledEdges, started: float
    ) -> Snapshot:
        """`rows` have made `new` of `old`, which is the last version or a base in a new order."""
        has_grown = not _derivable(new).has_order_of(old.index)
        self._has_grown |= has_grown
        if new.description.entries != self._file.description.entries:
            self._size = new.size
        # With the topic's own count and fingerprint, it is an oracle of that and not an update.
        facts = self._facts | {"updates": 0, "seconds": round(time.perf_counter() - started, 3)}
        description = new.description.with_facts(facts)
        self._file = file = replace(new, description=description, file=None, known_size=self._size)
        patch = EdgePatch(rows, [len(rows.weights)] if has_grown else [])
        self._chain.add_edges(patch, file.description, self._size)
        if self._request.output is not None:
            with oracle_output(self._request) as stream:
                file.write_to(stream)
        return file


def _derivable(oracle: Snapshot) -> Derivable:
    assert isinstance(oracle.index, Derivable)
    return oracle.index
