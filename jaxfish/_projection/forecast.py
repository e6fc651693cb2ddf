"""The two-year forecast of the simplified MSE.

When the ABC of year t is set, the manager knows the true numbers of t - 2 and the true F of t - 2
and t - 1. The recruits of t - 1 and t come from the assumed curves. The rule is applied to that
forecast, and its mean catch is the ABC.

The manager has seen the covariates of t - 2, and takes the mean effect of any that are resampled
after that. If regimes switch, the manager keeps to the one that they start in. The manager can
tell released fish from wild ones, and takes the mean of their survival and of any noise in biology.
With replicates of the assessment, the manager has the numbers and the curves of the true one.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxfish._base import limits
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree
from jaxfish._numerics.random import RandomStream
from jaxfish._population.model import PopulationModel
from jaxfish._population.start import AssessedYear, StartingState
from jaxfish._population.state import Population, State, Year
from jaxfish._population.year import Dynamics, as_columns
from jaxfish._projection.advice import Advice, AdviceFunction
from jaxfish._recruitment.curves import Curves
from jaxfish._recruitment.future.deviations import LognormalDeviations
from jaxfish._recruitment.future.known import KnownClasses
from jaxfish._recruitment.future.process import RecruitmentProcess, residual
from jaxfish._recruitment.future.resampling import ResampledDeviations
from jaxfish._recruitment.future.sampler import RecruitmentSampler
from jaxfish._stock.life_history import LifeHistory
from jaxfish._stock.noise import Moment

_YEARS_AHEAD = 2


class YearClass(Pytree):
    """A year's true wild recruits, and the SSB that they came from."""

    recruits: Float[Array, " width"]
    parents: Float[Array, " width"]


class ForecastState(Pytree):
    """What the forecast holds of the true stock when the ABC of year t is set."""

    state: State  # that t - 2 left
    multiple: Float[Array, "*ages width"]  # the F of t - 1, over that year's selectivity
    unseen_class: YearClass  # of t - 1, which the manager will see next year
    seen_class: YearClass  # of t - 2
    iterations: Int[Array, " width"]  # their numbers, which decide the inner random numbers
    replicate: Int[Array, " width"] | None


class _Assumption(NamedTuple):
    """One stock-recruitment relationship that the manager assumes."""

    curves: Curves
    errors: LognormalDeviations | ResampledDeviations
    residual: Array  # of the latest year class that has been seen
    row: int | Array


class _Residual(NamedTuple):
    """The mean and the variance of a year's residual, as the forecast has them."""

    mean: Array
    variance: Array | float


