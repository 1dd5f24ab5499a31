"""The README's and the walkthrough's commands run as written, and links lead somewhere."""

import math
import re
import shlex
import subprocess
from contextlib import ExitStack, suppress
from doctest import ELLIPSIS, OutputChecker
from urllib.request import urlopen

import pytest

import streamoracle
from tests.broker.base import free_port
from tests.engines.kafka.helpers import PATIENCE, Process, wait_until
from tests.support import ROOT, invoke

README = (ROOT / "README.md").read_text()
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("topics/**/*.md")]


def blocks(language, text=README):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def steps(page):
    """Each command of the page's console blocks, with the output that is shown under it."""
    text = "".join(blocks("console", page))
    return [step.partition("\n")[::2] for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]]


def is_as_shown(shown, output):
    return OutputChecker().check_output(shown, output.rstrip("\n") + "\n", ELLIPSIS)


def await_reply(url, shown):
    def is_right():
        with suppress(OSError), urlopen(url) as reply:
            return is_as_shown(shown, reply.read().decode())

    wait_until(is_right)


def follow_along(page, folder):
    with ExitStack() as background:
        for number, (command, shown) in enumerate(steps(page)):
            program, *arguments = shlex.split(command)
            if program == "curl":
                await_reply(*arguments, shown)
            elif arguments[-1] == "&":
                process = Process(folder / f"{number}.log", *arguments[:-1])
                background.callback(process.wait, PATIENCE)
                background.callback(process.terminate)
            else:
                assert is_as_shown(shown or "\n", output := invoke(*arguments).stdout), output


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


@pytest.mark.kafka
@pytest.mark.usefixtures("expected")
@pytest.mark.parametrize("name", ["README.md", "docs/walkthrough.md"])
def test_the_commands_print_what_is_shown(name, broker, tmp_path):
    page = (ROOT / name).read_text()
    ports = {"8080": free_port(), "8081": free_port()}
    page = re.sub("808[01]", lambda port: str(ports[port[0]]), page)
    assert len(steps(page)) >= 5
    follow_along(page.replace("kafka://127.0.0.1:9092/", broker.url()), tmp_path)


@pytest.mark.usefixtures("expected")
def test_the_questions_print_what_is_shown(tmp_path):
    follow_along(page := (ROOT / "docs/questions.md").read_text(), tmp_path)
    exec("".join(blocks("python", page)), {"streamoracle": streamoracle})
    assert {"reach.geojson", "reach.png", "route.png"} <= {each.name for each in tmp_path.iterdir()}


def test_the_example_of_an_update(expected):
    (example,) = blocks("python", (ROOT / "docs/updates.md").read_text())
    oracle = streamoracle.build("replay/island.csv", exact=True)
    exec(example, names := {"oracle": oracle, "math": math})
    assert names["jammed"].distance("Gullhaven", "Otterford") == pytest.approx(7.8 + 10.4)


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
