"""How the managers set a year's catch from what they have observed, in one replicate.

A strategy that reads data has two steps. `estimate` runs at every refit, and `abc` runs every year
on the latest estimates.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxfish._closed_loop.constant_f import MsyPoints
from jaxfish._closed_loop.delay_difference import HIGHEST_F, DelayDifference, StockState
from jaxfish._closed_loop.points_table import PointsTable
from jaxfish._closed_loop.refit import Refit, refit
from jaxfish._numerics.median import quantile
from jaxfish._numerics.pytree import Pytree
from jaxfish._recruitment.future.deviations import LognormalDeviations
from jaxfish._rules.control import ControlFunction, fmed_limit, sliding_scale


class ObservedSeries(NamedTuple):
    """For each year: the observed SSB of its parents, its recruits, and whether both are known."""

    ssb: Float[Array, " years"]
    recruits: Float[Array, " years"]
    used: Bool[Array, " years"]

    def first(self, years: int) -> "ObservedSeries":
        return ObservedSeries(self.ssb[:years], self.recruits[:years], self.used[:years])

    def quantile(self, values: Float[Array, " years"], level: float) -> Array:
        """A quantile over the years that are known."""
        return quantile(values, self.used, level)


class Observations(NamedTuple):
    """What the managers know when they set one year's ABC."""

    series: ObservedSeries
    assessed_year: Array  # the latest, as an index of the series
    assessed_state: StockState  # of that year, with its observation error
    lag: int  # 1 if a year lies between the assessed one and that of the ABC, and else 0
    last_catch: Array  # of the year before that of the ABC

    def forecast(
        self,
        model: DelayDifference,
        curve: Callable[[Array], Array],
        factors: tuple[Array | float, Array | float],
    ) -> tuple[Array, Array]:
        """The biomass in the ABC's year, and the SSB that last year's F would leave of it.

        `factors` multiply the curve's recruits in the two years after the assessed one. With a lag,
        the stock is carried through the first of them, of which only the catch is known.
        """
        assessed = self.assessed_state
        one_year_on = model.biomass(assessed, curve(assessed.ssb) * factors[0])
        f_between = jnp.minimum(self.last_catch / one_year_on, HIGHEST_F)
        between = assessed.after_fishing(one_year_on, f_between)
        two_years_on = model.biomass(between, curve(between.ssb) * factors[1])

        biomass = jnp.where(self.lag, two_years_on, one_year_on)
        last_f = jnp.where(self.lag, between.f, assessed.f)
        return biomass, biomass * (1 - last_f)


class KnownF(Pytree):
    """Takes a set share of the true biomass each year. It needs no data and makes no errors."""

    f: Float[np.ndarray, " ruled_years"]


class StatusQuo(Pytree):
    """Japan's earlier rule, which fits no curve: F = beta x min(SSB / limit, 1) x Fmed."""

    beta: float

    def estimate(self, model: DelayDifference, series: ObservedSeries) -> Array:
        """The limit."""
        return fmed_limit(series.quantile, series.recruits, series.ssb)

    def abc(
        self, model: DelayDifference, observations: Observations, limit: Array, year: Array
    ) -> Array:
        """Both the forecast and Fmed follow the median recruits per SSB, which is taken yearly."""
        series = observations.series
        recruits_per_ssb = series.quantile(series.recruits / series.ssb, 0.5)
        biomass, ssb = observations.forecast(model, lambda ssb: recruits_per_ssb * ssb, (1.0, 1.0))
        f_med = model.f_at(1 / recruits_per_ssb)
        return biomass * sliding_scale(ssb, self.beta, limit, 0.0, f_med)


class CurveEstimates(NamedTuple):
    """A refitted hockey stick, and the reference points that follow from it."""

    fit: Refit
    points: MsyPoints


class FittedRule(Pytree):
    """A rule that gives F / Fmsy, on the reference points of a refitted hockey stick."""

    control: ControlFunction
    beta: float
    table: PointsTable

    def estimate(self, model: DelayDifference, series: ObservedSeries) -> CurveEstimates:
        fit = refit(*series)
        return CurveEstimates(fit, self.table(model, fit.curve, fit.sd, fit.rho))

    def abc(
        self,
        model: DelayDifference,
        observations: Observations,
        estimates: CurveEstimates,
        year: Array,
    ) -> Array:
        """`year` counts the years under the rule, from 1."""
        fit, points = estimates
        factors = _mean_recruitment_factors(fit, observations)
        biomass, ssb = observations.forecast(model, fit.curve, factors)
        control = self.control.with_numbers(vars(points))
        f_ratio = control(ssb[None], year, self.beta)[0]
        return biomass * points.f_msy * f_ratio


def _mean_recruitment_factors(fit: Refit, observations: Observations) -> tuple[Array, Array]:
    """The mean of exp(deviation) in the two years after the assessed one, given its residual."""
    series = observations.series
    year = observations.assessed_year
    residual = jnp.log(series.recruits[year] / fit.curve(series.ssb[year]))
    deviations = LognormalDeviations(fit.sd, fit.rho, 0, 0)
    first, outlook = deviations.forecast(0, (residual, 0.0), None)
    second, _ = deviations.forecast(1, outlook, None)
    return first, second


Strategy: TypeAlias = KnownF | StatusQuo | FittedRule
