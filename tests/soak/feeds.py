"""What a job's topic is sent, and what each of its versions must then be."""

from tests.engines.kafka.helpers import assert_same_oracle
from tests.engines.kafka.roads import Roads, follows, grid, offsets_of
from tests.support import random_graph


class GrowingGraph:
    # With uniform levels, an oracle that was extended equals one built from nothing.
    flags = ("--sampling", "uniform", "--shards", 2)
    _sizes, _records = (900, 30), "packed"  # edges at first, and for each further version

    def __init__(self, topic, chance):
        topic.create()
        self.sent = 0  # edges
        self._topic, self._chance, self._graph, self._expected = topic, chance, None, {}

    def send(self):
        more = random_graph(self._chance.randrange(2**32), 300, self._sizes[self.sent > 0], span=6)
        self._graph = self._graph.plus(more) if self.sent else more
        self.sent = len(self._graph.weights)
        self._expected[self.sent] = self._graph.build(sampling="uniform")
        self._topic.produce(more, records=self._records)

    def check(self, oracle):
        assert_same_oracle(oracle, self._expected[oracle.info["edges"]])
        return oracle.info["edges"]


class Flood(GrowingGraph):
    """Enough for two workers to survey. A record counted twice would change the fingerprint."""

    flags = ("--sampling", "uniform", "--shards", 1, "--workers", 2)
    _sizes, _records = (600_000, 600_000), "json"


class ChangingRoads:
    flags = ("--exact", "--directed", "--changelog")
    _first = grid(15)

    def __init__(self, topic, chance):
        self._roads, self._chance = Roads(topic, directed=True), chance

    @property
    def sent(self):
        """Records."""
        return self._roads.offsets

    def send(self):
        roads = self._roads
        roads.send(list(roads.random_changes(self._chance, 30)) if self.sent else self._first)

    def check(self, oracle):
        self._roads.check(oracle)
        return offsets_of(oracle.info)


class ChangingFollows(ChangingRoads):
    _first = follows(600)

    def check(self, oracle):
        assert oracle.info["layout"] == "search"
        return super().check(oracle)
