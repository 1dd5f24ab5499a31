"""The options of every job, whether they came as flags or as keywords.

Each is in the group of options that the same jobs take, and `BuildOptions` unites and checks them.
None leaves the choice to the job.
"""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from numbers import Integral, Real
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from streamoracle.errors import InputError, OptionError
from streamoracle.formats.options import ReadOptions, check_column
from streamoracle.options import Flag, KafkaOptions, ThreadOption, flag, option_names, whole_number
from streamoracle.paths import FilePath

LabelLayout = Literal["tree", "pruned", "search"]
HopCapRule = Literal["auto", "none"]
Sampling = Literal["mixed", "uniform"]
HopsetKind = Literal["elkin-neiman", "censor-hillel"]

DEFAULT_K = 3
LARGEST_K = 64
LARGEST_KAPPA = 32
HOPSET_OPTIONS = ("kappa", "rho", "growth", "hop_cap", "batch_entries")

_SIZE = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*([kmgt]?)(?:i?b)?\s*", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class ThreadOptions(ThreadOption):
    progress: Annotated[bool, "Show the passes on stderr, in a terminal or a notebook."] = False


@dataclass(frozen=True, kw_only=True)
class RunOptions(ThreadOptions):
    seed: Annotated[int, "The seed of every random choice.", Flag("N")] = 0


@dataclass(frozen=True, kw_only=True)
class EpsilonOption:
    epsilon: Annotated[float, "Stop sooner, for 1 + epsilon times the stretch bound."] = 0.0


@dataclass(frozen=True, kw_only=True)
class MemoryOption:
    memory: Annotated[
        int | str | None, "Stay within so many bytes, such as 2G.", Flag("SIZE", "the machine's")
    ] = None


@dataclass(frozen=True, kw_only=True)
class MemoryOptions(MemoryOption):
    edge_cache: Annotated[
        int | None,
        "How many edges each shard holds between passes; 0 for none.",
        Flag("EDGES", "k*n^(1+1/k)"),
    ] = None


@dataclass(frozen=True, kw_only=True)
class ReplayOptions:
    partitions: Annotated[
        int | None, "Replay files as a topic of so many partitions.", Flag("P")
    ] = None
    shuffle: Annotated[bool, "Replay files in another order on every pass."] = False


@dataclass(frozen=True, kw_only=True)
class StreamOptions(ReplayOptions, KafkaOptions, MemoryOptions, RunOptions):
    resume: Annotated[bool, "Go on from an interrupted run's checkpoint."] = False
    shards: Annotated[
        int | None,
        "Split the tables into so many parts, as workers hold them.",
        Flag("S", "1, or 4 with external workers"),
    ] = None


@dataclass(frozen=True, kw_only=True)
class HopsetOptions:
    kappa: Annotated[
        float | None,
        "The hopset has about n^(1+1/kappa) edges.",
        Flag(default="the paper's"),
    ] = None
    rho: Annotated[
        float | None,
        "Building the hopset holds about n^(1+rho) entries.",
        Flag(default="the paper's"),
    ] = None
    growth: Annotated[
        float | None, "The factor between the hopset's radii, by level.", Flag(default="4")
    ] = None
    hop_cap: Annotated[
        int | HopCapRule | None,
        "End the hopset's explorations at so many hops; auto starts low and doubles as needed.",
        Flag("auto|none|H", "auto"),
    ] = None


@dataclass(frozen=True, kw_only=True)
class BatchedHopsetOptions(HopsetOptions):
    batch_entries: Annotated[
        int | None,
        "Explore for the hopset in batches of about so many entries.",
        Flag("N", "what the memory allows"),
    ] = None


@dataclass(frozen=True, kw_only=True)
class ShortcutOptions(HopsetOptions):
    hopset: Annotated[bool, "Build a hopset first, to shorten paths in hops."] = False
    hopset_file: Annotated[
        FilePath | None, "Use a hopset that was saved for these edges.", Flag("CSV")
    ] = None
    spanner: Annotated[
        int | None, "Work on a (2T - 1)-spanner of the graph, for this T.", Flag("T")
    ] = None


@dataclass(frozen=True, kw_only=True)
class SearchOptions(BatchedHopsetOptions, ShortcutOptions, StreamOptions, EpsilonOption):
    max_passes: Annotated[
        int | None, "Stop after so many passes, even if uncertified.", Flag("N")
    ] = None


