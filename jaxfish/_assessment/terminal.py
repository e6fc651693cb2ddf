"""The F of the last year, which the catches cannot tell: how it follows from the free values."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxfish._assessment.cohorts import AtAge, ByYear, CatchHistory, Cohorts, selectivity_of
from jaxfish._assessment.data import CatchData
from jaxfish._assessment.method import UNTUNED, CohortMethod
from jaxfish._base.display import short
from jaxfish._base.errors import InputError
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._numerics.search import falling_root
from jaxfish._stock.mortality import Equation, Mortality

_SETTLED = 1e-12  # the relative change at which repeating ends
_MOST_REPEATS = 5000


class TerminalRule(Pytree):
    """One of the `TERMINALS`, with the two options that act after it.

    Attributes:
        selectivity: At each age of the last year. Only "fixed_selectivity" reads its values.
        mean_weights: The weight in a mean F of each of the last few years.
        recruit_weights: The same for the youngest age's F, if that is to be its own mean.
        given: The cohorts whose recruits are given. All other cells are NaN.
    """

    kind: str = static()
    scale: str = static()
    selectivity: AtAge
    mean_weights: Float[Values, " recent"]
    recruit_weights: Float[Values, " recent"] | None
    given: Cohorts | None

    @classmethod
    def of(cls, data: CatchData, method: CohortMethod, length: int) -> "TerminalRule":
        selectivity = method.selectivity
        return cls(
            kind=method.terminal,
            scale=method.selectivity_scale,
            selectivity=np.ones(len(data.last_ages)) if selectivity is None else selectivity,
            mean_weights=_weights(method.terminal_lags),
            recruit_weights=_weights(method.recruit_lags) if method.recruit_lags else None,
            given=_given_cohorts(data, method, length) if method.recruits else None,
        )

    @property
    def is_free(self) -> Bool[np.ndarray, " free"]:
        """For each value that `cohorts` takes, whether it has a say. An option may replace it."""
        if self.kind != "all_ages":
            return np.ones(1, bool)
        is_free = np.ones(len(self.selectivity) - 1, bool)
        is_free[0] = self.recruit_weights is None
        if self.given is not None:
            is_free &= np.isnan(self.given.f[-1, : len(is_free)])
        return is_free

    def cohorts(self, history: CatchHistory, x: Float[Array, " free"]) -> Cohorts:
        """The stock of the history's years.

        `x` is the F of each age below the oldest, or the multiple of the selectivity, or, without
        indices, the F of the oldest age.
        """
        cohorts = history.back_from(self.last_f(history, x))
        if self.recruit_weights is not None:
            mean_f = _recent_mean(self.recruit_weights, self._with_given(cohorts).f)
            f = cohorts.f[-1].at[0].set(mean_f[0])
            numbers = cohorts.numbers.at[-1].set(history.last_numbers(f))
            cohorts = Cohorts(numbers, cohorts.f.at[-1].set(f))
        return self._with_given(cohorts)

    def last_f(self, history: CatchHistory, x: Float[Array, " free"]) -> AtAge:
        """The F of the last year, before the two options."""
        if self.kind == "all_ages":
            return jnp.append(x, history.oldest_age_ratio * x[-1])
        if self.kind == "fixed_selectivity":
            return x * self.selectivity

        recent = history.last(len(self.mean_weights))
        flat = jnp.ones(len(self.selectivity))

        def recent_f(f: AtAge) -> AtAge:
            return self.mean(recent.back_from(f).f).at[-1].set(x[0])

        def recent_selectivity(selectivity: AtAge) -> AtAge:
            yearly = selectivity_of(recent.back_from(x * selectivity).f[:-1], self.scale)
            return selectivity_of(self.mean(jnp.vstack([yearly, yearly[-1]])), self.scale)

        if self.kind == UNTUNED:
            return _settled(recent_f, x * flat)
        return x * _settled(recent_selectivity, flat)

    def mean(self, values: ByYear) -> AtAge:
        """The mean over the terminal years, at each age of the last year."""
        return _recent_mean(self.mean_weights, values)[: len(self.selectivity)]

    def _with_given(self, cohorts: Cohorts) -> Cohorts:
        def replaced(own: ByYear, given: ByYear) -> ByYear:
            given = given[-len(own) :]
            return jnp.where(jnp.isnan(given), own, given)

        return cohorts if self.given is None else Cohorts(*map(replaced, cohorts, self.given))


def _weights(lags: tuple[int, ...]) -> Float[np.ndarray, " recent"]:
    """The weights of a mean over these years before the last, from the earliest to the last."""
    is_in_mean = np.isin(np.arange(max(lags, default=0), -1, -1), lags)
    return is_in_mean / max(len(lags), 1)


def _recent_mean(weights: Float[Array, " recent"], values: ByYear) -> AtAge:
    """A year without weight is left out, even if it has no finite value."""
    terms = weights[:, None] * values[-len(weights) :]
    return jnp.where(weights[:, None] > 0, terms, 0).sum(axis=0)


def _settled(function: Callable[[AtAge], AtAge], start: AtAge) -> AtAge:
    """Repeat a function until nothing moves. If something always does, the result is NaN."""

    def is_moving(old: AtAge, new: AtAge) -> Array:
        return (jnp.abs(new - old) > _SETTLED * new).any()

    def goes_on(state: tuple[AtAge, AtAge, int]) -> Array:
        old, new, repeats = state
        return (repeats < 2) | (is_moving(old, new) & (repeats < _MOST_REPEATS))

    def repeat(state: tuple[AtAge, AtAge, int]) -> tuple[AtAge, AtAge, int]:
        _, new, repeats = state
        return new, function(new), repeats + 1

    old, new, _ = jax.lax.while_loop(goes_on, repeat, (start, start, 0))
    return jnp.where(is_moving(old, new), jnp.nan, new)


def _given_cohorts(data: CatchData, method: CohortMethod, length: int) -> Cohorts:
    """Run each cohort with given recruits forward, with the F that takes its catch."""
    numbers, f = np.full((2, length, len(data.ages)), np.nan)
    equation: Equation = "pope" if method.catch_equation == "pope" else "baranov"
    for first_year, alive in method.recruits.items():
        for age, year in zip(data.ages, range(first_year, data.last_year + 1), strict=False):
            key = f"recruits.{first_year}"
            if age >= data.oldest_age.loc[year : year + 1].min() - 1:
                raise InputError(f"that cohort is among the two oldest ages in {year}", key)
            catch = data.matrices["catch"][year][age]
            m = data.matrices["natural_mortality"][year][age]
            own_f = _f_that_takes(catch / alive, m, equation)
            if np.isnan(own_f):
                found = f"leaves {short(alive)} fish at age {age} in {year}"
                raise InputError(f"{found}, too few for their catch of {short(catch)}", key)
            cell = year - data.last_year - 1, age - data.ages[0]
            numbers[cell], f[cell] = alive, own_f
            alive *= Mortality.of(own_f, m).survival
    return Cohorts(numbers, f)


def _f_that_takes(share: float, m: float, equation: Equation) -> float:
    """The F that catches this share of the fish, or NaN if none does."""

    def shortfall(log_f: np.ndarray, _which: np.ndarray) -> np.ndarray:
        return share - Mortality.of(np.exp(log_f), m).caught(equation)

    if share == 0:
        return 0.0
    (log_f,) = falling_root(shortfall, np.log([share]), step=0.5, reach=5, tolerance=1e-13)
    return np.exp(log_f)
