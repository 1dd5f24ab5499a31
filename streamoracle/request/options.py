"""The options of every job, whether they came as flags or as keywords.

Each is defined once, with its type, default and description, in the group of options that the same
jobs take. `api.keywords` makes the public functions' signatures from the groups, and `BuildOptions`
unites and checks them. None leaves the choice to the job.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from difflib import get_close_matches
from numbers import Integral, Real
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from streamoracle.compute.threads import available_threads
from streamoracle.errors import InputError, OptionError
from streamoracle.formats.options import ReadOptions, check_column
from streamoracle.oracle.oracle import Oracle
from streamoracle.paths import FilePath

LabelLayout = Literal["tree", "pruned"]
Sampling = Literal["mixed", "uniform"]

DEFAULT_K = 3
LARGEST_K = 64
LARGEST_KAPPA = 32
HOPSET_OPTIONS = ("kappa", "rho", "growth", "hop_cap", "batch_entries")

_SIZE = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*([kmgt]?)(?:i?b)?\s*", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class ProgressOption:
    progress: Annotated[bool, "Show the passes on stderr, in a terminal or a notebook."] = False


@dataclass(frozen=True, kw_only=True)
class ThreadOptions(ProgressOption):
    threads: Annotated[int | None, "How many cores to use; by default all."] = None

    @property
    def cores(self) -> int:
        return self.threads or available_threads()


@dataclass(frozen=True, kw_only=True)
class RunOptions(ThreadOptions):
    seed: Annotated[int, "The seed of every random choice."] = 0


@dataclass(frozen=True, kw_only=True)
class EpsilonOption:
    epsilon: Annotated[float, "Stop sooner, for 1 + epsilon times the stretch bound."] = 0.0


@dataclass(frozen=True, kw_only=True)
class MemoryOptions:
    edge_cache: Annotated[int | None, "How many edges each shard holds between passes."] = None
    memory: Annotated[int | str | None, "Bytes, or such as '2G'; by default the machine's."] = None


@dataclass(frozen=True, kw_only=True)
class KafkaOptions:
    kafka_config: Annotated[FilePath | None, "Kafka client properties, for TLS and SASL."] = None


@dataclass(frozen=True, kw_only=True)
class StreamOptions(KafkaOptions, MemoryOptions, RunOptions):
    resume: Annotated[bool, "Go on from an interrupted run's checkpoint."] = False
    partitions: Annotated[int | None, "Replay files as a topic of so many partitions."] = None
    shuffle: Annotated[bool, "Replay files in another order on every pass."] = False
    shards: Annotated[int | None, "Split the tables into so many parts."] = None


@dataclass(frozen=True, kw_only=True)
class HopsetOptions:
    kappa: Annotated[float | None, "The hopset has about n^(1+1/kappa) edges."] = None
    rho: Annotated[float | None, "Building the hopset holds about n^(1+rho) entries."] = None
    growth: Annotated[float | None, "The factor between the hopset's radii, by level."] = None
    hop_cap: Annotated[int | None, "End the hopset's explorations at so many hops."] = None


@dataclass(frozen=True, kw_only=True)
class BatchedHopsetOptions(HopsetOptions):
    batch_entries: Annotated[int | None, "Explore for the hopset in batches of this size."] = None


@dataclass(frozen=True, kw_only=True)
class ShortcutOptions(HopsetOptions):
    hopset: Annotated[bool, "Build a hopset first, to shorten paths in hops."] = False
    spanner: Annotated[int | None, "Work on a (2·spanner − 1)-spanner of the graph."] = None


@dataclass(frozen=True, kw_only=True)
class SearchOptions(BatchedHopsetOptions, ShortcutOptions, StreamOptions, EpsilonOption):
    hopset_file: Annotated[FilePath | None, "Use a hopset that was saved for these edges."] = None
    max_passes: Annotated[int | None, "Stop after so many passes, even if uncertified."] = None


@dataclass(frozen=True, kw_only=True)
class SketchOptions:
    k: Annotated[int | None, "Levels: stretch is at most 2k − 1. By default 3, or more."] = None
    sampling: Annotated[Sampling, "Fill half of each level by degree, or all at random."] = "mixed"
    near_edges: Annotated[
        bool | None, "Add each vertex's own edges to its sketch, for close pairs. By default on."
    ] = None


@dataclass(frozen=True, kw_only=True)
class SimulationOptions(ShortcutOptions, RunOptions, EpsilonOption, SketchOptions):
    """Those that mean something without passes over a stream."""


@dataclass(frozen=True, kw_only=True)
class StretchOptions:
    stretch: Annotated[
        float | None,
        "The worst factor to accept: below 3 by hub labels, from 3 on by the largest k within it.",
    ] = None
    exact: Annotated[bool, "Exact answers, by hub labels: the same as `stretch=1`."] = False
    layout: Annotated[
        LabelLayout | None, "Hub labels in this layout, and not in the one that suits the graph."
    ] = None


@dataclass(frozen=True, kw_only=True)
class ExtraOptions:
    carry: Annotated[str | int | None, "A second edge column, to sum along exact routes."] = None
    coordinates: Annotated[
        object, "A table of vertices with `lon` and `lat`, or `x` and `y`; by default the nodes'."
    ] = None


@dataclass(frozen=True, kw_only=True)
class PathOption:
    paths: Annotated[bool, "Keep what `Oracle.path` needs, for one more pass."] = False


@dataclass(frozen=True, kw_only=True)
class BuildOptions(PathOption, SearchOptions, SketchOptions, StretchOptions, ExtraOptions):
    from_oracle: Annotated[
        FilePath | Oracle | None, "Start from this oracle, whose edges the input must begin with."
    ] = None

    def __post_init__(self) -> None:
        self._whole("k", 1, LARGEST_K)
        self._whole("seed", -(2**63), 2**64)
        self._whole("edge_cache", 0)
        self._whole("max_passes", 1)
        self._whole("spanner", 1, LARGEST_K)
        for name in ("threads", "partitions", "shards"):
            self._whole(name, 1, 4096)
        if not (isinstance(self.epsilon, Real) and 0 <= float(self.epsilon) <= 1e6):
            raise OptionError(f"epsilon must be a number from 0 to 1e6, not {self.epsilon!r}")
        object.__setattr__(self, "epsilon", float(self.epsilon))
        if self.sampling not in get_args(Sampling):
            raise OptionError(f"sampling must be 'mixed' or 'uniform', not {self.sampling!r}")
        if self.layout not in (None, *get_args(LabelLayout)):
            raise OptionError(f"layout must be 'tree' or 'pruned', not {self.layout!r}")
        if self.memory is not None:
            parse_size(self.memory)
        if self.carry is not None:
            check_column("carry", self.carry)
        self._check_hopset()
        self._apply_stretch()

    @property
    def slack(self) -> float:
        """The factor on Thorup and Zwick's stretch of 2k − 1."""
        return (1 + self.epsilon) * (2 * (self.spanner or 1) - 1)

    def _apply_stretch(self) -> None:
        self._number("stretch", 1, 1e6)
        if self.exact:
            if self.stretch not in (None, 1):
                raise OptionError(f"--exact means --stretch 1, and not {self.stretch:g}")
            object.__setattr__(self, "stretch", 1.0)

    @property
    def stretch_flag(self) -> str:
        if self.stretch is None:
            return "--layout" if self.carry is None else "--carry"
        return "--exact" if self.stretch == 1 else f"--stretch {self.stretch:g}"

    def _check_hopset(self) -> None:
        self._number("kappa", 2, LARGEST_KAPPA)
        self._number("rho", 1 / LARGEST_KAPPA, 0.5)
        self._number("growth", 1, 100)
        self._whole("hop_cap", 1)
        self._whole("batch_entries", 1)
        if self.kappa and self.rho and self.kappa * self.rho < 0.98:  # 0.33 passes for 1/3
            raise OptionError(f"rho must be at least 1/kappa = {1 / self.kappa:.3g}")
        if self.hopset and self.hopset_file:
            raise OptionError("--hopset builds a hopset and --hopset-file reads one: choose one")
        for name in () if self.hopset else HOPSET_OPTIONS:
            if getattr(self, name) is not None:
                raise OptionError(f"{flag(name)} needs --hopset")
        if self.paths and (self.hopset or self.hopset_file):
            raise OptionError(
                "--paths cannot go with a hopset, whose shortcuts are not input edges"
            )
        if self.hopset_file not in (None, "-"):  # it is read only after the first pass
            _require_hopset_file(Path(str(self.hopset_file)))

    def _number(self, name: str, least: float, most: float) -> None:
        if (value := getattr(self, name)) is None:
            return
        if not (isinstance(value, Real) and least <= float(value) <= most):
            raise OptionError(f"{name} must be a number from {least:g} to {most:g}, not {value!r}")
        object.__setattr__(self, name, float(value))

    def _whole(self, name: str, least: int, most: float = math.inf) -> None:
        value = getattr(self, name)
        if value is None and name != "seed":
            return
        object.__setattr__(self, name, whole_number(name, value, least, most))


