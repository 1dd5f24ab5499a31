import re

import pytest

from streamoracle import OptionError, StreamOracleError, estimate
from streamoracle.request.build_size import BuildSize
from streamoracle.request.options import BuildOptions, parse_size, split_options
from streamoracle.request.sizing import choose
from streamoracle.tables.slabs import Slab
from tests.support import assert_keeps_its_guarantee, random_graph

ROADS = BuildSize(vertices=264_346, edges=733_846)
DENSE = BuildSize(vertices=200_000, edges=200_000_000)


def test_with_room_k_is_3_and_the_cache_is_of_the_oracles_order():
    assert choose(ROADS, BuildOptions(memory="8G")) == (3, int(3 * 264_346 ** (4 / 3)), None)


def test_k_is_raised_to_fit_and_says_so():
    k, cache, notice = choose(ROADS, BuildOptions(memory="800M"))
    assert k > 3
    assert ROADS.memory(k, cache) <= 800 << 20 < ROADS.memory(k - 1, ROADS.edges)
    assert f"using k = {k}" in notice


def test_the_cache_shrinks_to_fit():
    k, cache, _ = choose(DENSE, BuildOptions(k=4, memory="1.5G"))
    assert 0 < cache < DENSE.default_cache(4)
    assert DENSE.memory(k, cache) <= parse_size("1.5G")


def test_an_explicit_k_that_cannot_fit_is_refused_naming_one_that_can():
    with pytest.raises(StreamOracleError, match="k = 2 needs about") as refusal:
        choose(ROADS, BuildOptions(k=2, memory="1G"))
    k = int(re.search(r"k = (\d+) would fit", str(refusal.value))[1])
    assert choose(ROADS, BuildOptions(k=k, memory="1G")).k == k


def test_when_nothing_fits_the_memory_that_would_is_named():
    with pytest.raises(StreamOracleError, match="No k fits") as refusal:
        choose(ROADS, BuildOptions(memory="100M"))
    enough = re.search(r"raise --memory to (\S+)", str(refusal.value))[1]
    assert choose(ROADS, BuildOptions(memory=enough)).k > 3


@pytest.mark.parametrize(
    ("text", "size"), [("1.5G", 3 << 29), ("512 MiB", 1 << 29), ("2kb", 2048), (1000, 1000)]
)
def test_sizes(text, size):
    assert parse_size(text) == size


@pytest.mark.parametrize(
    "options",
    [
        {"k": 0},
        {"k": 2.5},
        {"epsilon": -1},
        {"epsilon": float("nan")},
        {"edge_cache": -1},
        {"memory": "lots"},
        {"memory": 0},
        {"sampling": "best"},
        {"shards": 0},
        {"max_passes": 0},
        {"seed": None},
        {"paths": True, "hopset": True},
    ],
    ids=str,
)
def test_options_out_of_range_are_named(options):
    with pytest.raises(OptionError, match=next(iter(options))):
        split_options(options)


def test_a_misspelt_option_is_a_type_error():
    with pytest.raises(TypeError, match="'epsilom'"):
        split_options({"epsilom": 1})


def test_routes_are_given_room_for_the_file_that_they_map():
    edges = [(vertex, vertex + 1) for vertex in range(2000)]
    plain, routed = (estimate(edges, paths=paths)["estimates"][2] for paths in (False, True))
    assert routed["memory_bytes"] > plain["memory_bytes"] + plain["file_bytes"]


def test_entries_make_way_for_a_hopset(monkeypatch):
    """The limit is the estimate of a build without one."""
    graph, moved, on_disk = random_graph(0, 3000, 6000, span=8), [], Slab.on_disk
    monkeypatch.setattr(Slab, "on_disk", lambda slab: moved.append(slab) or on_disk(slab))
    limit = estimate(tuple(graph))["estimates"][2]["memory_bytes"]
    graph.build(memory=limit)
    without, moved[:] = len(moved), []
    oracle = graph.build(memory=limit, hopset=True, kappa=4, rho=0.25)
    assert len(moved) > without
    assert_keeps_its_guarantee(oracle, graph.exact())
