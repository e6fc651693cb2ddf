"""Tests rules on every combination of models, histories, uncertainties and lags."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxfish._base import checks
from jaxfish._base.errors import InputError, within
from jaxfish._closed_loop.constant_f import HISTORY_YEARS
from jaxfish._closed_loop.delay_difference import DelayDifference
from jaxfish._closed_loop.evaluation import RuleEvaluation
from jaxfish._closed_loop.factorial_tables import (
    FactorialCase,
    FactorialCellResult,
    factorial_tables,
)
from jaxfish._closed_loop.loop import RULED_YEARS, ManagementLoop
from jaxfish._closed_loop.operating_models import TrueStock, condition
from jaxfish._closed_loop.points_table import PointsTable
from jaxfish._closed_loop.simulation import LoopSimulation
from jaxfish._closed_loop.trials import (
    BASELINE_RULE,
    RULES,
    SENSITIVITIES,
    TRAJECTORIES,
    Bioparameters,
    CandidateRule,
    TrueRecruitment,
    Uncertainty,
    check_lags,
    check_levels,
    check_trajectories,
)
from jaxfish._recruitment.future.deviations import LognormalDeviations

_ALL_YEARS = HISTORY_YEARS + RULED_YEARS


def evaluate_rules(
    rules: Iterable[object] = RULES,
    *,
    models: Iterable[int | Mapping[str, object]] = range(1, 17),
    trajectories: Iterable[str | float] = tuple(TRAJECTORIES),
    sensitivities: Iterable[int | str | Mapping[str, object]] = SENSITIVITIES,
    lags: Iterable[int] = (0, 1),
    additional: Iterable[int | str | Mapping[str, object]] = (),
    betas: Iterable[float] = (),
    replicates: int = 100,
    inner_iterations: int = 1000,
    seed: int = 1,
) -> RuleEvaluation:
    """Test harvest control rules in closed loop, as Okamura et al. (2020) did.

    Simulated managers observe a delay-difference stock, refit its curve every five years, and set
    the catch for 50 years. Every combination of the rules, models, trajectories, sensitivities and
    lags is run, and all rules meet the same random numbers. The defaults are the paper's whole
    factorial, which takes minutes.

    Args:
        rules: The rules to test. Each is "status_quo", "forty_ten", "new", "new2" (the new rule at
            a beta of 0.8), "true_fmsy", a function as `Rule` takes it, or a table such as
            `{"rule": "new", "beta": 0.7, "name": "careful"}`. A function is given the estimated
            reference points, and its years count from 1.
        models: The operating models. Each is the number of a row of the paper's Table 1 (1 to 16),
            or a table of `survival`, `f_msy` (the share of the biomass that is caught), `b_ratio`
            (the break point over the unfished SSB), and optionally `weight` (1) and `name`.
        trajectories: The mean SSB / SBmsy when the rule starts. Each is "L" (0.2), "M" (1),
            "H" (1.8) or a number above 0.
        sensitivities: The noise and the errors. Each is the number of a row of the paper's Table 2
            (1 to 7), or a table of what differs from the reference case: `recruitment_sd` (0.4),
            `rho` (0), `observation_sd` (0), `observation_rho` (0), `bias` (1), `abc_sd` (0) and
            `curve` ("hockey_stick"; or "beverton_holt" or "ricker"). It may have a `name`.
        lags: 0 sets the ABC from last year's assessment, and 1 from that of the year before.
        additional: Further sensitivities, which are run only for the first trajectory and the
            longest lag. The paper's are "autocorrelated_observation", "abc_error",
            "biased_biomass", "beverton_holt" and "ricker".
        betas: Further betas at which the recovery under "new" is followed, also only for the first
            trajectory and the longest lag.
        replicates: The number of simulations of each combination.
        inner_iterations: The iterations of the searches for estimated reference points. The true
            points and the histories get ten times as many.
        seed: The seed of the random numbers.

    Returns:
        A `RuleEvaluation`. Its measures are `sb` and `cat_l` (the mean SSB / SBmsy and catch / MSY
        of the last ten years), `aav` (the mean change in the catch between those years), and
        `cat_f` and `cc_f` (the mean catch of the first five years, over MSY and over the catch of
        the five years before). Its `tables` are:

        - "performance": a row for each `trajectory`, `sensitivity`, `lag` and `rule`. The measures
          are weighted over the models, and divided by those of fishing at the true Fmsy. The
          `absolute_` columns have them undivided, with their standard errors. `p_linear` is the
          share of the first fits that show no density dependence.
        - "performance_additional": the same for the additional sensitivities, if there are any.
        - "performance_by_model": the undivided measures, with a row for each `model` too.
        - "recovery": a row for each `year` too, from 0, the last before the rule. It has
          `p_above_target`, `p_f_above_msy`, and the mean `ssb_ratio`, `catch_ratio` and `f_ratio`.
        - "regression": a row for each `trajectory` and `term`, with its effect on each measure.
        - "operating_models": a row for each model, trajectory and sensitivity, with its growth, its
          true reference points and the Fs of its history.

    Example:
        >>> evaluation = jf.evaluate_rules(
        ...     ["status_quo", "new2"], models=[3], trajectories=["L"], sensitivities=[7], lags=[1]
        ... )
        >>> performance = evaluation.tables["performance"]
    """
    plan = FactorialPlan.of(
        rules,
        models=models,
        trajectories=trajectories,
        sensitivities=sensitivities,
        lags=lags,
        additional=additional,
        betas=betas,
        replicates=replicates,
        inner_iterations=inner_iterations,
        seed=seed,
    )
    return plan.run()


@dataclass(frozen=True)
class FactorialPlan:
    """The checked arguments of `evaluate_rules`, with every case spelled out."""

    models: list[Bioparameters]
    trajectories: dict[str, float]  # the mean SSB / SBmsy at which each history ends
    cases: list[FactorialCase]
    simulation: LoopSimulation

    @classmethod
    def of(
        cls,
        rules: Iterable[object],
        *,
        models: Iterable[object],
        trajectories: Iterable[object],
        sensitivities: Iterable[object],
        lags: Iterable[object],
        additional: Iterable[object],
        betas: Iterable[object],
        replicates: int,
        inner_iterations: int,
        seed: int,
    ) -> "FactorialPlan":
        """Check the arguments of `evaluate_rules`. Nothing is simulated."""
        simulation = LoopSimulation.of(replicates, inner_iterations, seed)
        checked_lags = check_lags(lags)
        levels = check_trajectories(trajectories)
        biologies = check_levels(Bioparameters, models, "models")
        candidates = check_levels(CandidateRule, rules, "rules")
        for biology in biologies:
            with within("models", case=f"model '{biology.name}'"):
                DelayDifference.conditioned(biology.survival, biology.f_msy, biology.b_ratio)

        main = check_levels(Uncertainty, sensitivities, "sensitivities")
        additional = _none_or_more(additional)
        further = check_levels(Uncertainty, additional, "additional") if additional else []
        checks.distinct([uncertainty.name for uncertainty in main + further], "additional")
        beta_tables = [{"rule": "new", "beta": beta} for beta in _none_or_more(betas)]
        beta_rules = check_levels(CandidateRule, beta_tables, "betas") if beta_tables else []

        cases = _cases(list(levels), main, further, checked_lags, candidates, beta_rules)
        return cls(biologies, levels, cases, simulation)

    def run(self) -> RuleEvaluation:
        """Simulate every case on every model."""
        stocks = self._true_stocks()
        tables = self._points_tables()
        draws = [self.simulation.draws(f"model {model.name}", _ALL_YEARS) for model in self.models]
        cells = []
        loops = []
        for case in self.cases:
            for stock, table in zip(stocks[case.uncertainty.recruitment], tables, strict=True):
                cells.append((case, stock))
                loops.append(_management_loop(case, stock, table))

        results = []
        all_summaries = self.simulation.run(loops, draws * len(self.cases))
        for (case, stock), summaries in zip(cells, all_summaries, strict=True):
            if not np.isfinite(summaries["sb"].mean):
                problem = "gave an F that is negative or not a finite number"
                raise InputError(problem, "rules", case=f"rule '{case.rule.name}'")
            results.append(FactorialCellResult(case, stock, summaries))
        return RuleEvaluation(factorial_tables(results))

    def _true_stocks(self) -> dict[TrueRecruitment, list[TrueStock]]:
        """For each kind of recruitment among the cases, the true stock of each model."""
        recruitments = list(dict.fromkeys(case.uncertainty.recruitment for case in self.cases))
        stocks: dict[TrueRecruitment, list[TrueStock]] = {each: [] for each in recruitments}
        for stock in condition(self.models, recruitments, self.trajectories, self.simulation):
            stocks[stock.recruitment].append(stock)
        return stocks

    def _points_tables(self) -> list[PointsTable] | list[None]:
        """The table of each model. They take long to make, and only fitted rules read them."""
        if any(case.rule.kind == "fitted" for case in self.cases):
            return self.simulation.points_tables([biology.model for biology in self.models])
        return [None] * len(self.models)


def _none_or_more(given: Any) -> list[object]:
    """One value or a list of them, which may be empty."""
    return list(given) if checks.is_list(given) else [given]


def _cases(
    trajectories: list[str],
    main: list[Uncertainty],
    additional: list[Uncertainty],
    lags: list[int],
    rules: list[CandidateRule],
    beta_rules: list[CandidateRule],
) -> list[FactorialCase]:
    """Every case that is run, in the order of the tables' rows."""
    combinations = itertools.product(trajectories, main, lags, rules)
    cases = [FactorialCase("main", *combination) for combination in combinations]

    first_trajectory = trajectories[0]
    longest_lag = max(lags)
    for uncertainty, rule in itertools.product(additional, rules):
        cases.append(FactorialCase("additional", first_trajectory, uncertainty, longest_lag, rule))

    names = {rule.name for rule in rules}
    for uncertainty, rule in itertools.product(main, beta_rules):
        if rule.name not in names:
            cases.append(FactorialCase("beta", first_trajectory, uncertainty, longest_lag, rule))

    baseline = CandidateRule.of(BASELINE_RULE, 0)
    conditions = dict.fromkeys((case.trajectory, case.uncertainty) for case in cases)
    for trajectory, uncertainty in conditions:
        cases.append(FactorialCase("baseline", trajectory, uncertainty, 0, baseline))
    return cases


def _management_loop(
    case: FactorialCase, stock: TrueStock, table: PointsTable | None
) -> ManagementLoop:
    return ManagementLoop(
        model=stock.biology.model,
        curve=stock.curve,
        recruitment=LognormalDeviations(stock.recruitment.sd, stock.recruitment.rho, 0.0, 0.0),
        points=stock.points,
        past=stock.past(case.trajectory),
        residuals=np.full(_ALL_YEARS, np.nan),
        errors=case.uncertainty.errors,
        lag=case.lag,
        strategy=case.rule.strategy(table, stock.points.f_msy, RULED_YEARS),
    )
