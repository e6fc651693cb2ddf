"""The true fishery under a procedure, quarter by quarter.

Recruits arrive in the first quarter. The fleets fish in the third (summer) and the fourth (autumn),
and the stock spawns as the fourth begins. Arrays have the trials on their last axis.
"""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxfish._bioeconomic import depletion
from jaxfish._bioeconomic.components import (
    Fleets,
    Market,
    ShortLivedStock,
    log_sd,
    lognormal_factor,
    survival_to_spawning,
)
from jaxfish._bioeconomic.fishery import (
    EXTERNAL_TIMINGS,
    Fishery,
    assumed_elasticity_of,
    fleets_of,
    market_of,
    stock_of,
    tac_shares_of,
)
from jaxfish._bioeconomic.procedures import AUTUMN, SUMMER, Procedure, Season, may_read_the_fit
from jaxfish._bioeconomic.random_inputs import RandomInputs
from jaxfish._engine.summaries import Record, Recorder
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._stock.mortality import Mortality

_REMEMBERED_YEARS = 10  # of estimates of the catchability


class Management(Pytree):
    """The procedure, and what the managers assume. The sds are those of log errors."""

    procedure: Procedure | None = static()  # None for the TAC
    target_effort: float
    effort_step: float
    catchability: float  # the assumed one
    elasticity: float  # the assumed one
    tac_rates: Float[np.ndarray, "2"]  # the fleet's least and most TAC for each tonne assessed
    assessment_sd: float
    survey_sd: float
    cpue_sd: float

    @classmethod
    def of(
        cls, fishery: Fishery, procedure: Procedure | None, target_effort: float
    ) -> "Management":
        f_target = np.float64(fishery.f_target or 0)
        mortality = Mortality.of(f_target, np.float64(fishery.natural_mortality))
        return cls(
            procedure=procedure,
            target_effort=target_effort,
            effort_step=float(fishery.effort_step),
            catchability=float(fishery.catchability),
            elasticity=assumed_elasticity_of(fishery),
            tac_rates=mortality.caught("baranov") * np.array(tac_shares_of(fishery)),
            assessment_sd=log_sd(fishery.assessment_cv),
            survey_sd=log_sd(fishery.survey_cv or 0),
            cpue_sd=log_sd(fishery.cpue_cv or 0),
        )

    def tac(self, last_biomass: Array, inputs: RandomInputs) -> Array:
        """The fleet's TAC for a year, from an assessment of last autumn's biomass."""
        least, most = self.tac_rates
        rate = least + (most - least) * inputs.tac
        return rate * last_biomass * lognormal_factor(self.assessment_sd, inputs.assessment)


class _YearEnd(NamedTuple):
    """What a year hands to the next."""

    ssb: Float[Array, " width"]  # as its autumn begins
    biomass: Float[Array, " width"]  # then too
    survivors: Float[Array, " width"]  # the fish of age 0 at its end
    catchabilities: Float[Array, "remembered width"]  # the managers' estimates, the latest first


class _SeasonOutcome(NamedTuple):
    biomass: Float[Array, " width"]  # as it begins
    effort: Float[Array, " width"]
    catch: Float[Array, " width"]
    exploitation_rate: Float[Array, " width"]  # by all fleets
    numbers_after: Float[Array, "ages width"]  # as the next quarter begins


class _YearOutcome(NamedTuple):
    ssb: Float[Array, " width"]
    biomass: Float[Array, " width"]  # the mean of the two seasons
    effort: Float[Array, " width"]
    catch: Float[Array, " width"]
    exploitation_rate: Float[Array, " width"]  # the mean of the two seasons
    revenue: Float[Array, " width"]
    cost: Float[Array, " width"]
    fit_failed: Bool[Array, " width"]


