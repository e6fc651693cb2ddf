"""The recursion of a cohort analysis: from the F of the last year back through all the others.

With C for the catch, and S for a cohort's numbers a year later:

- By Pope, N = S exp(M) + C exp(M / 2).
- By Baranov, F is such that the fish that gave the catch leave S, and N follows from F.

The oldest age's F is a fixed ratio of the F of the age below it.
"""

from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Int

from jaxfish._assessment.data import CatchData
from jaxfish._assessment.method import CohortMethod
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._numerics.solve import solve_concave
from jaxfish._stock.mortality import Mortality

AtAge: TypeAlias = Float[Values, " ages"]
ByYear: TypeAlias = Float[Values, "years ages"]

LEAST_SPLIT_CATCH = 0.001  # so that a plus group can be split where nothing was caught


class Cohorts(NamedTuple):
    """The stock by year. An age above a year's oldest has no fish, and the F of that oldest."""

    numbers: ByYear
    f: ByYear


class CatchYears(NamedTuple):
    """What the recursion reads of each year. A step of it sees one year at a time.

    Attributes:
        oldest: The position of the year's oldest age.
        joins: The ages whose survivors make up next year's plus group.
        shares: The share of that group that each of them gave.
    """

    catch: ByYear
    m: ByYear
    oldest: Int[Values, " years"]
    joins: Bool[Values, "years ages"]
    shares: ByYear


class CatchHistory(Pytree):
    """The catches of the years up to the last, and the equations that lead back through them."""

    equation: str = static()
    plus_group: bool = static()
    oldest_age_ratio: float
    yearly: CatchYears

    @classmethod
    def of(cls, data: CatchData, method: CohortMethod, length: int) -> "CatchHistory":
        """The history, with its first year repeated until it has this length."""
        count = len(data.years)
        rows = np.maximum(np.arange(count - length, count), 0)
        catch = data.matrices["catch"].to_numpy().T[rows]
        m = data.matrices["natural_mortality"].to_numpy().T[rows]
        oldest = data.oldest_age.to_numpy()[rows, None] - data.ages[0]

        ages = np.arange(len(data.ages))
        next_oldest = np.vstack([oldest[1:], oldest[-1:]])
        joins = (ages >= np.minimum(oldest, next_oldest) - 1) & method.plus_group
        parts = np.maximum(catch, LEAST_SPLIT_CATCH) * (joins & (ages <= oldest))
        parts /= np.where(ages == oldest, method.oldest_age_ratio, 1)
        shares = parts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)
        yearly = CatchYears(catch, m, oldest[:, 0], joins, shares)
        return cls(method.catch_equation, method.plus_group, method.oldest_age_ratio, yearly)

    def last(self, years: int) -> "CatchHistory":
        """Only the last years. They do not depend on the earlier ones."""
        return self._replace(yearly=CatchYears(*(each[-years:] for each in self.yearly)))

    def back_from(self, last_f: AtAge) -> Cohorts:
        """The stock of every year, from the F at each age that the last year has."""
        step = self._pope if self.equation == "pope" else self._baranov

        def year_before(next_numbers: AtAge, year: CatchYears) -> tuple[AtAge, Cohorts]:
            stock = step(next_numbers, year)
            return stock.numbers, stock

        last_f = jnp.pad(last_f, (0, self.yearly.catch.shape[1] - len(last_f)), "edge")
        last = Cohorts(self.last_numbers(last_f), last_f)
        earlier_years = CatchYears(*(each[:-1] for each in self.yearly))
        _, earlier = jax.lax.scan(year_before, last.numbers, earlier_years, reverse=True)
        return Cohorts(*map(jnp.vstack, zip(earlier, last, strict=True)))

    def last_numbers(self, f: AtAge) -> AtAge:
        """The numbers that give the last year's catch at this F."""
        return self._numbers(self.yearly.catch[-1], f, self.yearly.m[-1])

    def survivors(self, cohorts: Cohorts) -> AtAge:
        """The numbers that the last year leaves. The new recruits are unknown, and count as 0."""
        alive = cohorts.numbers[-1] * Mortality.of(cohorts.f[-1], self.yearly.m[-1]).survival
        oldest = self.yearly.oldest[-1]
        ages = jnp.arange(len(alive))
        aged = jnp.where(ages <= oldest, jnp.append(0, alive[:-1]), 0)
        return aged + jnp.where(self.plus_group & (ages == oldest), alive, 0)

    def _pope(self, next_numbers: AtAge, year: CatchYears) -> Cohorts:
        survivors = jnp.append(next_numbers[1:], 0)
        plus_group = jnp.where(year.joins, survivors, 0).sum()
        survivors = jnp.where(year.joins, year.shares * plus_group, survivors)

        half_m = jnp.exp(year.m / 2)
        numbers = survivors * half_m**2 + year.catch * half_m
        f = jnp.log1p(year.catch / half_m / jnp.where(survivors > 0, survivors, 1))
        f = jnp.where(jnp.arange(len(f)) < year.oldest, f, self._oldest_f(f[year.oldest - 1]))
        if not self.plus_group:
            at_mid_year = year.catch * half_m
            numbers = numbers.at[-1].set(numbers[-2] * at_mid_year[-1] / at_mid_year[-2])
        return Cohorts(numbers, f)

    def _baranov(self, next_numbers: AtAge, year: CatchYears) -> Cohorts:
        catch, m = year.catch, year.m
        is_next_to_oldest = np.arange(len(catch) - 1) == len(catch) - 2

        def left_by(catch: AtAge, f: AtAge, m: AtAge) -> AtAge:
            return self._numbers(catch, f, m) * Mortality.of(f, m).survival

        def minus_log_survivors(f: AtAge) -> AtAge:
            """Of each age below the oldest. It rises with F and is concave, as the solver needs."""
            survivors = left_by(catch[:-1], f, m[:-1])
            if self.plus_group:
                survivors += left_by(catch[-1] * is_next_to_oldest, self._oldest_f(f), m[-1])
            return -jnp.log(survivors)

        guess = self._pope(next_numbers, year).f[:-1]
        every_age = jnp.ones(len(guess), bool)
        f = solve_concave(minus_log_survivors, -jnp.log(next_numbers[1:]), guess, every_age)
        f = jnp.append(f, self._oldest_f(f[-1]))
        return Cohorts(self._numbers(catch, f, m), f)

    def _oldest_f(self, f_of_age_below: Values) -> Values:
        return self.oldest_age_ratio * f_of_age_below

    def _numbers(self, catch: AtAge, f: AtAge, m: AtAge) -> AtAge:
        return catch / Mortality.of(f, m).caught("pope" if self.equation == "pope" else "baranov")


def selectivity_of(f: Float[Values, "*years ages"], scale: str) -> Float[Values, "*years ages"]:
    """Each year's F over its "max" or over that of its "oldest" age. Without fishing it is 0."""
    divisor = f.max(axis=-1, keepdims=True) if scale == "max" else f[..., -1:]
    is_fished = f.max(axis=-1, keepdims=True) > 0
    return f / jnp.where(is_fished, divisor, 1)
