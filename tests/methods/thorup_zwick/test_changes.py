"""Patches, against building with the same levels."""

import tempfile
from dataclasses import replace
from itertools import pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import streamoracle
from streamoracle.edges.batch import Edges, LabelledEdges
from streamoracle.edges.columns import as_column
from streamoracle.edges.entries import Entries
from streamoracle.edges.names import VertexNames
from streamoracle.edges.survey import Surveyor
from streamoracle.methods.registry import open_file
from streamoracle.methods.thorup_zwick.changes import Growth, LiveGraph
from streamoracle.methods.thorup_zwick.extend import extended_levels
from streamoracle.oracle.oracle import Oracle, snapshot_of
from streamoracle.store import patching
from streamoracle.store.file import OracleFile
from streamoracle.store.packing import unpack
from streamoracle.store.patch import compose
from tests.support import ROUNDING, Graph, generated, small_graphs

WEIGHTS = ["unit", "ties and zeros", "whole", "1e-9 to 1e12"]


def named(graph):
    """Numbers and text, so that new vertices fall anywhere in the order."""
    names = [f"v{vertex}" if vertex % 3 else str(vertex) for vertex in range(graph.vertices)]
    return [(names[u], names[v], w) for u, v, w in zip(*graph, strict=True)]


def patched(file, patch, info):
    with tempfile.TemporaryFile() as stream:
        patching.write_patched(stream, file.mapped, patch, info)
        return open_file(OracleFile(stream, "patched"))


def versions(edges, counts, **options):
    """For each count of edges after the first: the update, and the oracle that `--from` builds."""
    surveyor, batches = Surveyor(), []

    def survey(part):
        sources, targets, weights = zip(*part, strict=True)
        batches.append(
            surveyor.add(LabelledEdges(as_column(sources), as_column(targets), np.array(weights)))
        )
        return surveyor.finish()

    survey(edges[: counts[0]])
    built = streamoracle.build(edges[: counts[0]], **options)
    live = LiveGraph(file := snapshot_of(built))
    for before, count in pairwise(counts):
        surveyor.mark()
        grown, old = survey(edges[before:count]), VertexNames.from_arrays(file.mapped.arrays)
        numbers = grown.labels.find_all(old.take(np.arange(len(old))))
        if (levels := extended_levels(file, grown, numbers)) is None:
            return
        all_edges = None if live.graph else grown.renumber(Edges.join(batches))
        update = live.update(file, Growth(grown, levels, numbers, grown.prefix.later), all_edges, 2)
        built = streamoracle.build(edges[:count], from_oracle=built, **options)
        yield file, update, built
        file = patched(file, update.patch, snapshot_of(built).description)


def contents(file):
    """The same whether the top level is dense or not."""
    file.check()
    top_hubs = np.flatnonzero(file.mapped.arrays["levels"] == file.description.k - 1).astype(
        np.uint32
    )
    entries = Entries.join([rows.to_entries() for rows in unpack(file.mapped.sketches, top_hubs)])
    labels, real = (
        list(VertexNames.from_arrays(file.mapped.arrays)),
        entries.take(entries.distances < np.inf),
    )
    return labels, file.mapped.arrays["levels"], *real, *file.mapped.sketches.near_edges()


def assert_same(file, expected):
    for found, wanted in zip(contents(file), contents(snapshot_of(expected)), strict=True):
        np.testing.assert_array_equal(found, wanted)


@settings(max_examples=120)
@given(small_graphs(weights=WEIGHTS), st.integers(1, 4), st.booleans(), st.integers(1, 5))
def test_each_patch_and_all_together_give_the_oracle_of_a_build(graph, k, near_edges, steps):
    edges = named(graph)
    counts = np.unique(np.linspace(len(edges) / 3, len(edges), steps + 1).round().clip(1)).astype(
        int
    )
    patches, first = [], None
    for file, update, built in versions(edges, counts.tolist(), k=k, near_edges=near_edges):
        first, info = first or file, snapshot_of(built).description
        patches.append(update.patch)
        assert_same(patched(file, update.patch, info), built)
        assert_same(patched(first, compose(patches), info), built)
        assert file.description.entries + update.entries == info.entries
        assert (file.description.near_edges or 0) + update.near_edges == (info.near_edges or 0)


def test_a_patch_applies_block_by_block(monkeypatch):
    monkeypatch.setattr(patching, "_BLOCK_BYTES", 1)
    edges = named(generated("random", 300, 700))[::-1]
    found = list(versions(edges, [450, 500, 600, 700]))
    assert sum(len(update.patch.vertices) for _, update, _ in found) > 10
    whole = compose([update.patch for _, update, _ in found])
    assert_same(patched(found[0][0], whole, snapshot_of(found[-1][2]).description), found[-1][2])


@settings(max_examples=50)
@given(small_graphs(weights=["whole"]), st.integers(2, 4))
def test_tables_that_were_only_nearly_stable_keep_their_bound(graph, k):
    graph = Graph(*[np.arange(graph.vertices)] * 2, np.zeros(graph.vertices)).plus(graph)
    edges, exact = list(zip(*graph, strict=True)), graph.exact()
    counts = [(graph.vertices + len(edges)) // 2, len(edges)]
    for file, update, built in versions(edges, counts, k=k, epsilon=0.5, edge_cache=0):
        info = replace(snapshot_of(built).description, heaviest_near_edge=1000)
        oracle, everyone = Oracle(patched(file, update.patch, info)), np.arange(graph.vertices)
        lower, upper = oracle.intervals(
            everyone.repeat(len(oracle)), np.tile(everyone, len(oracle))
        )
        assert (lower <= exact.ravel()).all()
        assert (exact.ravel() <= upper).all()
        assert (upper <= oracle.stretch_bound * exact.ravel() * ROUNDING).all()


def test_a_small_change_makes_a_small_patch():
    edges = [*zip(*generated("grid", 10_000, 19_800), strict=True), (5050, 5052, 300.0)]
    ((_, update, built),) = versions(edges, [19_800, 19_801])
    assert 0 < len(update.patch.changes.vertices) < built.info["entries"] / 20
