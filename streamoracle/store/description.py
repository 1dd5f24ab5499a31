"""What an oracle is, and how it was built. Its JSON is `Oracle.info`."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from streamoracle.edges.batch import Counts, Edges, Vertices

Json = dict[str, Any]

DEFAULT_METHOD, HUB_LABELS = "thorup-zwick", "hub-labels"

_ONLY_IF_SET = {
    "decimals",
    "labelled_edges",
    "hopset",
    "spanner",
    "kafka",
    "bytes",
    "coordinates",
    "carry",
    "extras_id",
    "reading",
}


@dataclass(frozen=True, kw_only=True)
class Description:
    """docs/reference.md explains the fields. A default is what an older file means by silence."""

    vertices: int
    edges: int
    fingerprint: str
    whole_distances: bool
    decimals: int | None = None  # that every weight has at most, if they are few
    method: str = DEFAULT_METHOD
    layout: str | None = None  # of a method that has several
    layout_reason: str | None = None
    directed: bool = False
    ignored_direction: str | None = None  # the sign of one that the input gave
    outside_largest_component: int | None = None  # vertices of a directed graph, if counted
    id: str = ""
    k: int | None = None  # None for a method without levels
    epsilon: float = 0.0
    stretch_bound: float | None = None
    slack: float = 1.0  # tables are stable when edges weigh this many times more
    entries: int = 0
    near_edges: int | None = None
    heaviest_near_edge: float | None = None
    levels_drawn_for: int = 0  # vertices
    labelled_edges: int | None = None
    updatable: bool = False  # it has kept all of the graph's edges
    updates: int = 0  # since it was built
    changes: dict[str, int] | None = None  # counts of what the last update did
    fresh_entries: float | None = None  # a vertex, when the tree was last dissected
    paths: bool = False
    coordinates: str | None = None  # their system
    carry: str | None = None  # the name of the carried column
    extras_id: str | None = None  # a checksum of those two, which is part of `id`
    seed: int = 0
    sampling: Any = "mixed"
    hopset: Json | None = None
    spanner: Json | None = None
    passes: int = 0
    seconds: float = 0.0
    edge_cache: int = 0
    cached_edges: int = 0
    whole_graph_cached: bool = False
    inputs: list[str] = field(default_factory=list)
    reading: Json | None = None  # of a `formats.reading.Reading`
    weight: str | int | None = None  # as given, like the next; changes are read alike
    bipartite: bool = False
    skipped_rows: int = 0
    changelog: bool = False
    kafka: Json | None = None
    ledger: list[Json] = field(default_factory=list)
    bytes: int | None = None  # of the file, so not stored in it
    more: Json = field(default_factory=dict)  # facts that decide nothing, as a simulation's counts
    _read: Json | None = field(default=None, init=False, repr=False, compare=False)

    @classmethod
    def from_json(cls, facts: Mapping[str, Any]) -> Description:
        known, more = _sort(facts)
        if known.get("method", DEFAULT_METHOD) != DEFAULT_METHOD:
            known = {"layout": "pruned", **known, "k": None}  # the only one of version 2
        description = cls(**known, more=more)
        object.__setattr__(description, "_read", dict(facts))
        return description

    def to_json(self) -> Json:
        """Of one that was read, just what was read, so that its `version` stays the same."""
        if self._read is not None:
            return self._read
        facts = {name: getattr(self, name) for name in _NAMES} | {"k": self.k or 1} | self.more
        return {name: v for name, v in facts.items() if v is not None or name not in _ONLY_IF_SET}

    def info(self, size: int) -> Json:
        """What users see, for a file of this size."""
        return {**self.to_json(), "layout": self.layout, "directed": self.directed, "bytes": size}

    def with_facts(self, facts: Mapping[str, Any]) -> Description:
        known, more = _sort(facts)
        return replace(self, **known, more=self.more | more)

    @property
    def version(self) -> str:
        """A name for this oracle. Unlike its id, no other build has it."""
        import hashlib  # which a query can start without

        return hashlib.sha256(json.dumps(self.to_json(), sort_keys=True).encode()).hexdigest()[:16]

    @property
    def has_exact_labels(self) -> bool:
        """Whether its answers are the true distances along the edges that it has labelled."""
        return self.labelled_edges is not None

    @property
    def is_searched(self) -> bool:
        """Whether its answers come from a search of its graph, and not from labels."""
        return self.layout == "search"

    @property
    def predates_near_edges(self) -> bool:
        return "near_edges" not in self.to_json()

    @property
    def settings(self) -> str:
        """The method, in a few words."""
        if self.is_searched:
            return "a search of the graph"
        if self.k is None:
            return self.method.replace("-", " ")
        return f"k = {self.k}, epsilon = {self.epsilon:g}"


_NAMES = [each.name for each in fields(Description) if each.init and each.name != "more"]


def _sort(facts: Mapping[str, Any]) -> tuple[Json, Json]:
    """Those that are fields, and the others."""
    known = {name: facts[name] for name in _NAMES if name in facts}
    return known, {name: value for name, value in facts.items() if name not in known}


def with_components(description: Description, arcs: Edges | tuple[Counts, Vertices]) -> Description:
    """Count the vertices outside the largest strongly connected component, if it is directed.

    The arcs may also be given as adjacency lists: their offsets and their targets.
    """
    if not description.directed or description.outside_largest_component is not None:
        return description
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    count = description.vertices
    if isinstance(arcs, Edges):
        matrix = csr_array((np.ones(arcs.size), (arcs.sources, arcs.targets)), (count, count))
    else:
        offsets = arcs[0].astype(np.int32 if arcs[0][-1] < 2**31 else np.int64)
        matrix = csr_array(
            (np.ones(len(arcs[1])), arcs[1].astype(np.int32), offsets), (count, count)
        )
    largest = np.bincount(connected_components(matrix, connection="strong")[1]).max()
    return replace(description, outside_largest_component=count - int(largest))
