"""Points and carried sums over HTTP, which must be those that Python gives."""

import pytest

import streamoracle
from streamoracle.server import answers, exchange
from tests.support import ROOT

HOME, CLINIC = [-24.5185, 47.3252], [-24.4897, 47.3231]


@pytest.fixture(scope="module")
def town():
    graph = ROOT / "replay/town.graphml"
    return streamoracle.build(graph, directed=True, weight="travel_time", carry="length")


@pytest.fixture
def served(start, town, tmp_path):
    town.save(tmp_path / "town")
    return start(tmp_path / "town")


def test_snap_and_points_wherever_a_body_takes_a_label(served, town):
    (home, clinic), offsets = town.snap(*zip(HOME, CLINIC, strict=True))
    reply = served.answer("/snap", {"points": [HOME, CLINIC]})
    assert reply == {"vertices": [home, clinic], "offsets": [*offsets], "version": town.info["id"]}
    assert "far from the network" in served.answer("/snap", {"points": [HOME[::-1]]})["warning"]
    assert served.answer("/snap", {"points": []})["vertices"] == []

    def bodies(u, v):
        return {
            "/distances": {"sources": [101, u], "targets": [v, v]},
            "/matrix": {"sources": [u], "targets": [101, v]},
            "/nearest": {"sources": [u], "among": [v]},
            "/within": {"source": u, "among": [v, 101], "limit": 999},
        }

    for path, body in bodies(HOME, CLINIC).items():
        reply = served.answer(path, body)
        snapped = reply.pop("snapped")
        assert reply == served.answer(path, bodies(home, clinic)[path])
        assert snapped[next(iter(body))] == {"vertices": [home], "offsets": [offsets[0]]}


def test_carried_sums_and_the_coordinates_of_a_path(served, town):
    route = town.route(101, 150)
    length, pair = route.carried, {"sources": [101], "targets": [150]}
    assert served.answer("/distance?source=101&target=150")["carried"] == length
    assert served.answer("/distances", pair)["carried"] == [length]
    assert served.answer("/matrix", pair)["carried"] == [[length]]
    assert served.answer("/matrix", pair | {"limit": 1})["carried"] == [[None]]
    assert "carried" not in served.answer("/matrix", pair | {"carried": False})
    for name in ("nearest", "within"):
        for source in ({"source": 101}, {"sources": [101]}):
            reply = served.answer(f"/{name}", source | {"among": [150], "limit": 999})
            assert reply[name][0]["carried"] == length
    reply = served.answer("/nearest", {"sources": [101], "among": [150], "limit": 1})
    assert reply["nearest"][0]["carried"] is None
    reply = served.answer("/path?source=101&target=150")
    assert reply["carried"] == length
    assert reply["coordinates"] == [*map(list, zip(*town.coordinates(route.vertices), strict=True))]


def test_limits_and_refusals(served, client, monkeypatch):
    side = {"sources": [101] * 400, "targets": [150] * 400}
    assert served.ask("/matrix", side | {"carried": False}).status == 200
    many = [[0, 0]] * (exchange.MAX_POINTS + 1)
    monkeypatch.setattr(answers, "numbers", None)  # a refusal comes before any answer
    monkeypatch.setattr(exchange, "MAX_NEAREST_PAIRS", 1000)
    for server, path, body, status, message in [
        (served, "/matrix", side, 413, '`"carried": false` asks for none'),
        (served, "/snap", {"points": many}, 413, "100,001 points are over the limit"),
        (served, "/nearest", {"source": 101, "among": many}, 413, "points are over the limit"),
        (served, "/snap", {"points": many[:10]}, 413, "10 points more than 500 km"),
        (served, "/snap", {"points": [[1, 2, 3]]}, 400, "length 2"),
        (served, "/nearest", {"source": [0, 91], "among": []}, 400, "`source`, point 1"),
        (client, "/snap", {"points": [HOME]}, 400, "no coordinates"),
        (client, "/nearest", {"source": HOME, "among": []}, 400, "no coordinates"),
    ]:
        reply = server.ask(path, body)
        assert (reply.status, message in reply.json["message"]) == (status, True), reply.body
