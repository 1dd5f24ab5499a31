"""The picture of `verify --plot`: stretch by closeness, and the passes if there were any."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter

from streamoracle.cli.pictures import save
from streamoracle.request.build_size import held_bytes
from streamoracle.store.description import Description

_BLUE, _ORANGE, _RED, _GREY = "#2a6fbb", "#e8a13a", "#c23b3b", "#9aa5b1"
_PHASE_COLOURS = (_ORANGE, _BLUE, "#3f9b6d", "#8d62b5", _RED)


def draw(found: dict[str, Any], oracle: Description, path: str) -> None:
    """`found` is the verification's `info`."""
    passes = _by_pass(oracle.ledger)
    rows = 1 if oracle.whole_graph_cached else 2
    figure = Figure(figsize=(11, 3.7 * rows), dpi=110, layout="constrained")
    panels = figure.subplots(rows, 2).ravel()
    figure.suptitle(f"{oracle.vertices:,} vertices, {oracle.edges:,} edges, {oracle.settings}")
    kinds = found["by_closeness"]
    _draw_stretch(panels[0], kinds, oracle.stretch_bound)
    _draw_exact_share(panels[1], kinds)
    for axes in panels[:2]:
        names = [kind["kind"].replace(",000th", "k").replace("th to ", "–") for kind in kinds]
        names = [name.replace(" to ", "–").replace(" ", "\n") for name in names]
        axes.set_xticks(range(len(kinds)), names, fontsize="small")
    for axes, draw_passes in zip(panels[2:], (_draw_updates, _draw_memory), strict=False):
        draw_passes(axes, passes)
        axes.set(xlabel="pass, with the settling after it", xlim=(0.4, len(passes) + 0.6))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(edgecolor="none", framealpha=1, loc="best")
    save(figure, path)


def _by_pass(ledger: list[dict[str, Any]]) -> list[list[dict[str, Any]]]:
    """Each pass's step, and the steps on held edges that followed it."""
    passes: list[list[dict[str, Any]]] = []
    for step in ledger:
        if step["number"] is not None or not passes:
            passes.append([])
        passes[-1].append(step)
    return passes


def _draw_stretch(axes: Axes, kinds: list[dict[str, Any]], bound: float | None) -> None:
    if bound is not None:
        axes.axhline(bound, color=_RED, linestyle="--", label=f"proven bound {bound:g}")
    lines = ("max", "worst", _GREY), ("p99", "99th percentile", _ORANGE), ("mean", "mean", _BLUE)
    for name, label, colour in lines:
        axes.plot([kind[f"{name}_stretch"] for kind in kinds], "o-", color=colour, label=label)
    axes.set(title="Stretch by closeness", ylabel="answer / true distance")


def _draw_exact_share(axes: Axes, kinds: list[dict[str, Any]]) -> None:
    bars = axes.bar(range(len(kinds)), [kind["exact_share"] for kind in kinds], color=_BLUE)
    axes.bar_label(bars, fmt="{:.0%}")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(title="Answers that are exact", ylim=(0, 1.08))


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
