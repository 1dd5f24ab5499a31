"""The ability to find routes. What finds them is compiled, and is loaded for the first route."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

from streamoracle.edges.batch import Edges
from streamoracle.index.index import Index

if TYPE_CHECKING:
    from streamoracle.index.router import Router
    from streamoracle.index.search.graph import SearchGraph
    from streamoracle.index.search.spreading import Reached
    from streamoracle.index.searcher import Searcher

ROUTE_TOLERANCE = 1 + 1e-9  # sums of the same weights in another order differ by rounding


class Routing(Index):
    """An index that finds routes among its `edges`. Ask it only if its description has `paths`."""

    def for_kernels(self) -> Any:
        """A named tuple whose helper `distance` is exact for `edges`, if the index has one."""
        return None

    @cached_property
    def router(self) -> Router:
        from streamoracle.index.router import Router

        return Router(self.vertices, self.edges() or Edges.empty(), self.guarantee)

    @property
    def graph(self) -> SearchGraph:
        """The edges, for searches from one end."""
        return self.router.graph

    @property
    def searcher(self) -> Searcher:
        """An index that answers from the edges alone, and so can leave some vertices out."""
        return self.router.searcher

    def route(self, source: int, target: int, answer: float) -> Reached:
        """Find a route that is no longer than the index's `answer`, up to rounding."""
        return self.router.route(self.for_kernels(), source, target, answer * ROUTE_TOLERANCE)
