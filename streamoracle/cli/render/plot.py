"""The picture of `verify --plot`: measured stretch beside its bound, and the build step by step."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from streamoracle.edges.batch import Distances
from streamoracle.files import replacing
from streamoracle.paths import FilePath
from streamoracle.request.sizing import held_bytes

_BLUE, _RED, _GREY = "#2a6fbb", "#c23b3b", "#9aa5b1"
_PHASE_COLOURS = ("#e8a13a", _BLUE, "#3f9b6d", "#8d62b5", _RED)


def draw(stretch: Distances, info: dict[str, Any], path: FilePath) -> None:
    figure = Figure(figsize=(12, 3.6), dpi=110, layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    figure.suptitle(
        f"{info['vertices']:,} vertices, {info['edges']:,} edges, "
        f"k = {info['k']}, ε = {info['epsilon']:g}"
    )
    passes = _by_pass(info["ledger"])
    _draw_stretch(left, stretch if len(stretch) else np.ones(1), info["stretch_bound"])
    _draw_updates(middle, passes)
    _draw_memory(right, passes)
    for axes in (left, middle, right):
        axes.spines[["top", "right"]].set_visible(False)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(frameon=False, loc="best")
    for axes in (middle, right):
        axes.set_xlabel("pass, with the settling after it")
        axes.set_xlim(0.4, len(passes) + 0.6)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    with replacing(path) as stream:
        figure.savefig(stream, format="png")


def _by_pass(ledger: list[dict[str, Any]]) -> list[list[dict[str, Any]]]:
    """Each pass's step, and the steps on held edges that followed it."""
    passes: list[list[dict[str, Any]]] = []
    for step in ledger:
        if step["number"] is not None or not passes:
            passes.append([])
        passes[-1].append(step)
    return passes


def _draw_stretch(axes: Axes, stretch: Distances, bound: float | None) -> None:
    end = max(bound or 1, float(stretch.max()), 1.1)
    shares = np.full(len(stretch), 1 / len(stretch))
    bins = np.linspace(min(1, stretch.min()), end, 81).tolist()
    label = f"mean {stretch.mean():.3f}, worst {stretch.max():.2f}"
    axes.hist(stretch, bins, weights=shares, log=True, color=_BLUE, label=label)
    if bound is not None:
        axes.axvline(bound, color=_RED, linestyle="--", label=f"proven bound {bound:g}")
    axes.set(title="Stretch", xlabel="answer / true distance", ylabel="share of pairs")


def _draw_updates(axes: Axes, passes: list[list[dict[str, Any]]]) -> None:
    phases = dict.fromkeys(step["phase"] for steps in passes for step in steps if step["updates"])
    below = np.zeros(len(passes))
    for place, phase in enumerate(phases):
        updates = [sum(s["updates"] for s in steps if s["phase"] == phase) for steps in passes]
        colour = _PHASE_COLOURS[place % len(_PHASE_COLOURS)]
        width = 0.8 if len(passes) < 50 else 1.0
        axes.bar(np.arange(len(passes)) + 1, updates, width, below, color=colour, label=phase)
        below += updates
    axes.set_yscale("symlog", linthresh=1)
    axes.set(title="Updates", ylabel="entries improved", ylim=(0, 30 * max(below.max(), 1)))


def _draw_memory(axes: Axes, passes: list[list[dict[str, Any]]]) -> None:
    tables = [held_bytes(max(step["entries"] for step in steps), 0) for steps in passes]
    cache = [held_bytes(0, max(step["cached_edges"] for step in steps)) for steps in passes]
    numbers, width = np.arange(len(passes)) + 1, 0.8 if len(passes) < 50 else 1.0
    axes.bar(numbers, cache, width, color=_GREY, label="edge cache")
    axes.bar(numbers, tables, width, cache, color=_BLUE, label="tables")
    axes.yaxis.set_major_formatter(EngFormatter(unit="B"))
    axes.set(title="Memory held", ylim=(0, 1.3 * max(np.add(tables, cache).max(), 1)))
