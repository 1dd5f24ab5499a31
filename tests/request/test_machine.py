"""The memory that a process may have, and what is sized by it."""

import json
import resource

import numpy as np

import streamoracle
from streamoracle.request.machine import control_group_limits
from tests.support import generated, invoke, random_graph, run_process


def test_a_limit_on_any_group_above_the_process_counts(tmp_path):
    files = {
        "proc/self/cgroup": "0::/pods/one/app\n4:cpu,memory:/old\n3:cpu:/other\n",
        "sys/fs/cgroup/pods/one/app/memory.max": "max\n",
        "sys/fs/cgroup/pods/one/memory.max": "1000\n",
        "sys/fs/cgroup/pods/two/memory.max": "5\n",
        "sys/fs/cgroup/memory/old/memory.limit_in_bytes": "2000\n",
        "sys/fs/cgroup/memory/other/memory.limit_in_bytes": "7\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert set(control_group_limits(tmp_path)) == {1000, 2000}


def test_ulimit_lowers_the_limit(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (6 << 30, 6 << 30))

    edges = random_graph(0, 10, 20).write(tmp_path / "edges.csv")
    estimate = json.loads(run_process("estimate", edges, "--json", preexec_fn=limit).stdout)
    assert 1 << 30 < estimate["memory_limit"] < 6 << 30


def test_a_graph_in_small_pieces_is_not_sized_as_one():
    pairs = np.arange(0, 1_000_000, 2)
    estimate = streamoracle.estimate((pairs, pairs + 1), memory="1G")
    assert (estimate["default_k"], estimate["estimates"][2]["entries"]) == (3, 2_000_000)
    assert streamoracle.build((pairs, pairs + 1), memory="1G").k == 3
    assert streamoracle.estimate((pairs, pairs + 2), memory="1G")["default_k"] > 3


def test_hub_labels_are_estimated_from_a_sample(tmp_path):
    for graph in (generated("grid", 4900, 9660), generated("random", 1000, 100_000)):
        edges = graph.write(tmp_path / "edges.csv")
        foreseen = streamoracle.estimate(edges, exact=True)["hub_labels"]
        info = streamoracle.build(edges, exact=True).info
        assert 0.8 < foreseen["entries"] / info["entries"] < 1.25
        assert foreseen["whole_graph_cached"] == info["whole_graph_cached"]
    assert "hub labels" in invoke("estimate", edges, "--exact").stdout
