"""The forecast and the hindcast of Okamura et al. (2020), for an assessed stock.

A delay-difference model stands in for the stock, and is run under each rule.
"""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError, warn, within
from jaxfish._closed_loop.constant_f import MsyPoints, StochasticStock
from jaxfish._closed_loop.delay_difference import HIGHEST_F, Curve, DelayDifference, StockState
from jaxfish._closed_loop.evaluation import RuleEvaluation
from jaxfish._closed_loop.loop import (
    REFIT_INTERVAL,
    RULED_YEARS,
    ManagementErrors,
    ManagementLoop,
    Past,
)
from jaxfish._closed_loop.measures import YEARLY
from jaxfish._closed_loop.points_table import PointsTable
from jaxfish._closed_loop.simulation import LoopSimulation
from jaxfish._closed_loop.strategies import KnownF, Strategy
from jaxfish._closed_loop.trials import (
    RULES,
    Bioparameters,
    CandidateRule,
    check_lags,
    check_levels,
)
from jaxfish._population.model import Model, PopulationModel, population_of
from jaxfish._recruitment.fit import fit_recruitment
from jaxfish._recruitment.fitting.result import RecruitmentFit
from jaxfish._recruitment.future.deviations import LognormalDeviations
from jaxfish._recruitment.relationship import residuals_of
from jaxfish._stock.stock import Stock, assessed_of

_FEWEST_YEARS = 12  # of SSB and recruits
_LONG_SERIES = 20  # from so many years on, the hindcast spans two refits and not one
_HIGHEST_F_AT_AGE = 100  # per year; it stands in for an Fmsy that has no bound


def forecast_rules(
    stock: Stock,
    rules: Iterable[object] = RULES,
    *,
    lags: Iterable[int] = (0, 1),
    replicates: int = 100,
    inner_iterations: int = 1000,
    seed: int = 1,
) -> RuleEvaluation:
    """Show what each rule would do to a stock in the next 50 years, and would have done so far.

    A delay-difference model stands in for the stock. It has the stock's mean survival, and the Fmsy
    and the b ratio of its L1 hockey stick. It lives through the assessed exploitation rates and
    recruitment residuals, so its SSB differs from the assessed one. The managers refit the curve
    every five years, and observe the stock without error.

    Args:
        stock: An assessment by age, with at least 12 years of SSB and recruits.
        rules: The rules to test, in any form that `evaluate_rules` takes.
        lags: 0 sets the ABC from last year's assessment, and 1 from that of the year before.
        replicates: The number of simulations of each forecast. A hindcast needs only one.
        inner_iterations: The iterations of the searches for estimated reference points. The true
            points get ten times as many.
        seed: The seed of the random numbers.

    Returns:
        A `RuleEvaluation` with these `tables`:

        - "forecast": a row for each `lag`, `rule` and `year`, from the last assessed year. It has
          `p_above_target` (SSB above SBmsy), `p_f_above_msy`, and the means `ssb_ratio`,
          `catch_ratio` and `f_ratio`, which are relative to SBmsy, MSY and Fmsy.
        - "hindcast": the same, had the rule begun ten years before the series ends (five, if it is
          shorter than 20 years). The rule "actual" is the assessed exploitation rate.
        - "operating_models": one row, with the model's parameters and its reference points.

    Example:
        >>> evaluation = jf.forecast_rules(stock, ["status_quo", "new2"], lags=[1])
        >>> forecast = evaluation.tables["forecast"]
    """
    plan = ForecastPlan.of(
        stock, rules, lags=lags, replicates=replicates, inner_iterations=inner_iterations, seed=seed
    )
    return plan.run()


@dataclass(frozen=True)
class _RealStockModel:
    """The delay-difference model of an assessed stock, and the years that it has lived through."""

    biology: Bioparameters
    model: DelayDifference
    curve: Curve
    recruitment_sd: float
    start: StockState  # of the year before the first
    years: np.ndarray  # those of the stock-recruitment fit
    f: np.ndarray  # the exploitation rate of each
    residuals: np.ndarray  # of each year's recruitment

    @classmethod
    def of(cls, stock: Stock) -> "_RealStockModel":
        if assessed_of(stock).replicates is not None:
            warn(
                "The forecast in closed loop starts from the estimate, and not from its replicates."
            )
        fit = fit_recruitment(stock, loss="l1")
        assert isinstance(fit, RecruitmentFit)
        years = fit.data.index.to_numpy()
        if len(years) < _FEWEST_YEARS:
            raise InputError(
                f"found {len(years)} years of SSB and recruits, expected at least {_FEWEST_YEARS}",
                "stock",
            )
        hockey_stick = fit.selected
        biology = _bioparameters(population_of(Model(stock, fit)), hockey_stick.a)
        with within("stock"):
            model = biology.model

        history = stock.history
        rates = history["exploitation_rate"].clip(upper=HIGHEST_F)
        year_before = max(years[0] - 1, stock.years[0])
        # The model's unit of biomass is its unfished SSB, so its break point is the b ratio.
        ssb = history["ssb"][year_before] / hockey_stick.b * biology.b_ratio
        return cls(
            biology=biology,
            model=model,
            curve=Curve.conditioned("hockey_stick", model, biology.b_ratio),
            recruitment_sd=hockey_stick.sd,
            start=StockState(ssb, ssb, rates[year_before]),
            years=years,
            f=rates[years].to_numpy(),
            residuals=residuals_of(hockey_stick, fit.data).to_numpy(),
        )

    def management_loop(
        self, points: MsyPoints, strategy: Strategy, lag: int, past_years: int, ruled_years: int
    ) -> ManagementLoop:
        """The loop in which a strategy takes over after the first `past_years` of the series."""
        unknown_years = past_years + ruled_years - len(self.years)
        return ManagementLoop(
            model=self.model,
            curve=self.curve,
            recruitment=LognormalDeviations(self.recruitment_sd, 0.0, 0.0, 0.0),
            points=points,
            past=Past(self.start, self.f[:past_years], is_data=np.ones(past_years, bool)),
            residuals=np.pad(self.residuals, (0, unknown_years), constant_values=np.nan),
            errors=ManagementErrors(),
            lag=lag,
            strategy=strategy,
        )

    def table(self, points: MsyPoints) -> pd.DataFrame:
        """The one row of `operating_models`."""
        row = {
            "survival": self.biology.survival,
            "deterministic_f_msy": self.biology.f_msy,
            "b_ratio": self.biology.b_ratio,
            "growth": self.model.growth,
            "recruitment_sd": self.recruitment_sd,
            **vars(points),
        }
        return pd.DataFrame([row])


