"""The next version of an exact oracle, from the edges that it has kept and some changes to them.

Tree labels keep their order. New weights cost the rows that they reach. A new pair costs a mended
tree and all the labels, but no dissection until the tree has grown too much. Pruned labels depend
on the weights, and are made again.
"""

from __future__ import annotations

import hashlib
import tempfile
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from streamoracle.controller.engine import Fetch
from streamoracle.controller.ledger import Step
from streamoracle.edges.batch import (
    LabelledEdges,
)
from streamoracle.edges.graph import Graph
from streamoracle.edges.survey import edge_fingerprint
from streamoracle.errors import StreamOracleError
from streamoracle.formats.display import format_size
from streamoracle.index.sketch_query import Guarantee
from streamoracle.index.snapshot import Snapshot
from streamoracle.methods.hub_labels.changes import Changed, apply_changes
from streamoracle.methods.hub_labels.opening import open_labels
from streamoracle.methods.hub_labels.pruned.index import PrunedLabels
from streamoracle.methods.hub_labels.pruned.storing import sketch_blocks
from streamoracle.methods.hub_labels.pruned.table import PrunedTable
from streamoracle.methods.hub_labels.tree.dissection import dissect
from streamoracle.methods.hub_labels.tree.index import Topology, TreeLabels, label_bytes
from streamoracle.methods.hub_labels.tree.shaping import mended
from streamoracle.request.machine import usable_memory
from streamoracle.store.description import Description, with_components
from streamoracle.store.file import OracleFile
from streamoracle.store.writer import CountingWriter
from streamoracle.tables.table import Setting

MOST_DRIFT = 1.1  # times the entries a vertex of the last dissection

_MOST_MENDED = 4096  # new pairs; for more, dissecting is quicker
_BLOCK_VERTICES = 1 << 11


def update(
    last: Snapshot, changes: Iterable[LabelledEdges], threads: int, may_reorder: bool
) -> Snapshot:
    """Without `may_reorder` a tree is never dissected, and the result is the same everywhere."""
    started, layout = time.perf_counter(), last.index
    assert isinstance(layout, TreeLabels | PrunedLabels)
    if layout.network is None or not last.description.updatable:
        raise StreamOracleError(_refusal(last))
    changed = apply_changes(last.names, layout.network(), changes)
    description = _describe_graph(last.description, changed)
    if isinstance(layout, PrunedLabels):
        return _label_again(changed, description, last, threads, started)
    labels = _next_labels(layout, Guarantee.of(description), changed, threads, may_reorder)
    tree = labels.topology.tree
    description = replace(
        description,
        entries=tree.entries * changed.network.sides,
        fresh_entries=labels.topology.fresh_entries,
    )
    description = _finish(description, changed, tree.digest, started)
    return Snapshot(description, changed.names, labels, last.extras, last.name)


def _refusal(last: Snapshot) -> str:
    old, start = last.description, f"{last.name} cannot be updated"
    if old.layout_reason is None:
        return f"{start}: it is from a release that kept no edges. Build it with --exact"
    return (
        f"{start}: it kept only the {old.labelled_edges:,} edges that mattered, and another may "
        f"matter after a change. Build it with --edge-cache {old.edges}, and enough --memory"
    )


def _next_labels(
    old: TreeLabels, guarantee: Guarantee, changed: Changed, threads: int, may_reorder: bool
) -> TreeLabels:
    network, topology = changed.network, old.topology
    has_many_new = may_reorder and changed.added.size > _MOST_MENDED
    if (changed.added.size or changed.numbers is not None) and not has_many_new:
        if (numbers := changed.numbers) is None:
            numbers = np.arange(network.vertices, dtype=np.uint32)
        tree = mended(topology.tree, network, numbers, changed.added)
        topology = Topology(tree, topology.fresh_entries)
    if has_many_new or (may_reorder and topology.drift > MOST_DRIFT):
        network = network.without_closed()
        graph = Graph.from_edges(network.vertices, network.edges)
        topology = Topology(dissect(network, graph, threads))
    if topology is old.topology:
        return old.with_weights(guarantee, network, threads)
    labels = TreeLabels(guarantee, lambda: network, topology, threads)
    if old.is_labelled:
        if (needed := label_bytes(network, topology.tree)) > usable_memory():
            raise StreamOracleError(
                f"the new edges would make the tree labels {format_size(needed)}: "
                "build the changed graph anew"
            )
        labels.sides()
    return labels


def _label_again(
    changed: Changed, description: Description, last: Snapshot, threads: int, started: float
) -> Snapshot:
    network = changed.network.without_closed()
    spec = PrunedTable.spec(
        network.vertices, usable_memory(), "the changed graph's labels outgrow the memory"
    )
    table = PrunedTable(spec.arrays, Setting(threads=threads, directed=network.directed))
    table.seed(Graph.from_edges(network.vertices, network.edges, network.directed))

    def read(blocks: Iterable[range]) -> Iterator[Fetch]:
        return ([table.rows(block.start, block.stop)].copy for block in blocks)

    whole = bool((network.edges.weights % 1 == 0).all())
    with tempfile.TemporaryFile() as stream:
        writer = CountingWriter(stream, changed.names)
        writer.add({"levels": np.empty(0, np.uint8), **network.to_arrays()})
        writer.write_sketches(
            lambda: sketch_blocks(read, network, _BLOCK_VERTICES, whole, threads), whole
        )
        description = with_components(replace(description, entries=writer.entries), network.edges)
        writer.add(last.extras.to_arrays())
        writer.finish(_finish(description, changed, "pruned", started))
        return Snapshot.of_file(OracleFile(stream, last.name), open_labels)


def _describe_graph(old: Description, changed: Changed) -> Description:
    """From here on the edges are the distinct open ones, whatever the stream had repeated."""
    names, network, rows, before = changed.names, changed.network, changed.rows, changed.before
    is_open = rows.weights < np.inf
    weights, keys, directed = rows.weights[is_open], names.keys, old.directed
    if old.updates:
        edges = old.edges + len(weights) - int(np.count_nonzero(before < np.inf))
        gone = edge_fingerprint(rows._replace(weights=before), keys, directed)
        fingerprint = int(old.fingerprint, 16) + edge_fingerprint(rows, keys, directed) - gone
    else:
        edges = int(np.count_nonzero(network.edges.weights < np.inf))
        fingerprint = edge_fingerprint(network.edges, keys, directed)
    are_whole = (weights == np.floor(weights)) & (weights * len(names) < 2**52)
    is_as_connected = changed.numbers is None and (is_open == (before < np.inf)).all()
    return replace(
        old,
        vertices=len(names),
        edges=edges,
        fingerprint=f"{fingerprint % 2**64:016x}",
        whole_distances=old.whole_distances and bool(are_whole.all()),
        decimals=None,
        outside_largest_component=old.outside_largest_component if is_as_connected else None,
        labelled_edges=edges,
        cached_edges=edges,
        updates=old.updates + 1,
        changes=changed.counts,
        passes=0,
        kafka=None,
    )


def _finish(new: Description, changed: Changed, order: str, started: float) -> Description:
    content = (
        f"{new.fingerprint} {changed.names.keys.sum()} {order} {new.slack}{new.extras_id or ''}"
    )
    seconds = time.perf_counter() - started
    updates = int(np.count_nonzero(changed.rows.weights != changed.before))
    step = Step(None, "update", changed.rows.size, updates, new.entries, new.edges, seconds)
    return replace(
        new,
        id=hashlib.sha256(content.encode()).hexdigest()[:16],
        seconds=round(seconds, 3),
        ledger=[step._asdict()],
    )
