"""The operating model, quarter by quarter. The fleets fish in the third and fourth; spawning begins the fourth."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxfish._bioeconomic import depletion
from jaxfish._bioeconomic.fishery import Fleets, Market, ShortLived, unbiased
from jaxfish._bioeconomic.luck import Luck
from jaxfish._bioeconomic.procedures import Procedure, Season
from jaxfish._engine.summaries import Record, Recorder
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree, static

_REMEMBERED = 10  # years of estimates of catchability


class Management(Pytree):
    procedure: Procedure | None = static()  # None for the TAC
    target_effort: Values
    effort_step: Values
    elasticity: Values  # that the managers assume
    tac_rates: Float[Values, "2"]  # the least and the most TAC for each tonne assessed
    assessment_sd: Values
    survey_sd: Values
    cpue_sd: Values


class Autumn(Pytree):
    """What a year hands to the next."""

    ssb: Values
    biomass: Values
    survivors: Values  # of age 0, at its end
    estimates: Float[Values, "remembered width"]


class Operation(Pytree):
    stock: ShortLived
    natural_mortality: Values
    recruitment_sd: Values
    unfished_ssb: Values
    fleets: Fleets
    market: Market
    discount_rate: Values
    start: Float[Values, " ages"]  # numbers as the autumn before the first year begins
    management: Management

    def years(self, luck: Luck) -> dict[str, Float[Array, "years width"]]:
        ones, stock = jnp.ones_like(luck.price[0]), self.stock
        start, estimates = (
            self.start[:, None] * ones,
            self.fleets.catchability * jnp.tile(ones, (_REMEMBERED, 1)),
        )
        first = Autumn(
            stock.spawning_weight @ start,
            stock.weight @ start,
            start[0] * self._survival,
            estimates,
        )
        return jax.lax.scan(self._year, first, (1 + jnp.arange(len(luck.price)), luck))[1]

    @property
    def _survival(self) -> Array:
        return jnp.exp(-self.natural_mortality / 4)

    def _year(self, last: Autumn, now: tuple[Array, Luck]) -> tuple[Autumn, dict[str, Array]]:
        (year, luck), stock, terms = now, self.stock, self.management
        fleets, market = self.fleets.this_year(luck.fleets), self.market.this_year(luck.market)
        recruits = stock.recruits(last.ssb) * unbiased(self.recruitment_sd, luck.recruitment)
        summer = jnp.array([recruits, last.survivors][: len(stock.weight)]) * self._survival**2
        least, most = terms.tac_rates
        tac = (
            (least + (most - least) * luck.tac)
            * last.biomass
            * unbiased(terms.assessment_sd, luck.assessment)
        )

        def profit(catchability: Values, biomass: Array) -> Array:
            believed = self.fleets._replace(catchability=catchability, elasticity=terms.elasticity)
            return (
                market.revenue(believed.catch(terms.target_effort, biomass))
                - market.cost * terms.target_effort
            )

        def fish(numbers: Array, season: Season) -> tuple[Array, Array, Array, Array]:
            """The effort, its catch, the share that all fleets take, and the numbers that the next quarter has."""
            biomass = stock.weight @ numbers
            if terms.procedure is None:
                effort = fleets.effort_for(
                    jnp.minimum(tac / 2, (1 - fleets.external_rate) * biomass), biomass
                )
            else:
                effort = terms.procedure(season) / 2 + 0 * biomass
                effort = jnp.where(effort >= 0, effort, jnp.nan)
            catch = fleets.catch(effort, biomass)
            taken = jnp.minimum(catch / jnp.maximum(biomass, 1e-300) + fleets.external_rate, 1)
            return effort, catch, taken, numbers * (1 - taken) * self._survival

        survey = stock.weight @ summer * unbiased(terms.survey_sd, luck.survey)
        season = Season(
            3,
            year,
            terms.target_effort,
            terms.effort_step,
            market.cost,
            survey,
            profit(self.fleets.catchability, survey),
        )
        *in_summer, autumn = fish(summer, season)
        log_cpue, caught = depletion.weeks(
            stock.weight @ summer, in_summer[0], fleets, self.natural_mortality
        )
        fit = depletion.fit(
            log_cpue + terms.cpue_sd * luck.cpue, caught, terms.elasticity, self.natural_mortality
        )
        failed = fit.failed | (in_summer[0] == 0)  # a fleet in port has no CPUE
        fitted: dict[str, Any] = {
            "fit_catchability": fit.catchability,
            "fit_biomass": fit.biomass,
            "fit_failed": failed,
        }
        fitted |= {
            "fit_profit": profit(fit.catchability, fit.biomass),
            "usual_catchability": last.estimates.mean(axis=0),
        }
        *in_autumn, left = fish(autumn, replace(season, quarter=4, **fitted))

        effort, catch, taken = map(jnp.add, in_summer, in_autumn)
        estimates = jnp.vstack(
            [jnp.where(failed, self.fleets.catchability, fit.catchability), last.estimates[:-1]]
        )
        ended = Autumn(stock.spawning_weight @ autumn, stock.weight @ autumn, left[0], estimates)
        money = {"revenue": market.revenue(catch, luck.price), "cost": market.cost * effort}
        return ended, {
            "ssb": ended.ssb,
            "effort": effort,
            "catch": catch,
            "exploitation_rate": taken / 2,
            "p_fit_fails": failed,
            **money,
        }


def trials(operation: Operation, luck: Luck, record: Recorder) -> list[Record]:
    """The kernel: each trial's indices."""
    years = operation.years(luck)
    discount = (1 + operation.discount_rate) ** -(1.0 + jnp.arange(len(luck.price)))[:, None]
    revenue, cost = discount * years["revenue"], discount * years["cost"]
    indices = {
        "p_ssb_below_20": years["ssb"][-1] < 0.2 * operation.unfished_ssb,
        "p_ssb_above_50": years["ssb"][-1] >= 0.5 * operation.unfished_ssb,
        "npv": (revenue - cost).sum(axis=0),
        "cv_revenue": _variation(revenue),
        "cv_cost": _variation(cost),
        "p_loss": (revenue < cost).mean(axis=0, dtype=float),
        "losses": jnp.maximum(cost - revenue, 0).sum(axis=0),
    }
    means = {
        name: years[name].mean(axis=0, dtype=float)
        for name in ("effort", "catch", "exploitation_rate", "p_fit_fails")
    }
    return [record(indices | means)]


def _variation(values: Float[Array, "years width"]) -> Float[Array, " width"]:
    return values.std(axis=0, ddof=1) / jnp.maximum(values.mean(axis=0), 1e-300)
