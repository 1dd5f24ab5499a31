"""A sweep's rows with its seeds taken together, for the summary and the plot."""

from __future__ import annotations

from statistics import median
from typing import Any

Row = dict[str, Any]

_POINT = ("graph", "vertices", "k", "gamma", "method")
_MEDIANS = ("count", "count_bound", "memory", "memory_bound", "hop_diameter")


def over_seeds(rows: list[Row]) -> list[Row]:
    """For each point the medians, the worst stretch, and the count's extremes as `count_range`."""
    points: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        points.setdefault(tuple(row[name] for name in _POINT), []).append(row)
    return [
        {
            **runs[0],
            **{name: median(run[name] for run in runs) for name in _MEDIANS},
            "max_stretch": max(run["max_stretch"] for run in runs),
            "count_range": [extreme(run["count"] for run in runs) for extreme in (min, max)],
        }
        for runs in points.values()
    ]