class OperatingModel(Pytree):
    """A fishery and its management: one cell of the grid."""

    stock: ShortLivedStock
    recruitment_sd: float
    fleets: Fleets
    external_shares: Float[np.ndarray, "2"]  # of the other fleets' rate, in summer and in autumn
    market: Market
    discount_rate: float
    start: Float[np.ndarray, " ages"]  # the numbers as the autumn before the first year begins
    management: Management

    @classmethod
    def of(
        cls, fishery: Fishery, procedure: Procedure | None, target_effort: float
    ) -> "OperatingModel":
        stock = stock_of(fishery)
        survival = survival_to_spawning(stock.natural_mortality, stock.ages)
        return cls(
            stock=stock,
            recruitment_sd=float(fishery.recruitment_sd),
            fleets=fleets_of(fishery),
            external_shares=np.array(EXTERNAL_TIMINGS[fishery.external_timing]),
            market=market_of(fishery),
            discount_rate=float(fishery.discount_rate),
            start=fishery.start * stock.unfished_recruits * survival,
            management=Management.of(fishery, procedure, target_effort),
        )

    def with_assumed_catch_at(self, biomass: float) -> "OperatingModel":
        """With the true catchability at which this biomass gives the catch that managers expect."""
        excess = self.fleets.elasticity - self.management.elasticity
        catchability = self.management.catchability / biomass**excess
        return self._replace(fleets=self.fleets._replace(catchability=catchability))

    def run(self, inputs: RandomInputs) -> _YearOutcome:
        """The outcomes of all the years, which are on the first axis of each array."""
        years, width = inputs.price.shape
        numbers = self.start[:, None] * jnp.ones(width)
        before_the_first = _YearEnd(
            ssb=self.stock.spawning_weight @ numbers,
            biomass=self.stock.weight @ numbers,
            survivors=numbers[0] * self._quarterly_survival,
            catchabilities=jnp.full((_REMEMBERED_YEARS, width), self.management.catchability),
        )
        _, outcomes = jax.lax.scan(self._year, before_the_first, (1 + jnp.arange(years), inputs))
        return outcomes

    @property
    def _quarterly_survival(self) -> Array:
        return jnp.exp(-self.stock.natural_mortality / 4)

    def _year(
        self, last: _YearEnd, year_and_inputs: tuple[Array, RandomInputs]
    ) -> tuple[_YearEnd, _YearOutcome]:
        year, inputs = year_and_inputs
        stock = self.stock
        fleets = self.fleets.this_year(inputs.fleets)
        market = self.market.this_year(inputs.market)
        tac = self.management.tac(last.biomass, inputs)

        # Winter and spring.
        recruits = stock.recruits(last.ssb)
        recruits = recruits * lognormal_factor(self.recruitment_sd, inputs.recruitment)
        first_numbers = jnp.array([recruits, last.survivors][: stock.ages])
        summer_numbers = first_numbers * self._quarterly_survival**2
        summer_biomass = stock.weight @ summer_numbers

        # Summer.
        known = self._surveyed(year, summer_biomass, market, inputs)
        summer = self._season(summer_numbers, fleets.over(self.external_shares[0]), tac, known)

        # Autumn.
        known = replace(known, quarter=AUTUMN)
        if may_read_the_fit(self.management.procedure):
            fit = self._depletion_fit(summer_biomass, summer.effort, fleets, inputs)
            known = replace(
                known,
                fit_catchability=fit.catchability,
                fit_biomass=fit.biomass,
                fit_profit=self._expected_profit(market, fit.catchability, fit.biomass),
                fit_failed=fit.failed,
                usual_catchability=last.catchabilities.mean(axis=0),
            )
            has_estimate = (summer.effort > 0) & jnp.isfinite(fit.catchability)
            estimate = jnp.where(has_estimate, fit.catchability, self.management.catchability)
            catchabilities = jnp.vstack([estimate, last.catchabilities[:-1]])
            fit_failed = fit.failed
        else:
            catchabilities = last.catchabilities
            fit_failed = jnp.zeros_like(summer_biomass, dtype=bool)
        autumn = self._season(
            summer.numbers_after, fleets.over(self.external_shares[1]), tac, known
        )

        end = _YearEnd(
            ssb=stock.spawning_weight @ summer.numbers_after,
            biomass=autumn.biomass,
            survivors=autumn.numbers_after[0],
            catchabilities=catchabilities,
        )
        effort = summer.effort + autumn.effort
        catch = summer.catch + autumn.catch
        return end, _YearOutcome(
            ssb=end.ssb,
            biomass=(summer.biomass + autumn.biomass) / 2,
            effort=effort,
            catch=catch,
            exploitation_rate=(summer.exploitation_rate + autumn.exploitation_rate) / 2,
            revenue=market.revenue(catch, inputs.price),
            cost=market.cost * effort,
            fit_failed=fit_failed,
        )

    def _season(self, numbers: Array, fleets: Fleets, tac: Array, known: Season) -> _SeasonOutcome:
        """A quarter of fishing, on half of the year's TAC or of the procedure's yearly effort."""
        biomass = self.stock.weight @ numbers
        procedure = self.management.procedure
        if procedure is None:
            effort = fleets.effort_for(jnp.minimum(tac / 2, fleets.available(biomass)), biomass)
        else:
            effort = procedure(known) / 2 + 0 * biomass  # one for each trial
            effort = jnp.where(effort >= 0, effort, jnp.nan)  # a negative one must be noticed
        catch = fleets.catch(effort, biomass)
        rate = jnp.minimum(catch / jnp.maximum(biomass, 1e-300) + fleets.external_rate, 1)
        survivors = numbers * (1 - rate) * self._quarterly_survival
        return _SeasonOutcome(biomass, effort, catch, rate, survivors)

    def _surveyed(
        self, year: Array, biomass: Array, market: Market, inputs: RandomInputs
    ) -> Season:
        """What the managers know as the summer begins."""
        survey = biomass * lognormal_factor(self.management.survey_sd, inputs.survey)
        return Season(
            quarter=SUMMER,
            year=year,
            target_effort=jnp.asarray(self.management.target_effort),
            effort_step=jnp.asarray(self.management.effort_step),
            cost=market.cost,
            survey_biomass=survey,
            survey_profit=self._expected_profit(market, self.management.catchability, survey),
        )

    def _depletion_fit(
        self, biomass: Array, effort: Array, fleets: Fleets, inputs: RandomInputs
    ) -> depletion.DepletionFit:
        """The managers' fit to the CPUE that this summer's biomass and effort give."""
        natural_mortality = self.stock.natural_mortality
        log_cpue, caught = depletion.weeks(biomass, effort, fleets, natural_mortality)
        observed = log_cpue + self.management.cpue_sd * inputs.cpue
        fit = depletion.fit(observed, caught, self.management.elasticity, natural_mortality)
        return fit._replace(failed=fit.failed | (effort == 0))  # a fleet in port has no CPUE

    def _expected_profit(self, market: Market, catchability: Values, biomass: Array) -> Array:
        """The profit of a year at the target effort, as the managers reckon it."""
        effort = self.management.target_effort
        assumed = self.fleets._replace(
            catchability=catchability, elasticity=self.management.elasticity
        )
        return market.profit(assumed.catch(effort, biomass), effort)


