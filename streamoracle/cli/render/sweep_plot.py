"""The picture of `sweep --plot`: counts, memory and stretch, in a column for each graph."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

from streamoracle.sweeps.medians import Row, over_seeds

_COLOURS = ("#e8a13a", "#2a6fbb", "#3f9b6d")
_GREY = "#5c6670"
_SYMBOLS = {"vertices": "n", "k": "k", "gamma": "γ"}


def draw(title: str, rows: list[Row]) -> Figure:
    points = over_seeds(rows)
    across, columns = _arranged(points)
    colours = dict(zip(dict.fromkeys(point["method"] for point in points), _COLOURS, strict=False))
    figure = Figure(figsize=(max(3.7 * len(columns), 7), 8.5), dpi=90, layout="constrained")
    panels = figure.subplots(3, len(columns), sharex="col", sharey="row", squeeze=False)
    for (counts, memory, stretch), (heading, column) in zip(panels.T, columns.items(), strict=True):
        counts.set_title(heading, parse_math=False)
        for method, colour in colours.items():
            if line := [point for point in column if point["method"] == method]:
                line.sort(key=lambda point: point[across])
                places = [point[across] for point in line]
                ranges = np.transpose([point["count_range"] for point in line])
                counts.fill_between(places, *ranges, color=colour, alpha=0.2, linewidth=0)
                _draw_growth(counts, places, line, "count", colour)
                _draw_growth(memory, places, line, "memory", colour)
                stretch.plot(places, [point["max_stretch"] for point in line], "o-", color=colour)
                stretch.plot(places, [point["stretch_bound"] for point in line], "--", color=colour)
        ticks = sorted({point[across] for point in column})
        stretch.set_xticks(ticks, [f"{tick:,.10g}" for tick in ticks], fontsize="small")
        stretch.set_xticks([], minor=True)
        stretch.set_xlabel(_SYMBOLS[across])
    names = rows[0]["count_unit"], rows[0]["memory_unit"], "worst stretch seen"
    for axes, name in zip(panels[:, 0], names, strict=True):
        axes.set_ylabel(name)
    for axes in panels.ravel():
        axes.spines[["top", "right"]].set_visible(False)
    figure.suptitle(title)
    figure.legend(handles=_key(colours), loc="outside lower center", ncols=2, frameon=False)
    return figure


def _arranged(points: list[Row]) -> tuple[str, dict[str, list[Row]]]:
    """The first of n, k and γ that varies goes across. Values of the others make more columns."""

    def varies(name: str, *within: str) -> bool:
        groups = {tuple(point[key] for key in within) for point in points}
        return len({tuple(point[key] for key in (*within, name)) for point in points}) > len(groups)

    # At k = log n, k changes with n and not by itself.
    varying = [name for name in ("k", "gamma") if varies(name, "graph", "vertices")]
    across = "vertices" if varies("vertices", "graph") or not varying else varying.pop(0)
    shown = varying if across == "vertices" else ["vertices", *varying]
    columns: dict[str, list[Row]] = {}
    for point in points:
        values = (f"{_SYMBOLS[name]} = {point[name]:,.10g}" for name in shown)
        columns.setdefault(", ".join([point["graph"], *values]), []).append(point)
    return across, columns


def _draw_growth(axes: Axes, places: list[float], line: list[Row], name: str, colour: str) -> None:
    """A bound has an unknown constant, so it is drawn through the first point."""
    measured, bound = (np.array([point[key] for point in line]) for key in (name, f"{name}_bound"))
    axes.loglog(places, measured, "o-", color=colour)
    growth = Line2D(places, bound * measured[0] / bound[0], linestyle=":", color=colour)
    axes.add_artist(growth)  # which leaves the scale to the measured values
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    axes.yaxis.set_minor_formatter(NullFormatter())


def _key(colours: dict[str, str]) -> list[Line2D]:
    lines = [Line2D([], [], marker="o", color=each, label=name) for name, each in colours.items()]
    growth = Line2D(
        [], [], linestyle=":", color=_GREY, label="the bound, scaled to the first point"
    )
    return [*lines, growth, Line2D([], [], linestyle="--", color=_GREY, label="proven stretch")]
