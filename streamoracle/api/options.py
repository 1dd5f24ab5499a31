"""The options of a build, checked once, whether they came as flags or as keywords."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from streamoracle.errors import InputError, OptionError
from streamoracle.formats.options import ReadOptions

if TYPE_CHECKING:
    from streamoracle.files import FilePath
    from streamoracle.oracle.oracle import Oracle

DEFAULT_K = 3
LARGEST_K = 64
SAMPLINGS = ("mixed", "uniform")
LARGEST_KAPPA = 32
HOPSET_OPTIONS = ("kappa", "rho", "growth", "hop_cap", "batch_entries")

_SIZE = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*([kmgt]?)(?:i?b)?\s*", re.IGNORECASE)


@dataclass(frozen=True)
class BuildOptions:
    """docs/reference.md says what each one means. None leaves the choice to the build."""

    k: int | None = None
    epsilon: float = 0.0
    seed: int = 0
    sampling: str = "mixed"
    edge_cache: int | None = None
    memory: int | str | None = None
    threads: int | None = None
    max_passes: int | None = None
    hopset: bool = False
    hopset_file: FilePath | None = None
    spanner: int | None = None
    paths: bool = False
    resume: bool = False
    from_oracle: FilePath | Oracle | None = None
    partitions: int | None = None
    shuffle: bool = False
    shards: int | None = None
    kafka_config: FilePath | None = None
    kappa: float | None = None
    rho: float | None = None
    growth: float | None = None
    hop_cap: int | None = None
    batch_entries: int | None = None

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
        if self.sampling not in SAMPLINGS:
            raise OptionError(f"sampling must be 'mixed' or 'uniform', not {self.sampling!r}")
        if self.memory is not None:
            parse_size(self.memory)
        self._check_hopset()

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
                raise OptionError(f"--{name.replace('_', '-')} needs --hopset")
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


def split_options(given: Mapping[str, Any]) -> tuple[BuildOptions, ReadOptions]:
    """Sort keywords into the two kinds. One that neither knows is a TypeError, as usual."""
    building, reading = ({field.name for field in fields(k)} for k in (BuildOptions, ReadOptions))
    if unknown := sorted(given.keys() - building - reading):
        known = ", ".join(sorted(building | reading))
        raise TypeError(f"unknown option {unknown[0]!r}; the options are {known}")
    return (
        BuildOptions(**{name: given[name] for name in given.keys() & building}),
        ReadOptions(**{name: given[name] for name in given.keys() & reading}),
    )


def parse_size(size: int | str) -> int:
    """Bytes, from a number or from text such as 512M or 1.5G, in powers of 1024."""
    match = _SIZE.fullmatch(str(size))
    if match is None or not float(match[1]):
        raise OptionError(f"memory must be a size such as 512M or 1.5G, not {size!r}")
    return int(float(match[1]) * 1024 ** " kmgt".index(match[2].lower() or " "))


def format_size(size: float) -> str:
    for unit in ("B", "KiB", "MiB", "GiB"):
        if size < 1024:
            return f"{size:.0f} {unit}" if unit == "B" or size >= 100 else f"{size:.1f} {unit}"
        size /= 1024
    return f"{size:,.1f} TiB"


def is_url(place: object) -> bool:
    return isinstance(place, str | os.PathLike) and str(place).lower().startswith("kafka:/")
