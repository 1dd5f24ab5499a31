"""Whatever a release accepted is still accepted. `released/` has each one's surface, by commit."""

import inspect
import json
from operator import attrgetter
from pathlib import Path

import click
import pytest

import streamoracle
from streamoracle.cli import cli
from tests.api.surface import error_surface, http_surface
from tests.support import random_graph

RECORDS = sorted(Path(__file__).parent.glob("released/*.json"))
WITH_HTTP = [each for each in RECORDS if "routes" in json.loads(each.read_text())]


@pytest.fixture(params=RECORDS, ids=attrgetter("stem"))
def released(request):
    return json.loads(request.param.read_text())


def test_the_names(released):
    assert set(released["names"].split()) <= set(streamoracle.__all__)
    for owner, names in released["attributes"].items():
        assert set(names.split()) <= set(dir(getattr(streamoracle, owner)))


def test_the_arguments_bind_by_position_and_by_name(released):
    for name, old in released["functions"].items():
        signature = inspect.signature(attrgetter(name)(streamoracle))
        positional, keywords = old["positional"].split(), dict.fromkeys(old["keywords"].split())
        bound = signature.bind(*positional, **keywords).arguments
        assert [bound[each] for each in positional] == positional, name
        signature.bind(**dict.fromkeys(positional), **keywords)


def test_the_commands_and_their_flags(released):
    for name, old in released["commands"].items():
        parameters = cli.get_command(click.Context(cli), name).params
        by_name = {name: each for each in parameters for name in each.opts + each.secondary_opts}
        options = [each for each in parameters if isinstance(each, click.Option)]
        assert all(by_name[flag].is_flag for flag in old["flags"].split()), name
        assert not any(by_name[option].is_flag for option in old["options"].split()), name
        assert {each.opts[0] for each in options if each.required} <= {*old["required"].split()}
        assert [each.nargs for each in parameters if each not in options] == old["arguments"], name
        for option, choices in old["choices"].items():
            assert set(choices.split()) <= set(by_name[option].type.choices), (name, option)


@pytest.mark.parametrize("released", WITH_HTTP, indirect=True, ids=attrgetter("stem"))
def test_the_routes_with_their_fields_and_statuses(released):
    routes = http_surface()
    for name, old in released["routes"].items():
        new = routes[name]
        assert set(old["statuses"].split()) <= set(new["statuses"].split()), name
        assert set(new["required"].split()) <= set(old["required"].split()), name
        assert set(old["always"].split()) <= set(new["always"].split()), name
        for part in ("request", "reply"):
            for field, types in old[part].items():
                assert set(types.split()) <= set(new[part][field].split()), (name, field)


@pytest.mark.parametrize("released", WITH_HTTP, indirect=True, ids=attrgetter("stem"))
def test_the_codes_of_errors(released, start, tmp_path):
    old = released["errors"]
    streamoracle.build([(1, 2, 3)], path := tmp_path / "small.oracle", exact=True)
    assert error_surface(start(path))[: len(old)] == old
    refused = start(path, "token").ask("/info")
    assert (refused.status, refused.json["error"]) == (401, "unauthorized")


def test_a_simulation_takes_the_default_of_an_option_that_it_cannot_use():
    edges = tuple(random_graph(0, 8, 12))
    plain = streamoracle.simulate_clique(edges, weight=3)
    same = streamoracle.simulate_clique(edges, weight=3, paths=False, memory=None)
    assert same.trace == plain.trace
