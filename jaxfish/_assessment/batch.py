"""Evaluates many cohort problems at once. Two programs are compiled for each shape of problem."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import jax
import numpy as np
from jaxtyping import Array, Float

from jaxfish._assessment.cohorts import Cohorts
from jaxfish._assessment.index_model import IndexFit
from jaxfish._assessment.problem import CohortProblem, Solution
from jaxfish._engine import programs
from jaxfish._engine.compute import ComputeSettings
from jaxfish._numerics.quasi_newton import Chosen, Heights, Positions

_WIDTH = 32  # the problems of one call


@dataclass(frozen=True)
class ProblemBatch:
    """Problems of one shape. Each array of `stacked` has a first axis for them."""

    stacked: CohortProblem

    @classmethod
    def of(cls, problems: Sequence[CohortProblem]) -> "ProblemBatch":
        return cls(jax.tree.map(lambda *leaves: np.array(leaves), *problems))

    @classmethod
    def with_observations(
        cls, problem: CohortProblem, log_observed: Float[np.ndarray, "problems indices years"]
    ) -> "ProblemBatch":
        """Copies of one problem that differ only in the values of the indices."""

        def repeated(leaf: np.ndarray) -> np.ndarray:
            return np.broadcast_to(leaf, (len(log_observed), *np.shape(leaf)))

        stacked = jax.tree.map(repeated, problem)
        return cls(stacked._replace(indices=stacked.indices._replace(log_observed=log_observed)))

    def __len__(self) -> int:
        return len(self.stacked.is_free)

    def objectives(self, log_x: Positions, chosen: Chosen) -> tuple[Heights, Positions]:
        """The objective of each chosen problem at its own position, and the exact gradient."""
        values, gradients = self._run(_objective_and_gradient, log_x, chosen)
        return values, gradients

    def solutions(self, log_x: Positions) -> Solution:
        """Those of all the problems, with a first axis for them."""
        objective, numbers, f, *fit = self._run(_solution, log_x, np.arange(len(self)))
        return Solution(objective, Cohorts(numbers, f), IndexFit(*fit) if fit else None)

    def _run(self, kernel: Callable, log_x: Positions, chosen: Chosen) -> list[np.ndarray]:
        # The search waits for every call, and the calls are small: a GPU would only add delay.
        compute = ComputeSettings.of("cpu", "float64", "tiles", None)
        outputs = []
        with jax.enable_x64(True), jax.default_device(compute.devices[0]):
            for first in range(0, len(chosen), _WIDTH):
                lanes = np.minimum(np.arange(first, first + _WIDTH), len(chosen) - 1)
                rows = chosen[lanes]
                problems = jax.tree.map(lambda leaf, rows=rows: leaf[rows], self.stacked)
                leaves, structure = jax.tree.flatten((problems, log_x[lanes]))
                outputs.append(programs.compiled(kernel, (), structure, leaves, compute)(*leaves))
        joined = (np.concatenate([*map(np.asarray, each)]) for each in zip(*outputs, strict=True))
        return [each[: len(chosen)] for each in joined]


def _objective_and_gradient(problems: CohortProblem, log_x: Array) -> tuple[Array, Array]:
    def of_one(problem: CohortProblem, log_x: Array) -> tuple[Array, Array]:
        # Forward mode suits so few free values, and passes through loops of unknown length.
        gradient, value = jax.jacfwd(lambda at: (problem.objective(at),) * 2, has_aux=True)(log_x)
        return value, gradient

    return jax.vmap(of_one)(problems, log_x)


def _solution(problems: CohortProblem, log_x: Array) -> list[Array]:
    return jax.tree.leaves(jax.vmap(CohortProblem.solution)(problems, log_x))
