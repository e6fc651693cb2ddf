"""One fit of a cohort analysis, as a function of the logarithms of its free values."""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxfish._assessment.cohorts import CatchHistory, Cohorts
from jaxfish._assessment.data import CatchData
from jaxfish._assessment.index_model import IndexFit, IndexModel
from jaxfish._assessment.method import CohortMethod
from jaxfish._assessment.terminal import TerminalRule
from jaxfish._base.errors import InputError
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree, static

# A free value goes no further than this towards 0 and infinity.
LOG_BOUNDS = (math.log(1e-7), math.log(50))


class Solution(NamedTuple):
    """What some free values come to. The stock has one year more than the catch, with no F."""

    objective: Values
    cohorts: Cohorts
    indices: IndexFit | None


class Penalty(Pytree):
    """The ridge. `shares` are those of each term in its sum."""

    is_toward_mean: bool = static()
    weight: float
    power: float
    shares: Float[Values, " terms"]

    @classmethod
    def of(cls, method: CohortMethod, terminal: TerminalRule) -> "Penalty":
        ridge = method.ridge
        shares = terminal.is_free.astype(float)
        if ridge.is_toward_mean:
            shares = np.ones(len(terminal.selectivity) - 1)
        if ridge.recruit_share is not None:
            shares[0] *= ridge.recruit_share
            shares[1:] *= 1 - ridge.recruit_share
        return cls(ridge.is_toward_mean, ridge.weight, ridge.power, shares)

    def __call__(self, x: Float[Array, " free"], terminal: TerminalRule, f: Array) -> Array:
        if self.is_toward_mean:
            x = jnp.abs(f[-1, : len(self.shares)] - terminal.mean(f)[:-1])
        # A power below 1 has no slope at 0.
        return (self.shares * jnp.maximum(x, 1e-150) ** self.power).sum()


class CohortProblem(Pytree):
    """The data and the method of one fit.

    Its years end with the last of the catch, and the first is repeated as often as needed. So the
    peels of an analysis have the same shapes, and are fitted together.

    Attributes:
        tuned_years: How many of the last years the objective depends on.
        is_free: For each value that is searched, whether it has any say.
    """

    tuned_years: int = static()
    history: CatchHistory
    terminal: TerminalRule
    indices: IndexModel | None
    penalty: Penalty
    is_free: Bool[Values, " free"]

    @classmethod
    def of(cls, data: CatchData, method: CohortMethod, whole: CatchData) -> "CohortProblem":
        """`whole` are the data before any peel."""
        method.check(data)
        length = len(whole.years)
        terminal = TerminalRule.of(data, method, length)
        indices = IndexModel.of(data, method, length) if method.indices else None
        if indices is not None and np.isnan(indices.log_observed[indices.weight > 0]).all():
            raise InputError("no index has enough years left")
        lags = [1, *method.terminal_lags, *method.recruit_lags]
        lags += [
            whole.last_year - each.observed(whole).dropna().index[0] for each in method.indices
        ]
        return cls(
            tuned_years=int(max(lags)) + 1,
            history=CatchHistory.of(data, method, length),
            terminal=terminal,
            indices=indices,
            penalty=Penalty.of(method, terminal),
            is_free=terminal.is_free,
        )

    def objective(self, log_x: Float[Array, " free"]) -> Array:
        """What is minimised. Without indices, it is what must be 0 instead."""
        return self._solution(self.history.last(self.tuned_years), log_x).objective

    def solution(self, log_x: Float[Array, " free"]) -> Solution:
        return self._solution(self.history, log_x)

    def _solution(self, history: CatchHistory, log_x: Float[Array, " free"]) -> Solution:
        x = jnp.exp(jnp.clip(log_x, *LOG_BOUNDS))
        assessed = self.terminal.cohorts(history, x)
        cohorts = Cohorts(
            numbers=jnp.vstack([assessed.numbers, history.survivors(assessed)]),
            f=jnp.pad(assessed.f, ((0, 1), (0, 0))),
        )
        if self.indices is None:
            # The oldest age's F must be its ratio of the F below it. The logarithm matters: the
            # plain difference also vanishes as F goes to 0.
            f_below = assessed.f[-1, len(self.terminal.selectivity) - 2]
            return Solution(jnp.log(history.oldest_age_ratio * f_below / x[0]), cohorts, None)

        fit = self.indices.fit(cohorts)
        weight = self.penalty.weight
        objective = (1 - weight) * fit.misfit + weight * self.penalty(x, self.terminal, assessed.f)
        return Solution(objective, cohorts, fit)