def _require_hopset_file(path: Path) -> None:
    if path.is_dir() or not path.exists():
        cause = "it is a folder" if path.is_dir() else "no such file"
        raise InputError(f"cannot use the hopset {path}: {cause}. `streamoracle hopset` makes one")


def whole_number(name: str, value: object, least: int, most: float = math.inf) -> int:
    if not (isinstance(value, Integral) and least <= int(value) <= most):
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise OptionError(f"{name} must be a whole number {span}, not {value!r}")
    return int(value)


def option_names(*groups: Any) -> set[str]:
    return {field.name for group in groups for field in fields(group)}


def split_options(given: Mapping[str, Any]) -> tuple[BuildOptions, ReadOptions]:
    """Sort keywords into the two kinds. One that neither knows is a TypeError, as usual."""
    building, reading = option_names(BuildOptions), option_names(ReadOptions)
    if unknown := sorted(given.keys() - building - reading):
        raise unknown_option(unknown[0], building | reading)
    return (
        BuildOptions(**{name: given[name] for name in given.keys() & building}),
        ReadOptions(**{name: given[name] for name in given.keys() & reading}),
    )


def unknown_option(name: str, known: Collection[str]) -> TypeError:
    if close := get_close_matches(name, known, n=1):
        return TypeError(f"unknown option {name!r}; did you mean {close[0]!r}?")
    return TypeError(f"unknown option {name!r}; the options are {', '.join(sorted(known))}")


def flag(name: str) -> str:
    """An option as the command line spells it."""
    return "-k" if name == "k" else "--" + name.removesuffix("_oracle").replace("_", "-")


def parse_size(size: int | str) -> int:
    """Bytes, from a number or from text such as 512M or 1.5G, in powers of 1024."""
    match = _SIZE.fullmatch(str(size))
    if match is None or not float(match[1]):
        raise OptionError(f"memory must be a size such as 512M or 1.5G, not {size!r}")
    return int(float(match[1]) * 1024 ** " kmgt".index(match[2].lower() or " "))
