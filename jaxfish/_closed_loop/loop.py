"""The management loop: observe, refit, advise, fish.

A year is an index that counts from 0, the first of the past. The years under the rule follow on
those of the past.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxfish._closed_loop.constant_f import MsyPoints
from jaxfish._closed_loop.delay_difference import HIGHEST_F, Curve, DelayDifference, StockState
from jaxfish._closed_loop.measures import replicate_measures, yearly_measures
from jaxfish._closed_loop.refit import refit
from jaxfish._closed_loop.strategies import (
    FittedRule,
    KnownF,
    Observations,
    ObservedSeries,
    StatusQuo,
    Strategy,
)
from jaxfish._engine.summaries import Record, Recorder
from jaxfish._numerics.pytree import Pytree
from jaxfish._numerics.random import RandomStream
from jaxfish._recruitment.future.deviations import LognormalDeviations

RULED_YEARS = 50  # but for a hindcast
REFIT_INTERVAL = 5  # years
RANDOM_PURPOSES = ("recruitment", "observation", "abc")  # in the order of a replicate's normals

_LEAD = 2  # the entries of a trajectory before year 0, which hold the state at the start
_LINEAR = 0.99  # a break beyond this share of the highest SSB shows no density dependence


class ManagementErrors(Pytree):
    """What keeps the managers from the truth. The sds are those of logarithms."""

    observation_sd: float = 0.0  # of the observed SSB
    observation_rho: float = 0.0
    bias: float = 1.0  # the factor on every observed SSB
    abc_sd: float = 0.0  # of the catch around the rule's ABC


class Past(Pytree):
    """The years before the rule."""

    start: StockState
    f: Float[np.ndarray, " past_years"]
    is_data: Bool[np.ndarray, " past_years"]  # whether the managers' fits use the year


class _Trajectory(NamedTuple):
    """The true stock of one replicate, as far as it has run. Year t is at entry t + _LEAD."""

    ssb: Float[Array, " entries"]
    f: Float[Array, " entries"]
    catch: Float[Array, " entries"]
    recruits: Float[Array, " entries"]

    @classmethod
    def starting_from(cls, start: StockState, years: int) -> "_Trajectory":
        blank = jnp.zeros(_LEAD + years)
        ssb = blank.at[:_LEAD].set(jnp.array([start.ssb_before, start.ssb]))
        return cls(ssb, blank.at[_LEAD - 1].set(start.f), blank, blank)

    def state(self, year: Array) -> StockState:
        entry = year + _LEAD
        return StockState(self.ssb[entry], self.ssb[entry - 1], self.f[entry])

    def with_year(
        self, year: Array, *, ssb: Array, f: Array, catch: Array, recruits: Array
    ) -> "_Trajectory":
        entry = year + _LEAD
        return _Trajectory(
            self.ssb.at[entry].set(ssb),
            self.f.at[entry].set(f),
            self.catch.at[entry].set(catch),
            self.recruits.at[entry].set(recruits),
        )


class _RandomFactors(NamedTuple):
    """The lognormal factors of one replicate."""

    recruitment: Float[Array, " years"]  # the recruits over the curve's
    observation: Float[Array, " entries"]  # the observed SSB over the true one
    abc: Float[Array, " years"]  # the catch over the rule's ABC


class ManagementLoop(Pytree):
    """A true stock, its past, and the strategy that then manages it: one cell of the grid."""

    model: DelayDifference
    curve: Curve
    recruitment: LognormalDeviations
    points: MsyPoints  # the true ones
    past: Past
    # The known residuals of recruitment, and NaN where they are drawn. It spans the whole run.
    residuals: Float[np.ndarray, " years"]
    errors: ManagementErrors
    lag: int  # the years between the latest assessed one and that of the ABC
    strategy: Strategy

    @property
    def years(self) -> int:
        return len(self.residuals)

    @property
    def past_years(self) -> int:
        return len(self.past.f)

    def replicate(self, normals: Float[Array, "3 years"]) -> tuple[_Trajectory, Array]:
        """Run all the years. Also say whether the first fit shows no density dependence."""
        factors = self._random_factors(normals)
        trajectory = _Trajectory.starting_from(self.past.start, self.years)
        trajectory = self._fish_at(self.past.f, 0, trajectory, factors)
        if isinstance(self.strategy, KnownF):
            trajectory = self._fish_at(self.strategy.f, self.past_years, trajectory, factors)
            return trajectory, jnp.array(False)
        return self._manage(self.strategy, trajectory, factors)

    def _fish_at(
        self, f: np.ndarray, first_year: int, trajectory: _Trajectory, factors: _RandomFactors
    ) -> _Trajectory:
        """Run a year for each of these Fs."""

        def one_year(step: Array, trajectory: _Trajectory) -> _Trajectory:
            year = first_year + step
            return self._year(trajectory, factors, year, lambda biomass: f[step] * biomass)

        return jax.lax.fori_loop(0, len(f), one_year, trajectory)

    def _manage(
        self, strategy: StatusQuo | FittedRule, past: _Trajectory, factors: _RandomFactors
    ) -> tuple[_Trajectory, Array]:
        """Run the years under the rule, with a refit at the start of each period."""

        def one_period(trajectory: _Trajectory, first_year: Array) -> tuple[_Trajectory, Any]:
            series = self._observed_series(trajectory, factors, first_year)
            # No fit ever sees the last period, so leaving it out saves work.
            estimates: Any = strategy.estimate(
                self.model, series.first(self.years - REFIT_INTERVAL)
            )

            def one_year(step: Array, trajectory: _Trajectory) -> _Trajectory:
                year = first_year + step
                observations = self._observations(trajectory, factors, year)
                abc = strategy.abc(self.model, observations, estimates, year - self.past_years + 1)
                return self._year(trajectory, factors, year, lambda _: abc * factors.abc[year])

            return jax.lax.fori_loop(0, REFIT_INTERVAL, one_year, trajectory), estimates

        refit_years = jnp.arange(self.past_years, self.years, REFIT_INTERVAL)
        trajectory, all_estimates = jax.lax.scan(one_period, past, refit_years)

        first_series = self._observed_series(past, factors, self.past_years).first(self.past_years)
        if isinstance(strategy, FittedRule):
            first_break = all_estimates.fit.b[0]
        else:
            first_break = refit(*first_series).b
        highest_ssb = jnp.max(first_series.ssb * first_series.used)
        return trajectory, first_break > _LINEAR * highest_ssb

    def _year(
        self,
        trajectory: _Trajectory,
        factors: _RandomFactors,
        year: Array,
        wanted_catch: Callable[[Array], Array],
    ) -> _Trajectory:
        """Add a year of the true stock. `wanted_catch` is a function of its biomass."""
        last = trajectory.state(year - 1)
        recruits = self.curve(last.ssb) * factors.recruitment[year]
        biomass = self.model.biomass(last, recruits)
        f = jnp.minimum(wanted_catch(biomass) / jnp.maximum(biomass, 1e-300), HIGHEST_F)
        ssb = last.after_fishing(biomass, f).ssb
        return trajectory.with_year(year, ssb=ssb, f=f, catch=f * biomass, recruits=recruits)

    def _observed_series(
        self, trajectory: _Trajectory, factors: _RandomFactors, year: Array | int
    ) -> ObservedSeries:
        """The SSB and the recruits as they are known when this year's ABC is set."""
        ruled_years = self.years - self.past_years
        is_data = jnp.pad(self.past.is_data, (0, ruled_years), constant_values=True)
        is_assessed = jnp.arange(self.years) < year - self.lag
        observed_ssb = trajectory.ssb * factors.observation
        return ObservedSeries(
            ssb=jnp.maximum(observed_ssb[_LEAD - 1 : -1], 1e-30),
            recruits=jnp.maximum(trajectory.recruits[_LEAD:], 1e-30),
            used=is_data & is_assessed,
        )

    def _observations(
        self, trajectory: _Trajectory, factors: _RandomFactors, year: Array
    ) -> Observations:
        """What is known when this year's ABC is set. The latest error scales the whole state."""
        assessed_year = year - 1 - self.lag
        true = trajectory.state(assessed_year)
        error = factors.observation[assessed_year + _LEAD]
        return Observations(
            series=self._observed_series(trajectory, factors, year),
            assessed_year=assessed_year,
            assessed_state=StockState(true.ssb * error, true.ssb_before * error, true.f),
            lag=self.lag,
            last_catch=trajectory.catch[year - 1 + _LEAD],
        )

    def _random_factors(self, normals: Float[Array, "3 years"]) -> _RandomFactors:
        """From standard normals. Those of recruitment and of observation follow an AR(1)."""
        errors = self.errors
        innovation_sd = errors.observation_sd * jnp.sqrt(1 - errors.observation_rho**2)
        observation = LognormalDeviations(innovation_sd, errors.observation_rho, 0, 0)

        def one_year(
            last: tuple[Array, Array], inputs: tuple[Array, Array, Array]
        ) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
            last_residual, last_error = last
            recruitment_normal, observation_normal, known = inputs
            drawn = self.recruitment.next(last_residual, recruitment_normal)
            residual = jnp.where(jnp.isnan(known), drawn, known)
            deviation = jnp.where(jnp.isnan(known), drawn - self.recruitment.bias, known)
            error = observation.next(last_error, observation_normal)
            return (residual, error), (deviation, error)

        start = (jnp.zeros(()), jnp.zeros(()))
        inputs = (normals[0], normals[1], jnp.asarray(self.residuals))
        _, by_year = jax.lax.scan(one_year, start, inputs)
        deviations, observation_errors = by_year
        return _RandomFactors(
            recruitment=jnp.exp(deviations),
            observation=errors.bias * jnp.exp(jnp.pad(observation_errors, (_LEAD, 0))),
            abc=jnp.exp(errors.abc_sd * normals[2]),
        )


def standard_normals(
    source: tuple[tuple[RandomStream, ...], np.ndarray], replicates: np.ndarray
) -> list[Float[np.ndarray, "years width"]]:
    """The sampler: an array for each of RANDOM_PURPOSES, from its own stream."""
    streams, years = source
    return [stream.normal(years, replicates) for stream in streams]


def run_replicates(
    loop: ManagementLoop, normals: list[Float[Array, "years width"]], record: Recorder
) -> list[Record]:
    """The kernel: each replicate's years, from the last before the rule, and its measures."""
    trajectories, is_linear = jax.vmap(loop.replicate, in_axes=-1)(jnp.array(normals))
    ssb = trajectories.ssb[:, _LEAD:].T / loop.points.target
    catch = trajectories.catch[:, _LEAD:].T / loop.points.msy
    f = trajectories.f[:, _LEAD:].T / loop.points.f_msy

    shown = slice(loop.past_years - 1, None)
    by_year = yearly_measures(ssb[shown], catch[shown], f[shown])
    overall = replicate_measures(ssb, catch, loop.past_years, is_linear)
    return [jax.vmap(record)(by_year), record(overall)]
