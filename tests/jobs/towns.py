"""Small street tables in any spelling, and their distances by SciPy."""

import csv
import json
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

VERTICES = 6
ENDS = [("from", "to"), ("u", "v"), ("source", "target"), ("up", "down")]
WEIGHTS = ["minutes", "travel_time", "length_m", "cost", "weight", "effort"]
EXTRAS = ["distance_km", "seconds", "speed_kmh", "delay", "lanes", "name", "price"]
WAYS = {"no": (True, True), "yes": (True, False), "-1": (False, True)}


class Street(NamedTuple):
    number: int
    source: int
    target: int
    weight: int
    oneway: str


class Spelling(NamedTuple):
    """How one file names and orders its columns."""

    ends: tuple
    weight: str
    extras: list
    order: list

    def rows(self, streets):
        for street in streets:
            cells = dict(zip(self.ends, street[1:3], strict=True))
            cells |= {self.weight: street.weight, "oneway": street.oneway, "edge_id": street.number}
            cells |= dict.fromkeys(self.extras, 1000 + 7 * street.number)  # never the weight
            yield dict(sorted(cells.items(), key=lambda cell: self.order.index(cell[0])))

    def write(self, streets, path):
        rows = list(self.rows(streets))
        with path.open("w", newline="") as file:
            if path.suffix == ".jsonl":
                file.writelines(f"{json.dumps(row)}\n" for row in rows)
            else:
                writer = csv.DictWriter(file, rows[0])
                writer.writeheader()
                writer.writerows(rows)
        return path

    @property
    def options(self):
        """What the user says for the build, and does not repeat for its changes."""
        return {"source": self.ends[0], "target": self.ends[1], "weight": self.weight}


_ALL_NAMES = [*{name for pair in ENDS for name in pair}, *WEIGHTS, *EXTRAS, "oneway", "edge_id"]
spellings = st.builds(
    Spelling,
    st.sampled_from(ENDS),
    st.sampled_from(WEIGHTS),
    st.lists(st.sampled_from(EXTRAS), unique=True, max_size=3),
    st.permutations(sorted(_ALL_NAMES)),
)


@st.composite
def split_towns(draw):
    """The first streets and the rest, which have no pair of vertices in common."""
    vertex = st.integers(1, VERTICES)
    ends = st.tuples(vertex, vertex).filter(lambda pair: pair[0] != pair[1])
    rows = st.tuples(ends, st.integers(2, 99), st.sampled_from(list(WAYS)))
    drawn = [((1, 2), 5, "no"), ((3, 4), 6, "yes"), *draw(st.lists(rows, max_size=12))]
    streets = [Street(at, *pair, *rest) for at, (pair, *rest) in enumerate(drawn)]
    later = {frozenset(pair) for pair in [(3, 4), *draw(st.lists(ends, max_size=6))]}
    later -= {frozenset((1, 2))}
    rest = [street for street in streets if frozenset(street[1:3]) in later]
    return [street for street in streets if street not in rest], rest


@st.composite
def later_spellings(draw, first):
    """Mostly the same names, in another order and with other extra columns."""
    other = draw(spellings)
    ends = draw(st.sampled_from([first.ends, first.ends, ("source", "target")]))
    weight = draw(st.sampled_from([first.weight, first.weight, "weight", other.weight]))
    return other._replace(ends=ends, weight=weight)


def assert_distances(oracle, streets, directed):
    vertices = sorted({end for street in streets for end in street[1:3]})
    weights = np.full((vertices[-1] + 1,) * 2, np.inf)
    for _, source, target, weight, oneway in streets:
        for is_open, arc in zip(WAYS[oneway], [(source, target), (target, source)], strict=True):
            if is_open or not directed:
                weights[arc] = min(weights[arc], weight)
    truth = dijkstra(csgraph_from_dense(weights, null_value=np.inf))
    assert np.array_equal(oracle.matrix(vertices, vertices), truth[np.ix_(vertices, vertices)])
