"""The next version of an exact oracle, from the edges that it has kept and some changes to them.

Tree labels keep their order. New weights cost the rows that they reach. A new pair costs a mended
tree and all the labels, but no dissection until the tree has grown too much. Pruned labels depend
on the weights, and are made again. Whenever labels would start from nothing, the layout is chosen
again. `search.update` is for the layout without labels.
"""

from __future__ import annotations

import tempfile
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from streamoracle.controller.engine import Fetch
from streamoracle.edges.batch import (
    Edges,
    LabelledEdges,
    lower_end_first,
)
from streamoracle.edges.graph import Graph
from streamoracle.edges.names import VertexNames
from streamoracle.edges.survey import edge_fingerprint
from streamoracle.errors import StreamOracleError
from streamoracle.formats.display import format_size
from streamoracle.index.search.graph import SearchGraph
from streamoracle.index.sketch_query import Guarantee
from streamoracle.index.snapshot import Snapshot
from streamoracle.methods.hub_labels.changes import (
    Changed,
    Distinct,
    apply_changes,
    describe_graph,
    distinct_after,
    finish,
)
from streamoracle.methods.hub_labels.choice import ASKED, HAS_HUBS, Chooser
from streamoracle.methods.hub_labels.network import Network
from streamoracle.methods.hub_labels.opening import open_labels
from streamoracle.methods.hub_labels.plan import EDGE_BYTES
from streamoracle.methods.hub_labels.pruned.index import PrunedLabels
from streamoracle.methods.hub_labels.pruned.storing import sketch_blocks
from streamoracle.methods.hub_labels.pruned.table import PrunedTable
from streamoracle.methods.hub_labels.search.index import SearchIndex
from streamoracle.methods.hub_labels.search.update import searching, update_search
from streamoracle.methods.hub_labels.tree.index import Topology, TreeLabels, label_bytes
from streamoracle.methods.hub_labels.tree.shaping import mended
from streamoracle.methods.method import Leeway
from streamoracle.store.description import Description, with_components
from streamoracle.store.file import OracleFile
from streamoracle.store.writer import CountingWriter
from streamoracle.tables.links import in_order
from streamoracle.tables.table import Setting

MOST_DRIFT = 1.1  # times the entries a vertex of the last dissection

_MOST_MENDED = 4096  # new pairs; for more, dissecting is quicker
_BLOCK_VERTICES = 1 << 11


def update(
    last: Snapshot, changes: Iterable[LabelledEdges], threads: int, leeway: Leeway | None = None
) -> Snapshot:
    """See `methods.method.Update`."""
    started, index, old = time.perf_counter(), last.index, last.description
    if not old.updatable:
        raise StreamOracleError(_refusal(last))
    asked = old.layout if leeway and old.layout_reason == ASKED else None
    if leeway and leeway.layout:
        asked = leeway.layout
        last = replace(last, description=replace(old, layout=asked, layout_reason=ASKED))
    if isinstance(index, SearchIndex) and asked in (None, "search"):
        return update_search(last, index, list(changes), threads, started)

    changed = apply_changes(*_network_of(last), list(changes))
    description = describe_graph(last.description, changed.changes, _distinct(old, changed))
    topology = None
    if isinstance(index, TreeLabels) and asked in (None, "tree"):
        topology = _kept_topology(index.topology, changed, may_reorder=leeway is not None)
    if topology is not None:
        return _with_tree(last, changed, description, topology, leeway, threads, started)

    changed = changed._replace(network=(network := changed.network.without_closed()))
    leeway = leeway or Leeway()
    chooser = Chooser(asked, threads, leeway.observer)
    room = leeway.memory - network.edges.size * EDGE_BYTES
    if isinstance(index, PrunedLabels) and asked is None:
        choice = chooser.without_tree(network, room, old.layout_reason or HAS_HUBS)
    else:
        choice = chooser.choose(network, room)
    description = replace(description, layout=choice.layout, layout_reason=choice.reason)
    if choice.tree is not None:
        return _with_tree(
            last, changed, description, Topology(choice.tree), leeway, threads, started
        )
    if choice.layout == "pruned":
        return _label_again(changed, description, last, room, threads, started)
    graph = choice.graph or SearchGraph.from_edges(
        network.vertices, network.edges, network.directed, threads
    )
    return searching(last, changed.changes.names, graph, description, changed.changes, started)


