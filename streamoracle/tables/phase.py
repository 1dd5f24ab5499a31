"""What a plan asks for, a phase at a time, and what it gets back."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Edges
from streamoracle.edges.bundle import Bundle, nested, within
from streamoracle.edges.entries import Entries, Rows
from streamoracle.tables.table import Table, TableSpec

TableNamed = Callable[[str], type[Table]]


HopRule = Literal["exact", "held are free", "pipelined"]
"""What one of a limited number of sweeps does.

- exact: it extends every entry by one edge.
- held are free: the same for the stream's edges, and tables then settle over the held ones.
- pipelined: it is one round of the Congested Clique, in which each node passes on one entry.
"""

Ending = Literal["stable", "improving", "spreading"]
"""What a phase's last sweep did: change nothing, only shorten entries, or add some."""


class Block(NamedTuple):
    """Stored rows of one of a phase's tables, from vertex `first` on."""

    table: int
    first: int
    rows: Rows


class Prior(NamedTuple):
    """Tables to start from, block by block, so that nobody need hold them whole."""

    blocks: Callable[[], Iterator[Block]]
    changed: NDArray[np.bool_] | None  # see `Table.load`


@dataclass(frozen=True)
class Phase:
    """Some tables, relaxed together over the same passes until a whole pass improves none.

    `selections` are tables that pick from the input's own edges. They see each edge once, in the
    phase's first pass or from a complete cache, and have no say in when it ends. Their numbers
    follow those of the other tables.
    """

    name: str  # for the ledger
    tables: tuple[TableSpec, ...]
    epsilon: float = 0.0
    held: Edges = field(default_factory=Edges.empty)  # beside the stream's, as a hopset's are
    stream: bool = True  # False: the graph is the held edges alone, as a spanner is
    hops: int | None = None  # at most so many sweeps, each one hop
    hop_rule: HopRule = "exact"
    collect: Literal["tables", "selections", "nothing"] = "tables"  # the rest stay with the engine
    wanted: NDArray[np.bool_] | None = None  # vertices to collect: of all tables, or a row each
    prior: Prior | None = None
    selections: tuple[TableSpec, ...] = ()
    directed: bool = False  # set by the controller, from the survey

    @property
    def specs(self) -> tuple[TableSpec, ...]:
        """Of all tables, by number."""
        return self.tables + self.selections

    @property
    def reads_input(self) -> bool:
        return self.stream or bool(self.selections)

    @property
    def collected(self) -> range:
        """The numbers of the tables that the plan is sent."""
        tables, selections = range(len(self.tables)), range(len(self.tables), len(self.specs))
        return {"tables": tables, "selections": selections, "nothing": range(0)}[self.collect]

    def to_bundle(self) -> Bundle:
        """All that a shard needs, but for the prior, whose blocks travel by themselves."""
        arrays = nested("held", self.held._asdict())
        for index, table in enumerate(self.specs):
            arrays |= nested(f"table{index}", table.arrays)
        header = {
            "name": self.name,
            "kinds": [table.kind.name for table in self.specs],
            "epsilon": self.epsilon,
            "stream": self.stream,
            "hops": self.hops,
        }
        if self.selections:
            header |= {"selections": len(self.selections), "collect": self.collect}
        if self.directed:
            header["directed"] = True
        if self.hop_rule != "exact":
            header["hop_rule"] = self.hop_rule
        return Bundle(header, arrays)

    @classmethod
    def from_bundle(cls, bundle: Bundle, table_named: TableNamed) -> Phase:
        header, arrays = bundle
        specs = tuple(
            TableSpec(table_named(kind), within(f"table{index}", arrays))
            for index, kind in enumerate(header["kinds"])
        )
        tables = len(specs) - header.get("selections", 0)
        return cls(
            header["name"],
            specs[:tables],
            header["epsilon"],
            Edges(**within("held", arrays)),
            header["stream"],
            header["hops"],
            header.get("hop_rule", "exact"),
            header.get("collect", "tables"),
            selections=specs[tables:],
            directed=header.get("directed", False),
        )


class Outcome(NamedTuple):
    """How a phase ended."""

    finished: bool  # stable, or at its hop limit; False if the budget of passes ran out first
    tables: tuple[Entries, ...]  # by vertex, then hub; those that the phase asked to collect
    ending: Ending = "stable"


Result = TypeVar("Result")

Plan: TypeAlias = Generator[Phase, Outcome, Result]
"""An algorithm: it yields phases and is sent their outcomes. Plans compose with `yield from`.

Given the same outcomes a plan must yield the same phases: that is how a build resumes.
"""
