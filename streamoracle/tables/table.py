"""What every table does, and the description from which any process can make one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Distances, Edges
from streamoracle.edges.bundle import Arrays
from streamoracle.edges.entries import Entries, Rows
from streamoracle.edges.graph import Graph

Gains = NDArray[np.uint32]  # for each edge of a batch, a count of entries


class TableSpec(NamedTuple):
    """A table before any pass. Each table class has a `spec` method that fills this in."""

    kind: type[Table]
    arrays: Arrays


class Setting(NamedTuple):
    """Where a table runs."""

    epsilon: float = 0.0
    threads: int = 1
    shard: int = 0
    shards: int = 1
    directed: bool = False  # an edge leads only from its source to its target
    tell: Callable[[str], None] = lambda _: None  # shows how far a long step has come
    others: Sequence[Table] = ()  # for a selection: the phase's tables


class Table(ABC):
    """Entries that only ever get shorter, each the length of a real path.

    Any state is therefore a valid place to go on from, and any step may be repeated. The order of
    calls is: any number of `load`, one `seed`, then passes and `settle` in any order. A pass is
    `begin_pass`, and `relax` for each batch.
    """

    name: ClassVar[str]  # by which another process knows the class
    sharded: ClassVar[bool]  # split among the shards; else each shard holds all of it
    checkpointed: ClassVar[bool] = True  # if not, it needs no `load`
    divisible: ClassVar[bool] = False  # a selection that can be `merged` from parts of the stream

    @classmethod
    def merged(cls, arrays: Arrays, parts: Sequence[Rows]) -> Rows:
        """The same vertices' rows from each shard, if the table is not sharded."""
        return parts[0]

    @abstractmethod
    def __init__(self, arrays: Arrays, setting: Setting) -> None: ...

    @property
    @abstractmethod
    def entries(self) -> int: ...

    def load(self, first: int, rows: Rows, changed: NDArray[np.bool_] | None = None) -> None:  # noqa: B027
        """Take over stored rows from vertex `first` on, each row at most once.

        Entries of other shards and entries beyond a threshold are dropped. `changed` marks, among
        all vertices, those whose edges may improve something; without it, all may.
        """

    def seed(self, graph: Graph | None) -> int:
        """Enter each source at distance 0 and settle over `graph`. Returns the updates made."""
        return 0

    def begin_pass(self, synchronous: bool) -> None:  # noqa: B027 (optional)
        """In a synchronous pass edges extend the entries as they are now: one hop exactly."""

    def mark_all_changed(self) -> None:  # noqa: B027 (optional)
        """Make the next pass look at every edge, also those whose ends have not changed."""

    def relax(self, edges: Edges, gains: Gains) -> None:  # noqa: B027 (optional)
        """Relax a batch, adding the entries that each edge improved."""

    def count_support(self, edges: Edges, gains: Gains) -> None:  # noqa: B027 (optional)
        """Add, for each edge, about how many entries have a shortest path through it."""

    def settle(self, graph: Graph) -> int:
        """Carry every change as far as the held edges take it. Returns the updates made."""
        return 0

    @abstractmethod
    def rows(self, start: int, stop: int) -> Rows: ...


class OfferTable(Table):
    """A table that can also be filled by messages: a pass is then `take_fresh` and `offer`."""

    @abstractmethod
    def offer(self, entries: Entries, weights: Distances | None = None) -> int:
        """Offer each entry to its vertex, made longer by an edge's weight if `weights` is given.

        Returns how many were taken.
        """

    @abstractmethod
    def take_fresh(self) -> Entries:
        """The entries that changed since the last call or the last `settle`, by vertex."""