def _network_of(last: Snapshot) -> tuple[VertexNames, Network]:
    index, directed = last.index, last.description.directed
    if isinstance(index, TreeLabels | PrunedLabels) and index.network is not None:
        return last.names, index.network()
    names, numbers = last.names.in_order()
    sources, targets, weights = index.edges() or Edges.empty()
    edges = Edges(numbers[sources], numbers[targets], weights)
    return names, Network(
        len(names), in_order(edges if directed else lower_end_first(edges)), directed
    )


def _distinct(old: Description, changed: Changed) -> Distinct:
    if old.updates:
        before = Distinct(old.edges, int(old.fingerprint, 16))
        return distinct_after(before, changed.changes, old.directed)
    edges = changed.network.edges
    fingerprint = edge_fingerprint(edges, changed.changes.names.keys, old.directed)
    return Distinct(int(np.count_nonzero(edges.weights < np.inf)), fingerprint)


def _refusal(last: Snapshot) -> str:
    old, start = last.description, f"{last.name} cannot be updated"
    if old.layout_reason is None:
        return f"{start}: it is from a release that kept no edges. Build it with --exact"
    return (
        f"{start}: it kept only the {old.labelled_edges:,} edges that mattered, and another may "
        f"matter after a change. Build it with --edge-cache {old.edges}, and enough --memory"
    )


def _kept_topology(old: Topology, changed: Changed, may_reorder: bool) -> Topology | None:
    """Keep the tree, or mend it for new pairs. None if it is better made again."""
    if may_reorder and changed.added.size > _MOST_MENDED:
        return None
    network, topology = changed.network, old
    if changed.added.size or changed.numbers is not None:
        if (numbers := changed.numbers) is None:
            numbers = np.arange(network.vertices, dtype=np.uint32)
        topology = Topology(mended(old.tree, network, numbers, changed.added), old.fresh_entries)
    return None if may_reorder and topology.drift > MOST_DRIFT else topology


def _with_tree(
    last: Snapshot,
    changed: Changed,
    description: Description,
    topology: Topology,
    leeway: Leeway | None,
    threads: int,
    started: float,
) -> Snapshot:
    """Labels are made now, unless the last version's have not been made either."""
    old, network, tree = last.index, changed.network, topology.tree
    guarantee = Guarantee.of(description)
    if isinstance(old, TreeLabels) and topology is old.topology:
        labels = old.with_weights(guarantee, network, threads)
    else:
        labels = TreeLabels(guarantee, lambda: network, topology, threads)
        if not isinstance(old, TreeLabels) or old.is_labelled:
            if (needed := label_bytes(network, tree)) > (leeway or Leeway()).memory:
                raise StreamOracleError(
                    f"the new edges would make the tree labels {format_size(needed)}: raise "
                    "--memory, or use --layout search"
                )
            labels.sides()
    entries = tree.entries * network.sides
    description = replace(description, entries=entries, fresh_entries=topology.fresh_entries)
    description = finish(description, changed.changes, tree.digest, started)
    return Snapshot(description, changed.changes.names, labels, last.extras, last.name)


def _label_again(
    changed: Changed,
    description: Description,
    last: Snapshot,
    room: int,
    threads: int,
    started: float,
) -> Snapshot:
    network, refusal = changed.network, "the labels outgrow the memory limit: use --layout search"
    spec = PrunedTable.spec(network.vertices, room, refusal)
    table = PrunedTable(spec.arrays, Setting(threads=threads, directed=network.directed))
    table.seed(Graph.from_edges(network.vertices, network.edges, network.directed))

    def read(blocks: Iterable[range]) -> Iterator[Fetch]:
        return ([table.rows(block.start, block.stop)].copy for block in blocks)

    whole = bool((network.edges.weights % 1 == 0).all())
    with tempfile.TemporaryFile() as stream:
        writer = CountingWriter(stream, changed.changes.names)
        writer.add({"levels": np.empty(0, np.uint8), **network.to_arrays()})
        writer.write_sketches(
            lambda: sketch_blocks(read, network, _BLOCK_VERTICES, whole, threads), whole
        )
        description = with_components(
            replace(description, entries=writer.entries, fresh_entries=None), network.edges
        )
        writer.add(last.extras.to_arrays())
        writer.finish(finish(description, changed.changes, "pruned", started))
        return Snapshot.of_file(OracleFile(stream, last.name), open_labels)
