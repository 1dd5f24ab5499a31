"""Checkpoints of local builds."""

import shutil
import signal
import subprocess
import time

import numpy as np
import pytest

import streamoracle
from streamoracle import InputError
from streamoracle.engines.checkpoint_schedule import CheckpointSchedule
from streamoracle.engines.local.checkpoint import CheckpointFile
from tests.support import SAMPLES, Graph, all_bounds, command_line, generated, invoke_json

GRID = generated("grid", 400, 760)


class Interrupted(Exception):
    pass


def interrupt(graph, output, after, **options):
    """Build, with a checkpoint after every pass, until `after` passes are done."""
    save = CheckpointFile.save

    def save_and_stop(self, progress, blocks):
        save(self, progress, blocks)
        if progress.ledger.passes == after:
            raise Interrupted

    with pytest.MonkeyPatch.context() as patch, pytest.raises(Interrupted):
        patch.setattr(CheckpointSchedule, "is_due", lambda *_: True)
        patch.setattr(CheckpointFile, "save", save_and_stop)
        graph.build(output=output, edge_cache=0, **options)


@pytest.mark.parametrize("share", [0.1, 0.6, 1.0])
def test_a_resumed_build_repeats_only_the_survey(tmp_path, share):
    whole = GRID.build(edge_cache=0)
    interrupt(GRID, tmp_path / "o", round(share * (whole.info["passes"] - 1)), shards=2)
    resumed = GRID.build(output=tmp_path / "o", edge_cache=0, shards=3, resume=True)
    np.testing.assert_array_equal(all_bounds(resumed), all_bounds(whole))
    assert resumed.info["passes"] == whole.info["passes"] + 1
    assert [step["phase"] for step in resumed.info["ledger"]].count("survey") == 2
    assert [path.name for path in tmp_path.iterdir()] == ["o"]


def test_changed_input_or_options_are_refused_and_the_checkpoint_is_kept(tmp_path):
    interrupt(GRID, tmp_path / "o", 5)
    with pytest.raises(InputError, match="the input has changed"):
        GRID._replace(weights=GRID.weights[::-1]).build(output=tmp_path / "o", resume=True)
    with pytest.raises(InputError, match="seed was 0 and is now 1"):
        GRID.build(output=tmp_path / "o", resume=True, seed=1)
    assert GRID.build(output=tmp_path / "o", resume=True).info["passes"] == 6


@pytest.mark.parametrize(
    "damage",
    [lambda data: data[:-20], lambda data: b"", lambda data: data[:700] + b"?" * 9 + data[709:]],
)
def test_a_damaged_checkpoint_is_refused(tmp_path, damage):
    interrupt(GRID, tmp_path / "o", 5)
    path = tmp_path / "o.checkpoint"
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match="checkpoint"):
        GRID.build(output=tmp_path / "o", resume=True)


def test_without_a_checkpoint_the_build_starts_afresh_and_says_so(tmp_path, caplog):
    assert GRID.build(output=tmp_path / "o", resume=True).stretch_bound == 5
    assert "no checkpoint" in caplog.text


@pytest.mark.parametrize("version", [1, 2])
def test_a_released_checkpoint_resumes(tmp_path, version):
    """Taken in the bunch phase, after pass 7."""
    ring = Graph(np.arange(12), np.roll(np.arange(12), 5), np.arange(1.0, 13))
    shutil.copy(SAMPLES / f"local-v{version}.checkpoint", tmp_path / "o.checkpoint")
    resumed = ring.build(output=tmp_path / "o", resume=True)
    assert resumed.info["passes"] == 8
    np.testing.assert_array_equal(all_bounds(resumed), all_bounds(ring.build()))


def test_a_released_checkpoint_of_hub_labels_resumes(tmp_path):
    """Taken after pass 3, which found no violator."""
    ring = Graph(np.arange(12), np.roll(np.arange(12), 5), np.arange(1.0, 13))
    shutil.copy(SAMPLES / "local-v2-labels.checkpoint", tmp_path / "o.checkpoint")
    resumed = ring.build(output=tmp_path / "o", resume=True, exact=True)
    assert resumed.info["passes"] == 4
    np.testing.assert_array_equal(all_bounds(resumed)[1], ring.exact())


@pytest.mark.parametrize(("sample", "cap"), [("uncapped", "none"), ("auto", "auto")])
def test_a_released_checkpoint_within_a_hopset_goes_on_with_its_own_cap(tmp_path, sample, cap):
    """Both were made without naming a cap, when the default was none and when it was auto."""
    ring = Graph(np.arange(40), np.roll(np.arange(40), 1), np.arange(40) % 7 + 1.0)
    options = {"hopset": True, "edge_cache": 0, "batch_entries": 1000}
    shutil.copy(SAMPLES / f"local-v2-{sample}-hopset.checkpoint", tmp_path / "o.checkpoint")
    with pytest.raises(InputError, match=r"hop_cap was \w+ and is now 3"):
        ring.build(output=tmp_path / "o", resume=True, hop_cap=3, **options)
    resumed = ring.build(output=tmp_path / "o", resume=True, **options)
    made = ring.build(hop_cap=cap, **options).info["hopset"]
    assert [step["phase"] for step in resumed.info["ledger"]].count("survey") == 2
    assert {**resumed.info["hopset"], "passes": 0} == {**made, "passes": 0}
    np.testing.assert_array_equal(all_bounds(resumed), all_bounds(ring.build()))


def test_a_killed_process_resumes(tmp_path):
    """Each pass goes one step along a path whose edges come in the wrong order for both ways."""
    places = np.concatenate([np.arange(0, 29_999, 2), np.arange(1, 29_999, 2)])
    edges = Graph(places, places + 1, np.ones(len(places))).write(tmp_path / "path.csv")
    arguments = ["replay", edges, "-o", tmp_path / "o"]
    with subprocess.Popen(
        command_line(*arguments, "--edge-cache", 0), stderr=subprocess.DEVNULL
    ) as build:
        while build.poll() is None and not (tmp_path / "o.checkpoint").exists():
            time.sleep(0.02)
        build.kill()
    assert build.returncode == -signal.SIGKILL
    info = invoke_json(*arguments, "--resume")
    assert info["passes"] > 2
    assert info["id"] == streamoracle.build(edges).info["id"]
