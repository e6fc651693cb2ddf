"""The simplified MSE: the ABC comes from a two-year forecast on the assumed model, and is taken from the true stock."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxfish._base import checks, limits
from jaxfish._base.errors import InputError
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree
from jaxfish._numerics.random import RandomStream
from jaxfish._population.model import Model, PopulationModel, population_of
from jaxfish._population.start import AssessedYear, StartingState
from jaxfish._population.year import Dynamics, Population, State, Year, as_columns
from jaxfish._projection.simulation import Advice, Calendar
from jaxfish._recruitment.curves import Curves
from jaxfish._recruitment.future.deviations import Lognormal
from jaxfish._recruitment.future.process import KnownClasses, RecruitmentProcess, residual
from jaxfish._recruitment.future.resampling import Resampled
from jaxfish._rules.points import ReferencePoints, check_points
from jaxfish._stock.future import LifeHistory


@dataclass(frozen=True, eq=False, kw_only=True)
class MSE:
    """Sets each year's ABC from a forecast on the projection's model, and takes it from a stock that follows `truth`.

    Args:
        truth: Default: the projection's own model.
        points: The truth's reference points, which the results are judged against. Needed with a `truth`.
        forecast: "deterministic" forecasts with mean recruitment; a number is that many inner iterations. Under
            an average or a posterior, the ABC is the weighted mean of the forecasts on all the assumed curves.
    """

    truth: Model | None = None
    points: ReferencePoints | None = None
    forecast: Literal["deterministic"] | int = "deterministic"

    def __post_init__(self) -> None:
        check_forecast(self.forecast)
        if self.truth is not None:
            population_of(self.truth, "truth")
        if self.points is not None:
            check_points(self.points)
        if self.truth is not None and self.points is None:
            raise InputError(
                "is missing; give the truth's reference points, to judge the results against",
                "points",
            )


def check_forecast(forecast: object) -> None:
    if isinstance(forecast, str):
        checks.choice(forecast, "forecast", ["deterministic"])
    else:
        checks.integer(forecast, "forecast", at_least=1, at_most=limits.INNER_ITERATIONS)


@dataclass(frozen=True)
class MseSetup:
    """A checked `MSE`, in the form that a projection works with."""

    truth: PopulationModel | None
    points: ReferencePoints | None
    forecast: Literal["deterministic"] | int

    @classmethod
    def of(cls, mse: MSE) -> "MseSetup":
        checks.instance(mse, "mse", MSE, "an MSE")
        truth = None if mse.truth is None else population_of(mse.truth)
        return cls(truth, mse.points, mse.forecast)

    def forecaster(
        self, assumed: PopulationModel, calendar: Calendar, memory: int, seed: int
    ) -> "TwoYearForecast":
        start, process = assumed.start, assumed.process
        life = jax.tree.map(
            lambda first, later: np.vstack([first, later]),
            start.life,
            assumed.life.rows(calendar.step),
        )
        known = jax.tree.map(
            lambda values: np.pad(values[: len(calendar.step)], (1, 0)), process.known
        )
        return TwoYearForecast(
            dynamics=assumed.dynamics,
            before_last=AssessedYear.of(assumed.stock, assumed.stock.last_year - 1).end(
                assumed.dynamics, memory
            ),
            process=process._replace(supplied=None, known=None),
            life=life,
            selectivity=np.vstack([start.f, calendar.selectivity]),
            known=known,
            noise=RandomStream.of(seed, "forecast"),
            inner=None
            if self.forecast == "deterministic"
            else _inner_iterations(self.forecast, process.weights),
        )

    def forecasts_a_year(self, assumed: PopulationModel) -> int:
        weights = assumed.process.weights
        return (
            len(weights)
            if self.forecast == "deterministic"
            else _inner_iterations(self.forecast, weights).sum()
        )


def _inner_iterations(total: int, weights: np.ndarray) -> np.ndarray:
    """For each assumed curve: its share of the total, and at least one."""
    return np.maximum(np.round(total * weights / weights.sum()), 1).astype(int)


class YearClass(Pytree):
    recruits: Float[Array, " width"]
    parents: Float[Array, " width"]


class Memory(Pytree):
    """What is known when the ABC of year t is set."""

    state: State  # that t - 2 left
    multiple: Float[Array, " width"]  # the F of t - 1
    classes: tuple[YearClass, YearClass]  # of t - 1 (not yet seen) and t - 2
    iterations: Int[Array, " width"]


class Assumption(Pytree):
    """One of the relationships that the manager assumes, and the last residual from it that has been seen."""

    curves: Curves
    errors: Lognormal | Resampled
    residual: Values


class TwoYearForecast(Pytree):
    """Its yearly arrays begin with the last assessed year, so that row `step` is the year before the ABC's."""

    dynamics: Dynamics
    before_last: StartingState
    process: RecruitmentProcess
    life: LifeHistory
    selectivity: Float[Values, "years ages"]
    known: KnownClasses | None
    noise: RandomStream
    inner: Int[Values, " members"] | None  # the inner iterations of each assumed curve

    def start(self, iterations: Array) -> Memory:
        _, state = self.before_last.of_each(len(iterations))
        ones = jnp.ones(len(iterations))
        unread = YearClass(ones, ones)  # the residuals of the assessed years come with the curves
        return Memory(state, ones, (unread, unread), iterations)

    def remember(
        self, memory: Memory, state: State, population: Population, multiple: Array
    ) -> Memory:
        assert population.parents is not None
        classes = YearClass(population.recruits, population.parents), memory.classes[0]
        return memory._replace(state=state, multiple=multiple, classes=classes)

    def advise(self, memory: Memory, step: Array, rule: Callable[[State, Year], Advice]) -> Advice:
        """The weighted mean over the assumed curves. Which one an iteration follows, the manager never knows."""
        weights = self.process.weights / self.process.weights.sum()
        if len(weights) == 1:
            return self._advice_under(0, memory, step, rule)

        def add(member: Array, sums: Advice) -> Advice:
            advice = self._advice_under(member, memory, step, rule)
            return jax.tree.map(lambda total, own: total + weights[member] * own, sums, advice)

        return jax.lax.fori_loop(0, len(weights), add, _no_advice(memory))

    def _advice_under(
        self, member: Values, memory: Memory, step: Array, rule: Callable[..., Advice]
    ) -> Advice:
        assumed = self._assumption(member, memory, step)
        if self.inner is None:
            return rule(*self._two_years(assumed, memory, step, (None, None)))
        count = self.inner[member]
        first = jnp.cumsum(self.inner)[member] - count

        def add(inner: Array, sums: Advice) -> Advice:
            counters = (step * limits.INNER_ITERATIONS + first + inner) * 2 + jnp.arange(2)
            luck = self.noise.uniform(counters, memory.iterations)
            return jax.tree.map(
                jnp.add, sums, rule(*self._two_years(assumed, memory, step, (luck[0], luck[1])))
            )

        sums = jax.lax.fori_loop(0, count, add, _no_advice(memory))
        return jax.tree.map(lambda total: total / count, sums)

    def _assumption(self, member: Values, memory: Memory, step: Array) -> Assumption:
        curves, errors = self.process.member(member)
        seen = memory.classes[1]
        assessed = jnp.where(step == 0, errors.earlier_residual, errors.last_residual)
        return Assumption(
            curves,
            errors,
            jnp.where(step < 2, assessed, residual(seen.recruits, curves(seen.parents))),
        )

    def _two_years(
        self, assumed: Assumption, memory: Memory, step: Array, luck: tuple[Values, Values]
    ) -> tuple[State, Year]:
        """The stock as it is forecast to begin year t."""
        f = memory.multiple * as_columns(self.selectivity[step])
        last_year = self._begin(assumed, memory.state, step, (assumed.residual, 0.0), luck[0])(f)
        state = self.dynamics.next_state(memory.state, last_year, f)
        return state, self._begin(assumed, state, step + 1, last_year.memory, luck[1])

    def _begin(
        self,
        assumed: Assumption,
        state: State,
        row: Array,
        outlook: tuple[Values, Values],
        luck: Values,
    ) -> Year:
        def recruit(parents: Array) -> tuple[Array, tuple[Values, Values]]:
            expected = assumed.curves(parents)
            factor, (mean, variance) = assumed.errors.forecast(row - 1, outlook, luck)
            if self.known is None:
                return expected * factor, (mean, variance)
            is_known, recruits = self.known.is_known[row], self.known.recruits[row]
            mean, variance = (
                jnp.where(is_known, residual(recruits, expected), mean),
                jnp.where(is_known, 0, variance),
            )
            return jnp.where(is_known, recruits, expected * factor), (mean, variance)

        return self.dynamics.begin_year(
            state, as_columns(jax.tree.map(lambda trait: trait[row], self.life)), recruit
        )


def _no_advice(memory: Memory) -> Advice:
    zeros = jnp.zeros_like(memory.multiple)
    return Advice(zeros, zeros, zeros)