class TwoYearForecast(Pytree):
    """Gives a rule's advice on a forecast, in place of the true stock.

    Its yearly arrays begin with the last assessed year. So row `step` is the year before that of
    the ABC, and row `step + 1` is the year of the ABC.
    """

    dynamics: Dynamics
    before_last: StartingState  # what the year before the last assessed one left
    last_f_factors: Float[Values, "ages replicates"] | None  # of the last assessed year
    process: RecruitmentProcess
    life: LifeHistory
    selectivity: Float[Values, "years ages"]
    known: KnownClasses | None
    added: Float[Values, " years"] | None  # the released fish that recruit
    noise: RandomStream
    inner_members: Int[Values, " inner"] | None  # the curve of each inner iteration, if any
    covariate_factors: Float[Values, "years members"] | None  # the mean of what they multiply by
    covariate_stream: RandomStream | None  # that of the true stock

    @classmethod
    def of(
        cls,
        assumed: PopulationModel,
        selectivity: Float[np.ndarray, "years ages"],
        inner_iterations: np.ndarray | None,
        ssb_memory: int,
        seed: int,
    ) -> "TwoYearForecast":
        """The forecast on an assumed model, for the future years that `selectivity` covers."""
        years = len(selectivity)
        life = jax.tree.map(
            lambda assessed, future: np.vstack([assessed, future]),
            assumed.start.life,
            assumed.life.rows(np.arange(years)),
        )
        known = jax.tree.map(lambda values: np.pad(values[:years], (1, 0)), assumed.process.known)
        factors = assumed.start.replicates
        assessed_year = AssessedYear.of if factors is None else AssessedYear.replicated
        before_last = assessed_year(assumed.stock, assumed.stock.last_year - 1)
        sampler = RecruitmentSampler.of(assumed.process, years, seed)
        covariates = sampler.process.covariates
        return cls(
            dynamics=assumed.dynamics,
            before_last=before_last.end(assumed.dynamics, ssb_memory),
            last_f_factors=None if factors is None else factors.f,
            process=sampler.process._replace(supplied=None, known=None, chain=None, stocking=None),
            life=life,
            selectivity=np.vstack([assumed.start.f, selectivity]),
            known=known,
            added=_added(assumed, years),
            noise=RandomStream.of(seed, "forecast"),
            inner_members=None if inner_iterations is None else _repeated(inner_iterations),
            covariate_factors=covariates and covariates.mean_factor(np.arange(-1, years)),
            covariate_stream=sampler.covariates,
        )

    def with_selectivity(self, future: Float[np.ndarray, "years ages"]) -> "TwoYearForecast":
        return self._replace(selectivity=np.vstack([self.selectivity[0], future]))

    def start(
        self, iterations: Int[Array, " width"], replicate: Int[Array, " width"] | None
    ) -> ForecastState:
        """What is known in the first future year."""
        _, state = self.before_last.for_iterations(len(iterations), replicate)
        multiple = ones = jnp.ones(len(iterations))
        if self.last_f_factors is not None:
            multiple = jnp.asarray(self.last_f_factors)[:, replicate]
        elif replicate is not None:  # whose current F may differ from the estimate's at each age
            multiple = jnp.ones((self.selectivity.shape[1], len(iterations)))
        unused = YearClass(ones, ones)  # the residuals of the assessed years come with the curves
        return ForecastState(state, multiple, unused, unused, iterations, replicate)

    def remember(
        self,
        past: ForecastState,
        state: State,
        population: Population,
        wild: Array,
        multiple: Array,
    ) -> ForecastState:
        """Take note of a true year: its first state, its stock, wild recruits and F."""
        assert population.parents is not None
        if not self.dynamics.keeps_numbers:
            state = state._replace(numbers=None)
        return past._replace(
            state=state,
            multiple=jnp.broadcast_to(multiple, past.multiple.shape),
            unseen_class=YearClass(wild, population.parents),
            seen_class=past.unseen_class,
        )

    def advise(self, past: ForecastState, step: Array, rule: AdviceFunction) -> Advice:
        """The rule's advice, as a weighted mean over the assumed curves.

        The manager never knows which of them an iteration follows.
        """
        weights = self.process.weights / self.process.weights.sum()
        only_assumption = self._assumption(0, past, step) if len(weights) == 1 else None
        members = jnp.arange(len(weights)) if self.inner_members is None else self.inner_members
        weights = weights / jnp.bincount(members, length=len(weights))  # of each single forecast

        def advice_of(number: int | Array) -> Advice:
            assumption = only_assumption or self._assumption(members[number], past, step)
            uniforms = self._uniforms(number, past, step)
            return rule(*self._two_years_ahead(assumption, past, step, *uniforms))

        def add_forecast(number: Array, sums: Advice) -> Advice:
            weight = weights[members[number]]
            return jax.tree.map(lambda total, own: total + weight * own, sums, advice_of(number))

        if len(members) == 1:
            return advice_of(0)
        return jax.lax.fori_loop(0, len(members), add_forecast, _zero_advice(past))

    def _uniforms(
        self, number: int | Array, past: ForecastState, step: Array
    ) -> list[Array | None]:
        """A forecast's own random number for each year ahead. One of mean recruitment has none."""
        if self.inner_members is None:
            return [None] * _YEARS_AHEAD
        first = (step * limits.INNER_ITERATIONS + number) * _YEARS_AHEAD
        return list(self.noise.uniform(first + jnp.arange(_YEARS_AHEAD), past.iterations))

    def _assumption(self, member: int | Array, past: ForecastState, step: Array) -> _Assumption:
        """One assumed curve, with the residual of year t - 2 from it."""
        row = self.process.row(member, past.replicate)
        curves, errors = self.process.of_row(row, past.replicate)
        assessed = jnp.where(step == 0, errors.earlier_residual, errors.last_residual)
        is_assessed = step < _YEARS_AHEAD
        simulated = residual(past.seen_class.recruits, curves(past.seen_class.parents))
        covariates = self.process.covariates
        if covariates is not None and self.covariate_stream is not None:
            seen_step = jnp.maximum(step - _YEARS_AHEAD, 0)[None]
            simulated -= covariates.draw(row, self.covariate_stream, seen_step, past.iterations)[0]
        return _Assumption(curves, errors, jnp.where(is_assessed, assessed, simulated), row)

    def _two_years_ahead(
        self,
        assumption: _Assumption,
        past: ForecastState,
        step: Array,
        first_uniform: Array | None,
        second_uniform: Array | None,
    ) -> tuple[State, Year]:
        """The forecast of the state that t - 1 leaves, and of the stock in year t."""
        f = past.multiple * as_columns(self.selectivity[step])
        seen = _Residual(assumption.residual, variance=0.0)
        year_before = self._begin_year(assumption, past.state, step, seen, first_uniform)
        population = year_before(f)
        state = self.dynamics.next_state(past.state, population, f)
        year = self._begin_year(assumption, state, step + 1, population.memory, second_uniform)
        return state, year

    def _begin_year(
        self,
        assumption: _Assumption,
        state: State,
        row: Array,
        last_residual: _Residual,
        uniform: Array | None,
    ) -> Year:
        """A forecast year. Its recruits are drawn with `uniform`, or else are their mean."""

        def recruit(parents: Array) -> tuple[Array, _Residual]:
            on_curve = assumption.curves(parents)
            if self.covariate_factors is not None:
                on_curve *= self.covariate_factors[row, assumption.row]
            factor, (mean, variance) = assumption.errors.forecast(row - 1, last_residual, uniform)
            added = 0 if self.added is None else self.added[row]
            if self.known is None:
                return on_curve * factor + added, _Residual(mean, variance)

            # A fixed year class takes the place of the forecast one, and its residual is certain.
            is_known = self.known.is_known[row]
            known_recruits = self.known.recruits[row]
            mean = jnp.where(is_known, residual(known_recruits - added, on_curve), mean)
            variance = jnp.where(is_known, 0, variance)
            recruits = jnp.where(is_known, known_recruits, on_curve * factor + added)
            return recruits, _Residual(mean, variance)

        life = as_columns(jax.tree.map(lambda trait: trait[row], self.life))
        return self.dynamics.begin_year(state, life, recruit, Moment(row - 1, {}))


def _added(assumed: PopulationModel, years: int) -> np.ndarray | None:
    """The released fish among the recruits, from the last assessed year on, if any are."""
    stocking = assumed.process.stocking
    assessed = assumed.stock.released[assumed.stock.last_year]
    if stocking is not None:
        return np.append(assessed, stocking.mean_added[:years])
    return np.append(assessed, np.zeros(years)) if assessed else None


def _repeated(counts: Int[np.ndarray, " members"]) -> Int[np.ndarray, " inner"]:
    """The number of each member, as often as its count says."""
    return np.repeat(np.arange(len(counts)), counts)


def _zero_advice(past: ForecastState) -> Advice:
    """The start of a sum of advice."""
    zeros = jnp.zeros_like(past.seen_class.recruits)
    return Advice(zeros, zeros, zeros)
