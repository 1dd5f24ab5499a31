"""Points in place of vertices, in files and as arguments."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from streamoracle.edges.batch import MISSING
from streamoracle.oracle.oracle import Oracle, stored

if TYPE_CHECKING:
    from streamoracle.edges.batch import Distances, LabelColumn
    from streamoracle.edges.points import Positions


class Snapper:
    """For one file: see `formats.point_rows.Snapper`. It keeps the offsets for its notices."""

    def __init__(self, oracle: Oracle, system: str, name: str) -> None:
        self.system, self._file, self._name = system, stored(oracle), name
        self._offsets: list[Distances] = []

    @classmethod
    def of(cls, oracle: object, name: str) -> Snapper | None:
        if isinstance(oracle, Oracle) and (system := stored(oracle).description.coordinates):
            return cls(oracle, system, name)
        return None

    def __call__(self, positions: Positions) -> tuple[LabelColumn, Distances]:
        from streamoracle.compute.threads import available_threads
        from streamoracle.formats import arrow
        from streamoracle.jobs.result import labels_or_null

        chart, is_given = self._file.map, ~np.isnan(positions).any(axis=1)
        vertices, offsets = np.full(len(positions), MISSING, np.uint32), positions[:, 0] * np.nan
        vertices[is_given], offsets[is_given] = chart.snap(positions[is_given], available_threads())
        self._offsets.append(offsets[is_given])
        labels = labels_or_null(self._file.names, vertices).fill_null(arrow.scalar(""))
        return labels, offsets.round(3) if chart.in_degrees else offsets

    def notices(self) -> list[str]:
        if not self._offsets:
            return []
        far = self._file.map.far_notice(np.concatenate(self._offsets))
        return [f"{self._name}: {far}"] if far else []


def as_point(text: str) -> tuple[float, float] | None:
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        return None
    return (x, y) if np.isfinite([x, y]).all() else None


def vertex_of(oracle: Oracle, text: str) -> str:
    """An argument as a label. `LON,LAT` that is no label stands for the nearest vertex."""
    if (
        (point := as_point(text)) is None
        or text in oracle
        or not (snap := Snapper.of(oracle, text))
    ):
        return text
    from streamoracle.cli.render.progress import notify

    labels, (offset,) = snap(np.array([point]))
    label, unit = labels[0].as_py(), " m" if stored(oracle).map.in_degrees else ""
    for notice in (f"{text} is {offset:,.6g}{unit} from vertex {label!r}", *snap.notices()):
        notify(notice)
    return label
