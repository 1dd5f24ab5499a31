"""A route or a catchment, drawn on the part of the network around it."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from streamoracle.cli.pictures import save
from streamoracle.edges.batch import MISSING, Edges, Vertices, vertices_where
from streamoracle.edges.points import Positions
from streamoracle.errors import InputError
from streamoracle.formats.display import printable
from streamoracle.index.snapshot import Snapshot
from streamoracle.queries.answers import Answers
from streamoracle.queries.routes import FoundRoute

_NETWORK, _ROUTE, _END = "#c3cad3", "#2a6fbb", "#c23b3b"
_MARGIN = 0.15  # of the width of what is shown
_INCHES = 6.0


def draw_route(oracle: Snapshot, route: FoundRoute, path: str) -> None:
    vertices = route.vertices
    sheet = _Sheet(oracle, vertices)
    line = sheet.positions(vertices)
    sheet.axes.plot(*line.T, color=_ROUTE, linewidth=2.5, solid_capstyle="round")
    sheet.mark(vertices[:1], "o", f"from {oracle.names[int(vertices[0])]}")
    sheet.mark(vertices[-1:], "s", f"to {oracle.names[int(vertices[-1])]}")
    title = f"{_weight_name(oracle)} {route.length:,.6g}"
    if route.carried is not None:
        title += f", {oracle.description.carry} {route.carried:,.6g}"
    sheet.save(title, path)


class CatchmentMap:
    """Each vertex that is found has the colour of its distance from the nearest source."""

    def __init__(self, oracle: Snapshot, limit: float) -> None:
        self._oracle, self._limit = oracle, limit
        self._distances = np.full(len(oracle.map.names), np.inf)

    def add(self, found: Answers) -> Answers:
        """Note what has been found, and pass it on."""
        there = found.take(found.vertices != MISSING)
        np.minimum.at(self._distances, there.vertices, there.distances)
        return found

    def draw(self, sources: Vertices, path: str) -> None:
        oracle, distances = self._oracle, self._distances
        found = vertices_where(distances < np.inf)
        sheet = _Sheet(oracle, np.concatenate([found, sources]))
        farthest = self._limit if self._limit < np.inf else distances[found].max(initial=0)
        colours: dict[str, Any] = {"cmap": "viridis_r", "norm": Normalize(0, farthest or 1)}
        at_ends = np.maximum(distances[sheet.edges.sources], distances[sheet.edges.targets])
        lines = sheet.segments(sheet.edges.take(is_inside := at_ends < np.inf))
        width = float(np.clip(60 / np.sqrt(len(found) + 1), 0.5, 2.5))
        inside = LineCollection(lines, array=at_ends[is_inside], linewidths=width, **colours)
        sheet.axes.add_collection(inside, autolim=False)
        xs, ys = sheet.positions(found).T
        dots = sheet.axes.scatter(xs, ys, 4 * width**2, distances[found], lw=0, zorder=3, **colours)
        sheet.figure.colorbar(dots, shrink=0.7, label=_plain(_weight_name(oracle)))
        name = oracle.names[int(sources[0])] if len(sources) == 1 else f"{len(sources):,} sources"
        sheet.mark(sources, "o", f"from {name}")
        sheet.save(f"{len(found):,} vertices within {self._limit:,.6g}", path)


class _Sheet:
    """The network around some vertices, with the same scale both ways."""

    def __init__(self, oracle: Snapshot, shown: Vertices) -> None:
        self._map, self._middle = oracle.map, None
        known = (known := self.positions(shown))[~np.isnan(known[:, 0])]
        if not len(known):
            raise InputError("nothing can be drawn: these vertices have no coordinates")
        self._middle = known[0, 0] if self._map.in_degrees else None
        everywhere = self.positions(np.arange(len(oracle.names), dtype=np.uint32))
        low, high = np.nanmin(everywhere[shown], axis=0), np.nanmax(everywhere[shown], axis=0)
        scale = np.ones(2)
        if self._map.in_degrees:
            scale[0] = max(np.cos(np.radians((low[1] + high[1]) / 2)), 0.05)
        whole = np.nanmax(everywhere, axis=0) - np.nanmin(everywhere, axis=0)
        width = ((high - low) * scale).max() or (whole * scale).max() or 1.0
        sides = np.maximum((high - low) * scale, 0.5 * width) + 2 * _MARGIN * width
        low, high = ((low + high + sign * sides / scale) / 2 for sign in (-1, 1))

        size = _INCHES * sides / sides.max() + (1.2, 0.9)
        self.figure = Figure(figsize=tuple(size), dpi=110, layout="compressed")
        self.axes = self.figure.subplots()
        self.axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect=1 / scale[0])
        self.axes.ticklabel_format(useOffset=False, style="plain")
        self.axes.tick_params(labelsize="small", colors="#667085")
        self.axes.locator_params(nbins=5)
        self.axes.spines[:].set_color(_NETWORK)

        is_near = ((everywhere >= 2 * low - high) & (everywhere <= 2 * high - low)).all(axis=1)
        edges = oracle.index.edges() or Edges.empty()
        self.edges = edges.take(is_near[edges.sources] | is_near[edges.targets])
        gaps = np.full((self.edges.size, 1, 2), np.nan)  # one broken line is quicker than many
        network = np.concatenate([self.segments(self.edges), gaps], axis=1).reshape(-1, 2)
        thickness = float(np.clip(100 / np.sqrt(self.edges.size + 1), 0.3, 1.2))
        self.axes.plot(*network.T, color=_NETWORK, linewidth=thickness, zorder=1)
        if not edges.size:
            self.axes.plot(*everywhere[is_near].T, ".", color=_NETWORK, markersize=3, zorder=1)

    def positions(self, vertices: Vertices) -> Positions:
        """Longitudes run on across the date line."""
        positions = self._map.positions(vertices)
        if self._middle is not None:
            positions[:, 0] = (positions[:, 0] - self._middle + 180) % 360 + self._middle - 180
        return positions

    def segments(self, edges: Edges) -> Any:
        return np.stack([self.positions(edges.sources), self.positions(edges.targets)], axis=1)

    def mark(self, vertices: Vertices, shape: str, name: str) -> None:
        style: dict[str, Any] = {"color": _END, "markeredgecolor": "white", "zorder": 4}
        size = 9 if len(vertices) < 50 else 4
        self.axes.plot(*self.positions(vertices).T, shape, ms=size, label=_plain(name), **style)

    def save(self, title: str, path: str) -> None:
        self.axes.set_title(_plain(title))
        self.figure.legend(loc="outside lower center", ncols=2, frameon=False)
        with rc_context({"agg.path.chunksize": 20_000}):
            save(self.figure, path)


def _weight_name(oracle: Snapshot) -> str:
    return weight if isinstance(weight := oracle.description.weight, str) else "distance"


def _plain(text: str) -> str:
    """Matplotlib would take what is between dollar signs for a formula."""
    return printable(text)[:80].replace("$", r"\$")
