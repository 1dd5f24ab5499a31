"""The wheel, away from the checkout, in a place where Numba cannot write."""

import os
import subprocess
import sys

from tests.support import ROOT


def test_the_wheel_builds_and_queries_from_a_read_only_installation(tmp_path):
    site, python = tmp_path / "site", [sys.executable, "-m"]
    subprocess.run(
        [*python, "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    install = ["pip", "install", "--no-deps", "--no-index", "--no-compile", "--target", site]
    subprocess.run([*python, *install, *tmp_path.glob("*.whl")], check=True)
    assert {path.name for path in site.iterdir() if "dist-info" not in path.name} == {
        "bin",
        "streamoracle",
    }
    for definition in (ROOT / "topics").iterdir():
        assert (site / "streamoracle" / "topics" / definition.name).exists()

    # Permissions do not stop root, but a file where the cache folder would go stops anyone.
    for package in site.glob("streamoracle/**/__init__.py"):
        (package.parent / "__pycache__").touch()
    environment = {**os.environ, "PYTHONPATH": str(site), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)

    def run(*arguments):
        command = [*python, "streamoracle", *arguments]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, text=True, capture_output=True, check=True
        )

    build = ["replay", ROOT / "replay" / "island.csv", "-o", "island.oracle", "-k", "1"]
    assert "compiling" in run(*build).stderr
    assert "compiling" not in run(*build).stderr
    assert run("query", "island.oracle", "Seal Rock", "Old Lighthouse").stdout == "1.8\n"