def _bioparameters(population: PopulationModel, slope: float) -> Bioparameters:
    """Reduce a model by age, with a hockey stick of this slope, to a delay-difference model's."""
    per_recruit = population.per_recruit()
    current_f = population.current_f
    b_ratio = float(1 / (slope * per_recruit.ssb(0 * current_f)))
    if b_ratio >= 1:
        problem = "its fitted hockey stick cannot replace the stock even without fishing"
        raise InputError(problem, "stock")

    # These are multiples of current F. Either of the first two is NaN if it does not exist.
    f_max = per_recruit.f_max(current_f)
    f_at_break = per_recruit.multiple_at_spr(current_f, np.array([b_ratio]))[0]
    highest = _HIGHEST_F_AT_AGE / current_f.max()
    f_msy_at_age = np.nanmin([f_max, f_at_break, highest]) * current_f
    return Bioparameters(
        name="stock",
        survival=float(np.exp(-per_recruit.life.natural_mortality.mean())),
        f_msy=float(per_recruit.catch(f_msy_at_age) / per_recruit.biomass(f_msy_at_age)),
        b_ratio=b_ratio,
    )


@dataclass(frozen=True)
class ForecastPlan:
    """The checked arguments of `forecast_rules`, with the model that stands in for the stock."""

    stock: _RealStockModel
    rules: list[CandidateRule]
    lags: list[int]
    simulation: LoopSimulation

    @classmethod
    def of(
        cls,
        stock: Stock,
        rules: Iterable[object],
        *,
        lags: Iterable[object],
        replicates: int,
        inner_iterations: int,
        seed: int,
    ) -> "ForecastPlan":
        """Check the arguments of `forecast_rules`, and fit the curve. Nothing is simulated."""
        simulation = LoopSimulation.of(replicates, inner_iterations, seed)
        checked_lags = check_lags(lags)
        candidates = check_levels(CandidateRule, rules, "rules")
        checks.instance(stock, "stock", Stock, "an assessment by age and year")
        return cls(_RealStockModel.of(stock), candidates, checked_lags, simulation)

    def run(self) -> RuleEvaluation:
        """Simulate the forecast and the hindcast."""
        stock = self.stock
        true_stock = StochasticStock.of(stock.model, stock.curve, stock.recruitment_sd, 0.0, 1)
        points = self.simulation.true_points([true_stock]).at(0, 0)
        (table,) = self.simulation.points_tables([stock.model])
        tables = {
            "forecast": self._forecast(points, table),
            "hindcast": self._hindcast(points, table),
            "operating_models": stock.table(points),
        }
        return RuleEvaluation(tables)

    def _forecast(self, points: MsyPoints, table: PointsTable) -> pd.DataFrame:
        strategies = self._strategies(points, table, RULED_YEARS)
        past_years = len(self.stock.years)
        return self._yearly_means(self.simulation, points, strategies, past_years, RULED_YEARS)

    def _hindcast(self, points: MsyPoints, table: PointsTable) -> pd.DataFrame:
        periods = 2 if len(self.stock.years) >= _LONG_SERIES else 1
        ruled_years = periods * REFIT_INTERVAL
        past_years = len(self.stock.years) - ruled_years
        actual = KnownF(self.stock.f[past_years:])
        strategies = [("actual", actual), *self._strategies(points, table, ruled_years)]
        once = replace(self.simulation, replicates=1)  # every residual is known
        return self._yearly_means(once, points, strategies, past_years, ruled_years)

    def _strategies(
        self, points: MsyPoints, table: PointsTable, years: int
    ) -> list[tuple[str, Strategy]]:
        return [(rule.name, rule.strategy(table, points.f_msy, years)) for rule in self.rules]

    def _yearly_means(
        self,
        simulation: LoopSimulation,
        points: MsyPoints,
        strategies: list[tuple[str, Strategy]],
        past_years: int,
        ruled_years: int,
    ) -> pd.DataFrame:
        """A row for each lag, named strategy and year, from the last year of the past."""
        labels = []
        loops = []
        for lag, (name, strategy) in itertools.product(self.lags, strategies):
            labels.append({"lag": lag, "rule": name})
            loops.append(self.stock.management_loop(points, strategy, lag, past_years, ruled_years))
        draws = simulation.draws("stock", past_years + ruled_years)
        results = simulation.run(loops, [draws] * len(loops))

        years = self.stock.years[past_years - 1] + np.arange(ruled_years + 1)
        tables = []
        for label, summaries in zip(labels, results, strict=True):
            means = {name: summaries[name].mean for name in YEARLY}
            tables.append(pd.DataFrame({**label, "year": years, **means}))
        return pd.concat(tables, ignore_index=True)
