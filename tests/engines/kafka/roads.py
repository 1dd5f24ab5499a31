"""A topic of roads that change in every way, and the distances that SciPy gives at each offset."""

import json
import math
import random

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from streamoracle.kafka.client.connection import Record


def grid(side):
    """Changes that lay out a town, with one key for each road."""
    ends = [(v, v + 1) for v in range(side * side) if (v + 1) % side]
    ends += [(v, v + side) for v in range(side * side - side)]
    return [(key, (u, v, 1 + (7 * u + v) % 9)) for key, (u, v) in enumerate(ends)]


def follows(people):
    """Changes that make a graph with hubs, in which everyone follows three earlier people."""
    chance, ends = random.Random(0), [(1, 0)]
    for person in range(2, people):
        ends += [(person, chance.choice(chance.choice(ends))) for _ in range(3)]
    return [(key, (u, v, 1)) for key, (u, v) in enumerate(ends)]


def offsets_of(info):
    return sum(stop for _, stop in info["kafka"]["offsets"].values())


class Roads:
    """A change is a key and its road, or None to delete that. A plain topic only adds roads."""

    def __init__(self, topic, directed=False, changelog=True, partitions=1):
        topic.create(partitions)
        self.offsets = 0
        self.options = {"exact": True, "directed": directed, "changelog": changelog}
        self._topic, self._partitions = topic, partitions
        self._directed, self._changelog = directed, changelog
        self._rows, self._history = {}, []

    def send(self, changes):
        records = {partition: [] for partition in range(self._partitions)}
        for key, road in changes:
            if road is None and not self._changelog:
                continue
            row, self.offsets = key if self._changelog else self.offsets, self.offsets + 1
            self._rows[row] = road
            self._history.append((row, road))
            fields = road and dict(zip(("source", "target", "weight"), road, strict=True))
            value = road and json.dumps(fields).replace("Infinity", '"inf"').encode()
            records[key % self._partitions].append(Record(b"%d" % key, value))
        for partition, some in records.items():
            self._topic.connection.append(self._topic.name(), partition, some)

    def random_changes(self, chance, count):
        """Jams, clearings, closures, deletions, parallel roads, new roads and new places."""
        for _ in range(count):
            key = chance.choice([key for key, road in self._rows.items() if road])
            (u, v, _), weight, new_key = self._rows[key], chance.randrange(30), len(self._rows)
            other = chance.choice([road for road in self._rows.values() if road])[1]
            yield chance.choice(
                [
                    *[(key, (u, v, weight))] * 3,
                    (key, (u, v, math.inf)),
                    (key, None),
                    (new_key, (u, v, weight)),
                    (new_key, (v, other, weight)),
                    (new_key, (u, f"place {new_key}", weight)),
                ]
            )

    def open_roads(self, offsets):
        rows = dict(self._history[:offsets])
        return [road for road in rows.values() if road and road[2] < math.inf]

    def distances(self, labels, offsets):
        """Among `labels`, which must include the ends of all roads."""
        numbers = {label: number for number, label in enumerate(labels)}
        matrix = np.full((len(labels), len(labels)), np.inf)
        for u, v, weight in self.open_roads(offsets):
            ends = numbers[str(u)], numbers[str(v)]
            matrix[ends] = min(matrix[ends], weight)
        return dijkstra(csgraph_from_dense(matrix, null_value=np.inf), directed=self._directed)

    def check(self, oracle):
        """All pairs, for the records that the oracle says that it covers."""
        labels, offsets = list(oracle), offsets_of(oracle.info)
        assert np.array_equal(oracle.matrix(labels, labels), self.distances(labels, offsets))
        assert oracle.info["edges"] == len(self.open_roads(offsets))
