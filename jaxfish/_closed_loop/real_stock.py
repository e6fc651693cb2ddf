"""The forecast and the hindcast of Okamura et al. (2020): a delay-difference model of a real stock, under each rule."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError, within
from jaxfish._closed_loop.delay_difference import MOST_F, Curve, DelayDifference, Fished
from jaxfish._closed_loop.evaluation import YEARLY, Effort, RuleEvaluation, check_lags
from jaxfish._closed_loop.factorial import YEARS
from jaxfish._closed_loop.harvested import Population
from jaxfish._closed_loop.loop import PERIOD, Errors, Past, Trial
from jaxfish._closed_loop.trials import RULES, TrialRule, each_of
from jaxfish._population.model import Model, PopulationModel, population_of
from jaxfish._recruitment.fit import RecruitmentFit, fit_recruitment
from jaxfish._recruitment.future.deviations import Lognormal
from jaxfish._recruitment.relationship import residuals_of
from jaxfish._stock.stock import Stock

_FEWEST_YEARS, _LONG = (
    12,
    20,
)  # of a series; from the latter on, the hindcast has ten years and not five


def forecast_rules(
    stock: Stock,
    rules: Iterable[Any] = RULES,
    *,
    lags: Iterable[int] = (0, 1),
    replicates: int = 100,
    inner_iterations: int = 1000,
    seed: int = 1,
) -> RuleEvaluation:
    """What each rule would do to this stock in the next 50 years, and would have done in the last ten.

    The stock stands in as a delay-difference model with its survival, Fmsy and b ratio, which lives through its
    assessed exploitation rates and recruitment residuals. The other arguments are those of `evaluate_rules`.
    """
    plan = ForecastPlan.of(
        stock, rules, lags=lags, replicates=replicates, inner_iterations=inner_iterations, seed=seed
    )
    return plan.run()


@dataclass(frozen=True)
class ForecastPlan:
    """The checked arguments of `forecast_rules`, and the model that stands in for the stock."""

    stock: Stock
    fit: RecruitmentFit
    figures: dict[str, float]
    model: DelayDifference
    rules: list[TrialRule]
    lags: list[int]
    effort: Effort

    @classmethod
    def of(
        cls,
        stock: Stock,
        rules: Iterable[Any],
        *,
        lags: Iterable[int],
        replicates: int,
        inner_iterations: int,
        seed: int,
    ) -> "ForecastPlan":
        """Check the arguments of `forecast_rules`, and fit the curve. Nothing is simulated."""
        effort, lags, rules = (
            Effort.of(replicates, inner_iterations, seed),
            check_lags(lags),
            each_of(TrialRule, rules, "rules"),
        )
        checks.instance(stock, "stock", Stock, "an assessment by age and year")
        fit = fit_recruitment(stock, loss="l1")
        assert isinstance(fit, RecruitmentFit)
        if len(fit.data) < _FEWEST_YEARS:
            raise InputError(
                f"found {len(fit.data)} years of SSB and recruits, expected at least {_FEWEST_YEARS}",
                "stock",
            )
        figures = _summed_up(population_of(Model(stock, fit)), fit.selected.a)
        with within("stock"):
            model = DelayDifference.conditioned(*figures.values())
        return cls(stock, fit, figures, model, rules, lags, effort)

    def run(self) -> RuleEvaluation:
        """Simulate the forecast and the hindcast."""
        stock, fit, figures, model = self.stock, self.fit, self.figures, self.model
        rules, lags, effort = self.rules, self.lags, self.effort
        years, sd = fit.data.index.to_numpy(), fit.selected.sd
        curve = Curve.conditioned("hockey_stick", model, figures["b_ratio"])
        points = effort.true_stocks([Population.of(model, curve, sd, 0.0, 1)]).points(
            Effort.TRUE_STEPS
        )
        points, (table,) = jax.tree.map(lambda values: values[0, 0], points), effort.tables([model])

        history, residuals = stock.history, residuals_of(fit.selected, fit.data).to_numpy()
        rates, year_before = (
            history["exploitation_rate"].clip(upper=MOST_F),
            max(years[0] - 1, stock.years[0]),
        )
        ssb = history["ssb"][year_before] / fit.selected.b * figures["b_ratio"]
        start, f = Fished(ssb, ssb, rates[year_before]), rates[years].to_numpy()

        def under(
            rules: list[TrialRule], past_years: int, ruled_f: np.ndarray, effort: Effort
        ) -> pd.DataFrame:
            all_years, cases = past_years + len(ruled_f), list(itertools.product(lags, rules))
            known = np.pad(residuals, (0, all_years - len(residuals)), constant_values=np.nan)
            past, truth = (
                Past(start, f[:past_years], np.ones(past_years, bool), known),
                (model, curve, Lognormal(sd, 0.0, 0.0, 0.0), points),
            )
            trials = [
                Trial(
                    *truth,
                    past,
                    Errors(0.0, 0.0, 1.0, 0.0),
                    lag,
                    table if rule.kind == "fitted" else None,
                    rule.kind,
                    rule.control,
                    rule.beta,
                    ruled_f,
                )
                for lag, rule in cases
            ]
            calendar = years[past_years - 1] + np.arange(len(ruled_f) + 1)
            results = effort.run(trials, [effort.luck("stock", all_years)] * len(trials))
            return pd.concat(
                [
                    pd.DataFrame(
                        {
                            "lag": lag,
                            "rule": rule.name,
                            "year": calendar,
                            **{name: result[name].mean for name in YEARLY},
                        }
                    )
                    for (lag, rule), result in zip(cases, results, strict=True)
                ],
                ignore_index=True,
            )

        back, actual = (
            PERIOD * (2 if len(years) >= _LONG else 1),
            TrialRule("actual", "actual", None, 1.0),
        )
        conditioned = {**figures, "growth": model.growth, "recruitment_sd": sd, **vars(points)}
        return RuleEvaluation(
            {
                "forecast": under(rules, len(years), np.zeros(YEARS), effort),
                "hindcast": under(
                    [actual, *rules], len(years) - back, f[-back:], replace(effort, replicates=1)
                ),
                "operating_models": pd.DataFrame([conditioned]),
            }
        )


def _summed_up(model: PopulationModel, slope: float) -> dict[str, float]:
    """The three numbers of an operating model, from the biology and the selectivity of the last five years."""
    one, f = model.per_recruit(), model.current_f
    b_ratio = float(1 / (slope * one.ssb(0 * f)))
    if b_ratio >= 1:
        raise InputError(
            "its fitted hockey stick cannot replace the stock even without fishing", "stock"
        )
    multiple = np.nanmin(
        [one.f_max(f), one.multiple_at_spr(f, np.array([b_ratio]))[0], 100 / f.max()]
    )
    f_msy = float(one.catch(multiple * f) / one.biomass(multiple * f))
    return {
        "survival": float(np.exp(-one.life.natural_mortality.mean())),
        "deterministic_f_msy": f_msy,
        "b_ratio": b_ratio,
    }
