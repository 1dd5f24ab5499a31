"""The options of an MPC simulation, and the machines that they come to for a given graph."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from numbers import Integral, Real

from streamoracle.api.options import DEFAULT_K, LARGEST_K, BuildOptions
from streamoracle.api.simulating import paper_shape
from streamoracle.edges.survey import Survey
from streamoracle.engines.mpc.budget import Budget
from streamoracle.errors import OptionError, StreamOracleError

VARIANTS = ("standard", "extra-space", "polylog")
DEFAULT_CONSTANT = 32.0

_LARGEST_CONSTANT = 1e6
_LARGEST_ALPHA = 100_000


@dataclass(frozen=True)
class MpcOptions:
    """docs/simulations.md says what each one means."""

    gamma: float
    constant: float = DEFAULT_CONSTANT
    variant: str = "standard"
    alpha: int | None = None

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
        """As `MpcEngine` takes them. The paper's α is n^(1/k)·log n."""
        if self.variant == "extra-space":
            return int(self.alpha or max(1, math.ceil(vertices ** (1 / k) * math.log(vertices))))
        return 1 if self.variant == "standard" else None


@dataclass(frozen=True)
class Setup:
    """All that the room on a machine depends on."""

    survey: Survey
    options: BuildOptions
    mpc: MpcOptions
    sketches: bool  # or else single-source distances

    @property
    def k(self) -> int:
        return self.options.k or DEFAULT_K

    def budget(self) -> Budget:
        """As in the paper, `polylog` goes through a (4k − 1)-spanner."""
        survey, options, mpc = self.survey, self.options, self.mpc
        spanner = options.spanner or (2 * self.k if mpc.variant == "polylog" else None)
        shape = paper_shape(options, survey) if options.hopset else None
        k = self.k if self.sketches else None
        return Budget(survey.vertices, survey.edges, mpc.gamma, mpc.constant, k, shape, spanner)

    def checked_budget(self) -> Budget:
        """Refuse machines that are too small, and name each change that would do by itself."""
        if (budget := self.budget()).fits:
            return budget
        gamma, constant = self.mpc.gamma, self.mpc.constant
        words, need = budget.greatest_need()
        gammas = (step / 100 for step in range(math.ceil(gamma * 100), 101))
        ks = range(self.k + 1, LARGEST_K + 1)
        remedies = {
            "--gamma": next((each for each in gammas if replace(budget, gamma=each).fits), None),
            "-k": next((k for k in ks if self._with_k(k).budget().fits), None),
            "--constant": math.ceil(words / budget.vertices**gamma),
        }
        advice = " or ".join(f"{flag} {value}" for flag, value in remedies.items() if value)
        raise StreamOracleError(
            f"gamma = {gamma:g} is too small: a machine has {constant:g} × {budget.vertices:,}^"
            f"{gamma:g} = {budget.words:,} words, and needs {words:,} to have room for {need}. "
            f"Use {advice}"
        )

    def _with_k(self, k: int) -> Setup:
        return replace(self, options=replace(self.options, k=k))
