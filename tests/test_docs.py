"""The README's commands run as written, and the manual's links lead somewhere."""

import re
import shlex
import subprocess

import pytest

import streamoracle
from tests.support import ROOT, invoke

README = (ROOT / "README.md").read_text()
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("topics/**/*.md")]


def blocks(language, text=README):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def run_commands(block):
    """What each of the block's commands prints."""
    commands = [shlex.split(line, comments=True) for line in block.splitlines()]
    assert {program for program, *_ in commands} == {"streamoracle"}
    return [invoke(*arguments).stdout for _, *arguments in commands]


@pytest.fixture
def expected(tmp_path, monkeypatch):
    """Moves to a folder with the examples, and gives the distance that the README asks for."""
    (tmp_path / "replay").symlink_to(ROOT / "replay")
    monkeypatch.chdir(tmp_path)
    return streamoracle.build("replay/island.csv").distance("Gullhaven", "Ironmoor")


def test_the_make_targets_exist():
    targets = set(re.findall(r"make ([a-z-]+)", README))
    assert {"demo", "test", "broker"} <= targets
    subprocess.run(["make", "--dry-run", *targets], cwd=ROOT, check=True, capture_output=True)


def test_the_quick_start(expected):
    _, local, _ = blocks("sh")
    _, distance, pairs = run_commands(local)
    assert float(distance) == expected
    assert f"Gullhaven,Ironmoor,{distance.strip()}," in pairs


@pytest.mark.kafka
def test_the_kafka_quick_start(expected, broker):
    block = blocks("sh")[-1].replace("kafka://127.0.0.1:9092/island", broker.url())
    assert float(run_commands(block)[-1]) == expected


@pytest.mark.parametrize("page", ["README.md", "docs/reference.md"])
def test_the_python_examples(expected, page):
    (example,) = blocks("python", (ROOT / page).read_text())
    exec(example, names := {})
    assert names["oracle"].distance("Gullhaven", "Ironmoor") == expected


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
        name, _, anchor = target.partition("#")
        linked = page.parent / name if name else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
            assert anchor in slugs, target


def test_every_exported_name_exists_and_is_in_the_reference():
    reference = (ROOT / "docs" / "reference.md").read_text()
    for name in streamoracle.__all__:
        assert getattr(streamoracle, name).__doc__
        assert f"`{name}" in reference