@dataclass(frozen=True, kw_only=True)
class SketchOptions:
    k: Annotated[
        int | None,
        "Levels: stretch is at most 2k - 1, so 1 is exact.",
        Flag(default="3, or more to fit"),
    ] = None
    sampling: Annotated[
        Sampling, "Fill half of each level by degree, or all at random as in the paper."
    ] = "mixed"
    near_edges: Annotated[
        bool | None,
        "Add each vertex's own edges to its sketch, for close pairs.",
        Flag(default="on"),
    ] = None


@dataclass(frozen=True, kw_only=True)
class SimulationOptions(ShortcutOptions, RunOptions, EpsilonOption, SketchOptions):
    """The options that mean something without passes over a stream."""


@dataclass(frozen=True, kw_only=True)
class LayoutOption:
    layout: Annotated[
        LabelLayout | None,
        "The layout of an exact oracle.",
        Flag(default="the one that suits the graph"),
    ] = None


@dataclass(frozen=True, kw_only=True)
class StretchOptions(LayoutOption):
    exact: Annotated[bool, "Give exact answers. It is the same as a stretch of 1."] = False
    stretch: Annotated[
        float | None,
        "The worst factor to accept: below 3 by hub labels, from 3 on by the largest k within it.",
        Flag("S"),
    ] = None


@dataclass(frozen=True, kw_only=True)
class ExtraOptions:
    carry: Annotated[
        str | int | None, "A second edge column, to sum along exact routes.", Flag("COL")
    ] = None
    coordinates: Annotated[
        object,
        "A table of vertices with lon and lat, or x and y.",
        Flag("FILE", "the nodes' own"),
    ] = None


@dataclass(frozen=True, kw_only=True)
class ExistingOnlyOption:
    existing_only: Annotated[bool, "A row for a pair that the oracle lacks is a bad row."] = False


@dataclass(frozen=True, kw_only=True)
class PathOption:
    paths: Annotated[bool, "Keep what routes need, for one more pass."] = False


@dataclass(frozen=True, kw_only=True)
class HopsOption:
    hops: Annotated[
        int | None, "Count only paths of at most so many edges, exactly.", Flag("H")
    ] = None


@dataclass(frozen=True, kw_only=True)
class SsspOptions(HopsOption):
    with_source: Annotated[bool, "Add a column with the source that is nearest."] = False


@dataclass(frozen=True, kw_only=True)
class MeasureOption:
    measure: Annotated[
        int, "Count the hops needed for 10% error from so many vertices.", Flag("N")
    ] = 8


@dataclass(frozen=True, kw_only=True)
class SamplesOption:
    samples: Annotated[
        int, "How many sources to run Dijkstra's algorithm from.", Flag("N", least=1)
    ] = 32


@dataclass(frozen=True, kw_only=True)
class HopsetKindOption:
    hopset_kind: Annotated[
        HopsetKind | None, "Build this hopset first. Asking for any hopset means the former."
    ] = None


SpannerLevels = Annotated[
    int, "The stretch is at most 2t - 1. It takes t passes after the first.", Flag("T")
]


@dataclass(frozen=True, kw_only=True)
class BuildOptions(PathOption, SearchOptions, SketchOptions, ExtraOptions, StretchOptions):
    from_oracle: Annotated[
        object,  # a path, a URL or an `Oracle`, which is defined in a layer above this one
        "Start from this oracle, whose edges the input must begin with.",
        Flag("ORACLE"),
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
            raise OptionError(f"layout must be 'tree', 'pruned' or 'search', not {self.layout!r}")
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
        if self.hop_cap not in (None, *get_args(HopCapRule)):
            if not (isinstance(self.hop_cap, Integral) and int(self.hop_cap) >= 1):
                kinds = "'auto', 'none' or a whole number of at least 1"
                raise OptionError(f"hop_cap must be {kinds}, not {self.hop_cap!r}")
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


def parse_size(size: int | str) -> int:
    """Bytes, from a number or from text such as 512M or 1.5G, in powers of 1024."""
    match = _SIZE.fullmatch(str(size))
    if match is None or not float(match[1]):
        raise OptionError(f"memory must be a size such as 512M or 1.5G, not {size!r}")
    return int(float(match[1]) * 1024 ** " kmgt".index(match[2].lower() or " "))
