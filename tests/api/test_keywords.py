"""What editors, type checkers and `help` see of the public functions."""

import inspect
import os
import re
import subprocess
import sys
import typing

import pytest

import streamoracle
from tests.support import ROOT

EXPORTS = {name: getattr(streamoracle, name) for name in streamoracle.__all__}
FUNCTIONS = {name: each for name, each in EXPORTS.items() if inspect.isfunction(each)}
METHODS = {
    f"{owner.__name__}.{name}": member.fget if isinstance(member, property) else member
    for owner in EXPORTS.values()
    if inspect.isclass(owner)
    for name, member in vars(owner).items()
    if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, property))
}

SCRIPT = """\
import streamoracle

oracle = streamoracle.build("x.csv", "x.oracle", k=3, weight="km", sampling="uniform")
length: float = streamoracle.build(edges="x.csv", from_oracle=oracle).distance("a", "b")
rows: int = len(streamoracle.sssp("x.csv", "a", hops=3))
streamoracle.build("x.csv", epsilom=0.1)  # call-arg
streamoracle.build("x.csv", epsilon="a")  # arg-type
streamoracle.build("x.csv", sampling="best")  # arg-type
streamoracle.bulid("x.csv")  # attr-defined
streamoracle.spanner("x.csv", 2, k=3)  # call-arg
streamoracle.simulate_mpc("x.csv")  # call-arg
streamoracle.hopset("x.csv").distance("a", "b")  # attr-defined
"""


def test_mypy_rejects_the_marked_lines_of_a_users_script_and_no_others(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", "--follow-imports=silent", "script.py"],
        cwd=tmp_path,
        env={**os.environ, "MYPYPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    found = re.findall(r"^script\.py:(\d+): error: .*\[(.*)\]$", checked.stdout, re.MULTILINE)
    lines = enumerate(SCRIPT.splitlines(), 1)
    assert found == [(str(at), line.split("# ")[1]) for at, line in lines if "#" in line]


@pytest.mark.parametrize("name", [*FUNCTIONS, *METHODS])
def test_every_parameter_has_a_type_and_every_type_of_ours_is_exported(name):
    function = (FUNCTIONS | METHODS)[name]
    hints, parameters = typing.get_type_hints(function), inspect.signature(function).parameters
    assert {*parameters, "return"} - {"self"} == set(hints)
    assert all(each.kind != each.VAR_KEYWORD for each in parameters.values())
    assert set(re.findall(r"streamoracle[\w.]*\.(\w+)", str(hints))) <= set(EXPORTS)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_has_each_parameter_the_result_and_exported_errors(name):
    text = inspect.getdoc(FUNCTIONS[name])
    parameters, _, errors = re.split(r"\n(?:Args|Returns|Raises):", text)[1:]
    described = re.findall(r"^    (\w+):", parameters, re.MULTILINE)
    assert described == list(inspect.signature(FUNCTIONS[name]).parameters)
    assert set() < set(re.findall(r"^    (\w+):", errors, re.MULTILINE)) <= set(EXPORTS)


def test_a_misspelt_option_gets_a_suggestion():
    with pytest.raises(TypeError, match="'epsilom'; did you mean 'epsilon'"):
        streamoracle.build("x.csv", epsilom=0.1)
    with pytest.raises(TypeError, match="'gama'; did you mean 'gamma'"):
        streamoracle.simulate_mpc("x.csv", gama=0.5)
