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
from jaxfish._engine.arrays import Values
from jaxfish._engine.pytree import Pytree
from jaxfish._engine.random import Stream
from jaxfish._projection.model import AssessedYear, Model, Start, check_model
from jaxfish._projection.simulation import Advice, Calendar
from jaxfish._projection.year import Dynamics, Population, State, Year, as_columns
from jaxfish._recruitment.curves import Curves
from jaxfish._recruitment.deviations import Lognormal
from jaxfish._recruitment.process import KnownClasses, Process, residual
from jaxfish._recruitment.resampling import Resampled
from jaxfish._rules.points import ReferencePoints, check_points
from jaxfish._stock.future import LifeHistory


@dataclass(frozen=True, eq=False, kw_only=True)
class MSE:
    """Sets each year's ABC from a forecast on the projection's model, and takes it from a stock that follows `truth`.

    Args:
        truth: Default: the projection's own model.
        points: The truth's reference points, which the results are judged against. Needed with a `truth`.
        forecast: "deterministic" forecasts with mean recruitment; a number is that many inner iterations.
    """

    truth: Model | None = None
    points: ReferencePoints | None = None
    forecast: Literal["deterministic"] | int = "deterministic"

    def __post_init__(self) -> None:
        if isinstance(self.forecast, str):
            checks.choice(self.forecast, "forecast", ["deterministic"])
        else:
            checks.integer(self.forecast, "forecast", at_least=1, at_most=limits.INNER_ITERATIONS)
        if self.truth is not None:
            check_model(self.truth, "truth")
        if self.points is not None:
            check_points(self.points)
        if self.truth is not None and self.points is None:
            raise InputError("is missing; give the truth's reference points, to judge the results against", "points")

    def _forecast(self, assumed: Model, calendar: Calendar, memory: int, seed: int) -> "TwoYearForecast":
        start, process = assumed._start, assumed._process
        life = jax.tree.map(
            lambda first, later: np.vstack([first, later]), start.life, assumed._life.rows(calendar.step)
        )
        known = jax.tree.map(lambda values: np.pad(values[: len(calendar.step)], (1, 0)), process.known)
        return TwoYearForecast(
            dynamics=assumed._dynamics,
            before_last=AssessedYear.of(assumed.stock, assumed.stock.last_year - 1).end(assumed._dynamics, memory),
            process=process._replace(supplied=None, known=None),
            life=life,
            selectivity=np.vstack([start.f, calendar.selectivity]),
            known=known,
            members=Stream.of(seed, "members"),
            noise=Stream.of(seed, "forecast"),
            inner=None if self.forecast == "deterministic" else self.forecast,
        )


class Memory(Pytree):
    """What is known when the ABC of year t is set."""

    state: State  # that t - 2 left
    multiple: Float[Array, " width"]  # the F of t - 1
    residuals: tuple[Array, Array]  # from the assumed curve, of t - 1 (not yet seen) and t - 2
    curves: Curves
    errors: Lognormal | Resampled
    iterations: Int[Array, " width"]


class TwoYearForecast(Pytree):
    """Its yearly arrays begin with the last assessed year, so that row `step` is the year before the ABC's."""

    dynamics: Dynamics
    before_last: Start
    process: Process
    life: LifeHistory
    selectivity: Float[Values, "years ages"]
    known: KnownClasses | None
    members: Stream
    noise: Stream
    inner: Values | None

    def start(self, iterations: Array) -> Memory:
        _, state = self.before_last.of_each(len(iterations))
        process, ones = self.process, jnp.ones(len(iterations))
        _, curves, errors = process.followed(self.members, iterations)
        return Memory(
            state, ones, (errors.last_residual * ones, errors.earlier_residual * ones), curves, errors, iterations
        )

    def remember(self, memory: Memory, state: State, population: Population, multiple: Array) -> Memory:
        residuals = residual(population.recruits, memory.curves(population.parents)), memory.residuals[0]
        return memory._replace(state=state, multiple=multiple, residuals=residuals)

    def advise(self, memory: Memory, step: Array, rule: Callable[[State, Year], Advice]) -> Advice:
        if self.inner is None:
            return rule(*self._two_years(memory, step, (None, None)))

        def add(inner: Array, sums: Advice) -> Advice:
            counters = (step * limits.INNER_ITERATIONS + inner) * 2 + jnp.arange(2)
            luck = self.noise.uniform(counters, memory.iterations)
            return jax.tree.map(jnp.add, sums, rule(*self._two_years(memory, step, (luck[0], luck[1]))))

        zeros = jnp.zeros_like(memory.multiple)
        sums = jax.lax.fori_loop(0, self.inner, add, Advice(zeros, zeros, zeros))
        return jax.tree.map(lambda total: total / self.inner, sums)

    def _two_years(self, memory: Memory, step: Array, luck: tuple[Values, Values]) -> tuple[State, Year]:
        """The stock as it is forecast to begin year t."""
        f = memory.multiple * as_columns(self.selectivity[step])
        last_year = self._begin(memory, memory.state, step, (memory.residuals[1], 0.0), luck[0])(f)
        state = self.dynamics.next_state(memory.state, last_year, f)
        return state, self._begin(memory, state, step + 1, last_year.memory, luck[1])

    def _begin(self, memory: Memory, state: State, row: Array, outlook: tuple[Values, Values], luck: Values) -> Year:
        def recruit(parents: Array) -> tuple[Array, tuple[Values, Values]]:
            expected = memory.curves(parents)
            factor, (mean, variance) = memory.errors.forecast(row - 1, outlook, luck)
            if self.known is None:
                return expected * factor, (mean, variance)
            is_known, recruits = self.known.is_known[row], self.known.recruits[row]
            mean, variance = jnp.where(is_known, residual(recruits, expected), mean), jnp.where(is_known, 0, variance)
            return jnp.where(is_known, recruits, expected * factor), (mean, variance)

        return self.dynamics.begin_year(state, as_columns(jax.tree.map(lambda trait: trait[row], self.life)), recruit)
