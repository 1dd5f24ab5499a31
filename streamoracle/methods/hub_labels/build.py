"""Building an exact oracle: its layout, its plan, its sections and its description."""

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
from streamoracle.methods.hub_labels.choice import Choice, Chooser
from streamoracle.methods.hub_labels.network import Network
from streamoracle.methods.hub_labels.plan import PHASE, cached_label_plan, streamed_label_plan
from streamoracle.methods.hub_labels.pruned.storing import sketch_blocks
from streamoracle.methods.hub_labels.search import build as search
from streamoracle.methods.hub_labels.sizing import label_cache, label_room
from streamoracle.methods.hub_labels.tree.index import Topology, TreeLabels
from streamoracle.methods.hub_labels.tree.tree import Tree
from streamoracle.request.request import Request
from streamoracle.sources.source import Source
from streamoracle.store.description import HUB_LABELS, Description, with_components
from streamoracle.store.extras import Extras
from streamoracle.store.writer import CountingWriter
from streamoracle.tables.links import in_order
from streamoracle.tables.shard import Report


class HubLabelBuild:
    """See `methods.method.Build`."""

    def __init__(self, source: Source, request: Request) -> None:
        self._source, self._survey = source, source.survey
        self._options, self._observer = request.options, request.observer
        self._stretch = request.options.stretch or 1.0
        self._threads = request.options.cores
        self._room = room = label_room(source.survey, source.size, request.options)
        self._chooser = Chooser(
            request.options.layout,
            self._threads,
            request.observer,
            request.is_live,
            room.search is not None,
        )
        self._early = search.choose_by_survey(source, request, room)
        self._early_pass: float | None = None  # its seconds, if the choice has taken one
        if self._early is None and search.is_worth_a_pass(source, room):
            started = time.perf_counter()
            self._early = search.choose_by_graph(source, self._chooser, room)
            self._early_pass = time.perf_counter() - started
            self._chooser = self._chooser._replace(has_tried_search=True)
        self.cache = 0 if self._early else label_cache(source.survey, source.size, request.options)
        self._asked_cache = request.options.edge_cache  # until it is said that it cannot be kept
        if earlier_numbers(source, request) is not None:
            request.observer.inform("hub labels cannot be added to: building from all edges again")

    def identity(self) -> dict[str, Any]:
        return {"job": "hub labels", "stretch": self._stretch}

    def fill_tables(self, controller: Controller) -> None:
        if self._early_pass is not None:
            self._record_graph(controller, self._early_pass, is_kept=self._early is not None)
        self._choice = self._early or self._label(controller)
        if self._choice.layout == "search" and self._choice.graph is None:
            if not controller.may_stream:
                raise StreamOracleError("the graph takes one more pass: raise --max-passes")
            started = time.perf_counter()
            self._choice = self._choice._replace(
                graph=search.read_graph(self._source, self._chooser)
            )
            self._record_graph(controller, time.perf_counter() - started, is_kept=True)

    def _record_graph(self, controller: Controller, seconds: float, is_kept: bool) -> None:
        edges = self._survey.edges
        report = Report(streamed=True, edges=edges, cached_edges=edges * is_kept)
        controller.record("graph", report, seconds)

    def _label(self, controller: Controller) -> Choice:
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
        self._network, choice, finished = controller.run(plan)
        if not finished:
            raise StreamOracleError(
                f"the labels are not certified after {progress.ledger.passes} passes: "
                "raise --max-passes"
            )
        return choice

    def store(
        self, controller: Controller, writer: CountingWriter, common: Description
    ) -> Description:
        tree, graph, edges = self._choice.tree, self._choice.graph, self._survey.edges
        has_all = graph is not None or self._has_all_edges
        description = replace(
            common,
            method=HUB_LABELS,
            id=self._choice.layout if tree is None else tree.digest,
            layout=self._choice.layout,
            layout_reason=self._choice.reason,
            epsilon=round(self._stretch - 1, 12),
            stretch_bound=self._stretch,
            slack=self._stretch,
            labelled_edges=edges if has_all else self._network.edges.size,
            updatable=has_all or self._network.edges.size == edges,
            paths=True,
        )
        if self._options.carry is not None:
            kept = self._network.edges if graph is None else in_order(graph.edges())
            extras = Extras(carried=self._source.carried_values(kept))
            writer.add(extras.to_arrays())
            description = extras.described(description)
        if graph is not None:
            return search.store_graph(self._source, graph, writer, description)
        network = self._network
        description = with_components(description, network.edges)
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
        choice = self._chooser.choose(network, room)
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
