"""The options of an MPC simulation."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Annotated, Literal, get_args

from streamoracle.errors import OptionError
from streamoracle.options import Flag

Variant = Literal["standard", "extra-space", "polylog"]
VARIANTS = get_args(Variant)

_LARGEST_CONSTANT = 1e6
_LARGEST_ALPHA = 100_000


@dataclass(frozen=True, kw_only=True)
class MpcOptions:
    gamma: Annotated[float, "A machine has constant*n^gamma words.", Flag("G")]
    constant: Annotated[float, "The factor in a machine's size.", Flag("C")] = 32.0
    variant: Annotated[
        Variant,
        "Run the explorations pipelined; in parallel on more machines; or in parallel on those "
        "that a spanner frees, with a hopset.",
    ] = "standard"
    alpha: Annotated[
        int | None,
        "How many times the space the variant extra-space has.",
        Flag("A", "n^(1/k) ln n"),
    ] = None

    def __post_init__(self) -> None:
        for name, most in (("gamma", 1), ("constant", _LARGEST_CONSTANT)):
            if not (isinstance(value := getattr(self, name), Real) and 0 < float(value) <= most):
                raise OptionError(f"{name} must be above 0 and at most {most:,.0f}, not {value!r}")
        if self.variant not in VARIANTS:
            raise OptionError(f"variant must be one of {', '.join(VARIANTS)}, not {self.variant!r}")
        if self.alpha is None:
            return
        if self.variant != "extra-space":
            raise OptionError("--alpha needs --variant extra-space")
        if not (isinstance(self.alpha, Integral) and 1 <= int(self.alpha) <= _LARGEST_ALPHA):
            raise OptionError(f"alpha must be from 1 to {_LARGEST_ALPHA:,}, not {self.alpha!r}")

    def lanes(self, vertices: int, k: int) -> int | None:
        """How many lanes, or None for as many as fit. The paper's α is n^(1/k)·log n."""
        if self.variant == "extra-space":
            return int(self.alpha or max(1, math.ceil(vertices ** (1 / k) * math.log(vertices))))
        return 1 if self.variant == "standard" else None
