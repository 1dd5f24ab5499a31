"""Building hub labels: their plan, their sections and their description."""

from __future__ import annotations

import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from streamoracle.controller.controller import Controller
from streamoracle.errors import StreamOracleError
from streamoracle.index.sketch_query import Guarantee
from streamoracle.index.snapshot import write_derivable
from streamoracle.methods.earlier import earlier_numbers
from streamoracle.methods.hub_labels.choice import Choice, choose
from streamoracle.methods.hub_labels.network import Network
from streamoracle.methods.hub_labels.plan import PHASE, cached_label_plan, streamed_label_plan
from streamoracle.methods.hub_labels.pruned.storing import sketch_blocks
from streamoracle.methods.hub_labels.sizing import label_cache, label_room
from streamoracle.methods.hub_labels.tree.index import Topology, TreeLabels
from streamoracle.methods.hub_labels.tree.tree import Tree
from streamoracle.request.request import Request
from streamoracle.sources.source import Source
from streamoracle.store.description import HUB_LABELS, Description, with_components
from streamoracle.store.extras import Extras
from streamoracle.store.writer import CountingWriter
from streamoracle.tables.shard import Report


class HubLabelBuild:
    """See `methods.method.Build`."""

    def __init__(self, source: Source, request: Request) -> None:
        self._source, self._survey = source, source.survey
        self._options, self._observer = request.options, request.observer
        self._stretch = request.options.stretch or 1.0
        self._threads = request.options.cores
        self._room = label_room(source.size, request.options)
        self.cache = label_cache(source.survey, source.size, request.options)
        self._asked_cache = request.options.edge_cache  # until it is said that it cannot be kept
        if earlier_numbers(source, request) is not None:
            request.observer.inform("hub labels cannot be added to: labelling all edges again")

    def identity(self) -> dict[str, Any]:
        return {"job": "hub labels", "stretch": self._stretch}

    def fill_tables(self, controller: Controller) -> None:
        survey, progress = self._survey, controller.progress
        is_cached = self.cache > 0 and progress.ledger.cached_edges >= survey.edges
        # A resumed build goes on with the edges that it had chosen.
        self._has_all_edges = is_cached and not progress.outcomes
        choose_layout = partial(self._choose, controller)
        if self._has_all_edges:
            plan = cached_label_plan(survey, self._room, choose_layout)
        else:
            room = self._room._replace(size=self._room.size // self._source.copies)
            plan = streamed_label_plan(survey, self._stretch, room, choose_layout)
        self._network, self._choice, finished = controller.run(plan)
        if not finished:
            raise StreamOracleError(
                f"the labels are not certified after {progress.ledger.passes} passes: "
                "raise --max-passes"
            )

    def store(
        self, controller: Controller, writer: CountingWriter, common: Description
    ) -> Description:
        network, tree = self._network, self._choice.tree
        description = replace(
            common,
            method=HUB_LABELS,
            id="pruned" if tree is None else tree.digest,
            layout=self._choice.layout,
            layout_reason=self._choice.reason,
            epsilon=round(self._stretch - 1, 12),
            stretch_bound=self._stretch,
            slack=self._stretch,
            labelled_edges=self._survey.edges if self._has_all_edges else network.edges.size,
            updatable=self._has_all_edges or network.edges.size == self._survey.edges,
            paths=True,
        )
        description = with_components(description, network.edges)
        if self._options.carry is not None:
            extras = Extras(carried=self._source.carried_values(network.edges))
            writer.add(extras.to_arrays())
            description = extras.described(description)
        if tree is not None:
            return self._store_tree(controller, writer, tree, description)
        engine, entries = controller.engine, controller.progress.ledger.steps[-1].entries
        step = max(1, engine.block_entries * network.vertices // max(entries, network.vertices))
        read, whole = partial(engine.read_blocks, range(1)), self._survey.whole_weights
        writer.add({"levels": np.empty(0, np.uint8), **network.to_arrays()})
        blocks = partial(sketch_blocks, read, network, step, whole, self._threads)
        writer.write_sketches(lambda: self._source.relay(blocks()), whole)
        return replace(description, entries=writer.entries)

    def _choose(self, controller: Controller, network: Network, room: int) -> Choice:
        if self._asked_cache is not None and network.edges.size > self._asked_cache:
            self._observer.notice(
                f"--edge-cache {self._asked_cache:,} cannot be kept: hub labels hold every edge "
                f"that a shortest path needs, {network.edges.size:,} so far. --memory still "
                "applies, and the default build keeps both limits"
            )
            self._asked_cache = None
        started = time.perf_counter()
        choice = choose(network, self._options.layout, room, self._threads, self._observer)
        _record(controller, "layout", 0, started)
        return choice

    def _store_tree(
        self, controller: Controller, writer: CountingWriter, tree: Tree, description: Description
    ) -> Description:
        self._observer.begin(PHASE)
        started = time.perf_counter()
        topology = Topology(tree)
        entries = tree.entries * self._network.sides
        labels = TreeLabels(
            Guarantee.of(description), lambda: self._network, topology, self._threads
        )
        labels.sides()
        _record(controller, "tree labels", entries, started)
        self._observer.begin("writing")
        write_derivable(writer, labels)
        return replace(description, entries=entries, fresh_entries=topology.fresh_entries)


def _record(controller: Controller, phase: str, entries: int, started: float) -> None:
    cached = controller.progress.ledger.cached_edges
    report = Report(streamed=False, entries=entries, cached_edges=cached)
    controller.record(phase, report, time.perf_counter() - started)
