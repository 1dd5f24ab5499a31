"""The machines that the options of an MPC simulation come to for a given graph."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from streamoracle.edges.survey import Survey
from streamoracle.engines.simulation.mpc.budget import Budget
from streamoracle.errors import StreamOracleError
from streamoracle.request.mpc_options import MpcOptions
from streamoracle.request.options import DEFAULT_K, LARGEST_K, BuildOptions
from streamoracle.shortcuts.prepare import paper_shape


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
