"""`sweep`: one of the paper's results, measured on growing graphs."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pyarrow

from streamoracle.api.keywords import options_of, takes
from streamoracle.api.progress import observing
from streamoracle.controller.observer import Observer
from streamoracle.errors import OptionError, StreamOracleError
from streamoracle.formats.options import ReadOptions
from streamoracle.jobs.result import Result, guarding
from streamoracle.options import option_names, stated
from streamoracle.request.request import job_request
from streamoracle.sweeps.experiments import EXPERIMENTS
from streamoracle.sweeps.measuring import measure
from streamoracle.sweeps.options import SweepOptions
from streamoracle.sweeps.points import Point, named_graphs, points_of


@dataclass(frozen=True)
class _Arguments(ReadOptions, SweepOptions):
    experiment: Annotated[str, f"One of {', '.join(EXPERIMENTS)}."]
    graphs: Annotated[
        object,
        "Your own graphs, of which ever larger pieces are run: a file, a list with a file for "
        "each graph, or a dict from names to anything that `build` takes but a URL.",
    ] = None


@takes(_Arguments)
def sweep(given: _Arguments) -> Result:
    """Run one of the paper's results on growing graphs, with several seeds.

    Returns:
        A row for each run, with its rounds or passes, its memory and its stretch beside their
        bounds. A run that the model's limits stop has no row, and is listed in `info["failed"]`.

    Raises:
        InputError: A graph cannot be read. The message names the cause and the place.
        OptionError: An option is out of range, or the experiment has no use for it.
        StreamOracleError: No run succeeded. The message is that of the first.
    """
    with observing(given.progress) as observer:
        return run_sweep(given.experiment, given.graphs, options_of(given, SweepOptions), observer)


def run_sweep(name: str, graphs: object, given: Mapping[str, Any], observer: Observer) -> Result:
    if name not in EXPERIMENTS:
        raise OptionError(f"experiment must be one of {', '.join(EXPERIMENTS)}, not {name!r}")
    experiment, given, started = EXPERIMENTS[name], stated(given), time.perf_counter()
    own = given.keys() & option_names(SweepOptions)
    options = SweepOptions(**{key: given[key] for key in own})
    reading = job_request({key: given[key] for key in given.keys() - own}, observer, None)
    named = named_graphs(graphs)
    points = points_of(experiment, named, options, reading)

    rows: list[dict[str, Any]] = []
    failed: list[dict[str, str]] = []
    runs, quiet = len(points) * len(experiment.methods), _NoticesOnce(observer)
    for point in points:
        edges = point.family.graph(point.vertices, point.setting.seed)
        for method in experiment.methods:
            run = f"{_described(point)}, {method.name}"
            observer.begin(heading := f"run {len(rows) + len(failed) + 1} of {runs} ({run})")
            try:
                row = measure(method, experiment.unit, edges, point.setting, quiet)
            except StreamOracleError as error:
                failed.append({"run": run, "error": str(error)})
                observer.notice(f"{heading} is left out: {error}")
                continue
            rows.append({"graph": point.family.name, "method": method.name, **row})
            observer.inform(f"{heading}: {row['count']:,} {experiment.unit}")
    if not rows:
        raise StreamOracleError(f"no run succeeded. The first: {failed[0]['error']}")
    seconds = round(time.perf_counter() - started, 3)
    info = {"experiment": name, "runs": len(rows), "failed": failed, "seconds": seconds}
    return guarding(Result(_as_columns(rows), info), named.values())


class _NoticesOnce(Observer):
    """Keeps a run's passes to itself, and passes on each of its notices once."""

    def __init__(self, outer: Observer) -> None:
        self._outer, self._seen = outer, set[str]()

    def notice(self, message: str) -> None:
        if message not in self._seen:
            self._seen.add(message)
            self._outer.notice(message)


def _described(point: Point) -> str:
    setting = point.setting
    values = stated({"n": point.vertices, "k": setting.k, "gamma": setting.gamma})
    sizes = (f"{name} = {value:,}" for name, value in values.items())
    return ", ".join([point.family.name, *sizes, f"seed {setting.seed}"])


def _as_columns(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """Text as it is, and numbers as floats, with NaN where a run has none."""
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    return {
        name: pyarrow.array(cells) if isinstance(cells[0], str) else np.array(cells, np.float64)
        for name, cells in columns.items()
    }