def run_trials(model: OperatingModel, inputs: RandomInputs, record: Recorder) -> list[Record]:
    """The kernel: each trial's indices of performance."""
    years = model.run(inputs)
    year_numbers = 1.0 + jnp.arange(len(inputs.price))
    discount = (1 + model.discount_rate) ** -year_numbers[:, None]
    revenue = discount * years.revenue
    cost = discount * years.cost
    last_ssb = years.ssb[-1]
    indices = {
        "p_ssb_below_20": last_ssb < 0.2 * model.stock.unfished_ssb,
        "p_ssb_above_50": last_ssb >= 0.5 * model.stock.unfished_ssb,
        "npv": (revenue - cost).sum(axis=0),
        "cv_revenue": _coefficient_of_variation(revenue),
        "cv_cost": _coefficient_of_variation(cost),
        "p_loss": (revenue < cost).mean(axis=0, dtype=float),
        "losses": jnp.maximum(cost - revenue, 0).sum(axis=0),
        "biomass": years.biomass.mean(axis=0),
        "effort": years.effort.mean(axis=0),
        "catch": years.catch.mean(axis=0),
        "exploitation_rate": years.exploitation_rate.mean(axis=0),
        "p_fit_fails": years.fit_failed.mean(axis=0, dtype=float),
    }
    return [record(indices)]


def _coefficient_of_variation(values: Float[Array, "years width"]) -> Float[Array, " width"]:
    return values.std(axis=0, ddof=1) / jnp.maximum(values.mean(axis=0), 1e-300)
