"""Python, the command line and HTTP give the same rows for every question, and those are right."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import streamoracle
from tests.support import invoke, invoke_json, random_graph

GRAPH = random_graph(5, 30, 70, "whole")
POSITIONS = np.random.default_rng(0).random((30, 2)) / 10
SOURCES, TARGETS = ["3", "nowhere", "7", "11"], ["20", "3", "9", "nowhere"]
MISSING, LIMIT = -1, 1500


class Python:
    def __init__(self, path):
        self.oracle = streamoracle.load(path)

    def pairs(self, **options):
        ends = SOURCES, TARGETS
        singly = [self.oracle.distance(*pair, **options) for pair in zip(*ends, strict=True)]
        assert singly == self.oracle.distances(*ends, **options).tolist()
        return list(zip(singly, self.oracle.carried(*ends, **options), strict=True))

    def matrix(self, **options):
        asks = self.oracle.matrix, self.oracle.carried_matrix
        return [ask(SOURCES, TARGETS, **options).tolist() for ask in asks]

    def nearest(self, **options):
        labels, distances = self.oracle.nearest_many(SOURCES, TARGETS, 2, **options)
        cells = [(row, at) for row in range(4) for at in range(2) if not at or labels[row, at]]
        return [(SOURCES[cell[0]], labels[cell], distances[cell]) for cell in cells]

    def within(self, **options):
        sources, *rest = self.oracle.within_many(SOURCES, **options)
        return list(zip([each or "nowhere" for each in sources], *rest, strict=True))

    def route(self):
        route = self.oracle.route(3, 20)
        return route.vertices, route.length, route.carried

    def from_points(self, points, max_offset):
        labels, offsets = self.oracle.snap(*points.T, max_offset=max_offset)
        distances = self.oracle.distances(labels, "20", missing=math.inf)
        return labels.tolist(), offsets.round(3).tolist(), distances.tolist()


class CommandLine:
    def __init__(self, path):
        self.path = path
        Path("sources.txt").write_text("\n".join(["vertex", *SOURCES]))
        Path("targets.txt").write_text("\n".join(["vertex", *TARGETS]))
        pd.DataFrame({"source": SOURCES, "target": TARGETS}).to_csv("pairs.csv", index=False)

    def ask(self, command, *words, **options):
        flags = [f"--{k}" if v is True else f"--{k}={v}" for k, v in options.items() if v]
        return invoke_json(command, self.path, *words, *flags)

    def pairs(self, **options):
        rows = self.ask("query", pairs="pairs.csv", **options)["pairs"]
        assert rows == [
            self.ask("query", *pair, **options) for pair in zip(SOURCES, TARGETS, strict=True)
        ]
        return [(row["distance"], row["toll"]) for row in rows]

    def matrix(self, **options):
        found = self.ask("matrix", sources="sources.txt", targets="targets.txt", **options)
        return [found["distances"], found["carried"]]

    def nearest(self, **options):
        found = self.ask("nearest", "-n2", sources="sources.txt", among="targets.txt", **options)
        return neighbours(found["nearest"])

    def within(self, **options):
        return neighbours(self.ask("within", sources="sources.txt", **options)["within"])

    def route(self):
        found = self.ask("path", 3, 20, length=True)
        return found["path"], found["length"], found["carried"]

    def from_points(self, points, max_offset):
        pd.DataFrame(points, columns=["lon", "lat"]).to_csv("points.csv", index=False)
        Path("one.txt").write_text("20")
        found = self.ask(
            "matrix", f"--max-offset={max_offset}", sources="points.csv", targets="one.txt"
        )
        return found["sources"], found["source_offsets"], [row[0] for row in found["distances"]]


class Http:
    def __init__(self, client):
        self.ask = client.answer

    def pairs(self, **options):
        found = self.ask("/distances", {"sources": SOURCES, "targets": TARGETS, **options})
        rows = list(zip(found["distances"], found["carried"], strict=True))
        query = "".join(f"&{name}={value}" for name, value in options.items())
        for source, target, row in zip(SOURCES, TARGETS, rows, strict=True):
            one = self.ask(f"/distance?source={source}&target={target}{query}")
            assert (one["distance"], one["carried"]) == row
        return rows

    def matrix(self, **options):
        found = self.ask("/matrix", {"sources": SOURCES, "targets": TARGETS, **options})
        return [found["distances"], found["carried"]]

    def nearest(self, **options):
        body = {"sources": SOURCES, "among": TARGETS, "n": 2, **options}
        return neighbours(self.ask("/nearest", body)["nearest"])

    def within(self, **options):
        return neighbours(self.ask("/within", {"sources": SOURCES, **options})["within"])

    def route(self):
        found = self.ask("/path?source=3&target=20")
        return found["path"], found["length"], found["carried"]

    def from_points(self, points, max_offset):
        body = {"sources": points.tolist(), "targets": [20], "max_offset": max_offset}
        found = self.ask("/matrix", body)
        snapped = found["snapped"]["sources"]
        assert snapped["vertices"] == found["sources"]
        assert "more than 500 m from the network: 1 of 3" in snapped["warning"]
        offsets = np.round(snapped["offsets"], 3).tolist()
        return found["sources"], offsets, [row[0] for row in found["distances"]]


def neighbours(rows):
    return [(row["source"], row["vertex"], row["distance"]) for row in rows]


def plain(value):
    """As JSON has it."""
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    return None if value == math.inf else value


@pytest.fixture(params=["tree", "pruned", "search"])
def front_ends(request, start, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    edges = dict(zip(("source", "target", "weight"), GRAPH, strict=True), toll=2 * GRAPH.weights)
    nodes = pd.DataFrame({"id": range(30), "lon": POSITIONS[:, 0], "lat": POSITIONS[:, 1]})
    options = {"directed": True, "carry": "toll", "coordinates": nodes, "layout": request.param}
    streamoracle.build(edges, path := tmp_path / "asked.oracle", **options)
    return Python(path), CommandLine(path), Http(start(path))


def test_every_question_has_the_same_rows(front_ends):
    def agreed(question, **options):
        first, *others = (plain(getattr(each, question)(**options)) for each in front_ends)
        assert others == [first, first], question
        return first

    for limit in (LIMIT, 10**9):
        exact, options = GRAPH.exact(directed=True), {"limit": limit, "missing": MISSING}
        exact[exact > limit] = math.inf

        def truth(source, target, times=1, exact=exact):
            is_known = "nowhere" not in (source, target)
            return times * exact[int(source), int(target)] if is_known else MISSING

        both = [(truth(*pair), truth(*pair, 2)) for pair in zip(SOURCES, TARGETS, strict=True)]
        assert agreed("pairs", **options) == plain(both)
        matrices = [[[truth(u, v, times) for v in TARGETS] for u in SOURCES] for times in (1, 2)]
        assert agreed("matrix", **options) == plain(matrices)
        for inbound in (False, True):
            of_3 = exact[:, 3] if inbound else exact[3]
            rows = agreed("within", inbound=inbound, **options)
            assert [d for source, _, d in rows if source == "3"] == sorted(of_3[of_3 < math.inf])
            assert ["nowhere", None, MISSING] in rows
            rows = agreed("nearest", inbound=inbound, **options)
            least = [d for d in sorted(of_3[[20, 3, 9]])[:2] if d < math.inf]
            assert [d for source, _, d in rows if source == "3"] == least
            assert ["nowhere", None, MISSING] in rows

    _, length, toll = agreed("route")
    assert (length, toll) == (exact[3, 20], 2 * exact[3, 20])
    points = np.array([POSITIONS[3] + 1e-4, (0.5, 0.5), POSITIONS[7]])
    labels, _, distances = agreed("from_points", points=points, max_offset=500)
    assert (labels, distances) == (["3", None, "7"], plain([exact[3, 20], None, exact[7, 20]]))


def test_sums_can_be_left_out(front_ends):
    _, command_line, http = front_ends
    for words in (["query", 3, 20], ["within", 3, "--limit", 900], ["path", 3, 20, "--length"]):
        command, *rest = words
        assert "toll" in invoke(command, command_line.path, *rest, "-o", "-").stdout
        assert (
            "toll"
            not in invoke(command, command_line.path, *rest, "-o", "-", "--no-carried").stdout
        )
    for route in ("distance", "path"):
        assert "carried" not in http.ask(f"/{route}?source=3&target=20&carried=false")
