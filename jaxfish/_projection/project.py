"""Projects rules over a grid of scenarios and betas."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base import checks, limits, overrides, progress
from jaxfish._base.errors import InputError, warn, within
from jaxfish._engine import compute, grid
from jaxfish._engine.compute import ComputeSettings
from jaxfish._engine.draws import Draws
from jaxfish._engine.packing import fingerprint
from jaxfish._engine.summaries import Summary, with_variances
from jaxfish._population.model import Model
from jaxfish._projection.category import BasicRuleBaseline
from jaxfish._projection.doubts import CutCatch, warn_if_fixed_below_ban, warn_of_cuts, warn_of_far_settings
from jaxfish._projection.paths import as_table, paths
from jaxfish._projection.performance import DECADE, performance_row
from jaxfish._projection.result import KEEP, Cell, Projection, abc_columns, labels, yearly_columns
from jaxfish._projection.scenario import BASE, CURRENT_F, Case, Evaluation, Scenario, describe, expand
from jaxfish._projection.search_error import search_variances, with_error_of_f_msy
from jaxfish._projection.setup import SharedSetup, check_betas, check_kinds, memory_of
from jaxfish._projection.simulation import ProjectionDraws, Simulation, outcomes
from jaxfish._recruitment.future.process import RecruitmentSampler
from jaxfish._rules.rule import AnyRule, BasicRule
from jaxfish._stock.stock import Stock

_DEFAULT_YEARS = 30


def project(
    model: Model,
    rule: AnyRule,
    *,
    beta: float | Iterable[float] | None = None,
    scenarios: Iterable[Scenario] = (),
    mse: Evaluation | None = None,
    end_year: int | None = None,
    iterations: int | None = None,
    seed: int = 1,
) -> Projection:
    """Project the stock under a rule for each beta, and under current F for comparison, on the same random numbers.

    Args:
        model: The stock and its future.
        rule: What sets F.
        beta: The rule's safety factors. Default: 0 to 1 by 0.1.
        scenarios: Run as well. The arguments above are the scenario "base".
        mse: An `MSE`, to set the ABC from a forecast and take it from a stock that may follow another model.
        end_year: Default: 30 years after the rule starts.
        iterations: Default: 10,000, or as many as the model's supplied deviations.
        seed: Of the random numbers.
    """
    cases = expand(Case(BASE, {}, model, rule, beta, mse), scenarios)
    return ProjectionPlan.of(cases, end_year=end_year, iterations=iterations, seed=seed).run()


@dataclass(frozen=True)
class PreparedCase:
    case: Case
    simulation: Simulation
    betas: list[float]
    start_year: int


@dataclass(frozen=True)
class ProjectionPlan:
    """Cases that have been checked and are ready to run. The first is the base."""

    jobs: list[PreparedCase]
    frame: SharedSetup
    iterations: int
    compute: ComputeSettings

    @classmethod
    def of(
        cls, cases: list[Case], *, end_year: int | None, iterations: int | None, seed: int, key: str = ""
    ) -> "ProjectionPlan":
        """`key` is where `end_year` and `iterations` were set, for messages."""
        base, memory, jobs = cases[0], 0, []
        for case in cases:
            with within(case=describe(case.name, case.varied)):
                memory = max(memory, memory_of(case))
        last_year = base.model.stock.last_year
        with within("rule"):
            start_year = base.rule._first_year(last_year)
        with within(key):
            end_year = start_year + _DEFAULT_YEARS if end_year is None else end_year
            checks.integer(end_year, "end_year", at_least=start_year, at_most=last_year + limits.FUTURE_YEARS)
        frame = SharedSetup(range(last_year + 1, end_year + 1), memory, seed)
        for case in cases:
            with within(case=describe(case.name, case.varied)):
                if case.model.stock.last_year != last_year:
                    raise InputError(f"starts from {case.model.stock.last_year}, expected {last_year}", "model")
                with within(key):
                    iterations = case.true_model._iterations(iterations, frame.years)
                with within("rule"):
                    betas = check_betas(case.beta)
                jobs.append(PreparedCase(case, frame.simulation(case), betas, case.rule._first_year(last_year)))
        assert iterations is not None
        return cls(jobs, frame, iterations, compute.current())

    @classmethod
    def single(
        cls,
        model: Model,
        rule: AnyRule,
        *,
        mse: Evaluation | None = None,
        end_year: int | None = None,
        iterations: int | None,
        seed: int,
    ) -> "ProjectionPlan":
        return cls.of([Case(BASE, {}, model, rule, None, mse)], end_year=end_year, iterations=iterations, seed=seed)

    @classmethod
    def until_start(cls, model: Model, rule: AnyRule, *, iterations: int | None, seed: int) -> "ProjectionPlan":
        """Of the years that decide the ABC."""
        check_kinds(model, rule)
        with within("rule"):
            rule = rule._until_start(model.stock.last_year)
        return cls.single(model, rule, end_year=rule.start_year, iterations=iterations, seed=seed)

    @property
    def stock(self) -> Stock:
        return self.jobs[0].case.model.stock

    @property
    def cells(self) -> int:
        """With that of current F."""
        return sum(len(job.betas) for job in self.jobs) + 1

    def run(self) -> Projection:
        cells = list(progress.track("Projecting", self._cells(), self.cells))
        warn_of_far_settings([job.case for job in self.jobs], [job.simulation.control for job in self.jobs])
        warn_of_cuts([cell.cut for cell in cells if cell.cut is not None])
        if (needed := max(job.start_year for job in self.jobs) + DECADE) > self.frame.years[-1]:
            warn(f"The projection ends before {needed}, so some measures of performance are empty.")
        return Projection._of(cells, self)

    def warm_up(self) -> None:
        """Compile the base's kernel. The reference points are only numbers to it, so they need not be known yet."""
        if not self.compute.is_wide and not self.jobs[0].case.true_model._posterior:  # whose draws' points are leaves
            self.follow(1.0, BASE, None, 1)

    def job(self, scenario: str, varied: Mapping[str, Any] | None) -> PreparedCase:
        names = dict.fromkeys(job.case.name for job in self.jobs)
        named = [job for job in self.jobs if job.case.name == checks.choice(scenario, "scenario", names)]
        labels = [{key: overrides.as_label(value) for key, value in job.case.varied.items()} for job in named]
        if (wanted := {key: overrides.as_label(value) for key, value in (varied or {}).items()}) not in labels:
            raise InputError(
                f"found {wanted}, expected one of the scenario's combinations, such as {labels[0]}", "varied"
            )
        return named[labels.index(wanted)]

    def follow(
        self, beta: float, scenario: str, varied: Mapping[str, Any] | None, iterations: int, at_age: bool = False
    ) -> dict[str, np.ndarray]:
        """One cell once more, on the same random numbers: years x its first iterations, of each quantity."""
        job = self.jobs[0] if scenario == CURRENT_F else self.job(scenario, varied)
        cell = self._current_f() if scenario == CURRENT_F else (job.simulation, checks.number(beta, "beta", at_least=0))
        count = checks.integer(iterations, "iterations", at_least=1, at_most=self.iterations)
        return next(paths(self.draws(job.case.true_model).first(count), [cell], at_age))

    def trajectories(self, iterations: int, at_age: bool) -> pd.DataFrame:
        """Of every cell: `trajectories.csv`."""
        values: list[dict[str, np.ndarray]] = []
        for truth, jobs in itertools.groupby(self.jobs, key=lambda job: job.case.true_model):
            cells = [(job.simulation, beta) for job in jobs for beta in job.betas]
            values += paths(self.draws(truth).first(iterations), cells, at_age)
        values.append(self.follow(1.0, CURRENT_F, None, iterations, at_age))
        named = [(job.case.name, job.case.varied, beta) for job in self.jobs for beta in job.betas] + [
            (CURRENT_F, {}, np.nan)
        ]
        heads = labels([cell[:2] for cell in named]).assign(beta=[cell[2] for cell in named])
        heads = heads.loc[heads.index.repeat(iterations * len(self.frame.years))].reset_index(drop=True)
        return heads.join(as_table(values, self.frame.years))

    def draws(self, model: Model) -> Draws:
        years = len(self.frame.years)
        chance = RecruitmentSampler.of(model._process, years, self.frame.seed)
        return Draws(ProjectionDraws.sample, chance, self.iterations, len(model.stock.ages), years, self.compute)

    def _current_f(self) -> tuple[Simulation, float]:
        return self.frame.simulation(self.frame.plain(self.jobs[0].case), ruled=False), 1.0

    def _cells(self) -> Iterator[Cell]:
        """Neighbouring jobs whose stock follows one model share its draws; only one set is held at a time."""
        yardsticks: dict[Any, BasicRuleBaseline] = {}
        for truth, group in itertools.groupby(self.jobs, key=lambda job: job.case.true_model):
            jobs, draws, members = list(group), self.draws(truth), len(truth._process.weights)
            keep = replace(KEEP, group_of=ProjectionDraws.member, groups=members) if members > 1 else KEEP
            current_f = [self._current_f()] if jobs[0] is self.jobs[0] else []
            results = grid.run(
                outcomes, [(job.simulation, beta) for job in jobs for beta in job.betas] + current_f, draws, keep
            )
            for job in jobs:
                rows: dict[float, Any] = {}
                variances = search_variances(job.case, job.simulation, job.betas, self.frame, draws)
                for beta, summaries in zip(job.betas, results, strict=False):
                    with within(case=describe(job.case.name, job.case.varied)):
                        cell = self._cell(job, beta, with_variances(summaries, next(variances)))
                    rows[beta] = cell.performance
                    yield cell
                self._add_categories(job, rows, draws, yardsticks)
            for summaries in results:
                yearly = yearly_columns(with_error_of_f_msy(summaries, jobs[0].case.true_points))
                yield Cell(CURRENT_F, {}, np.nan, jobs[0].start_year, yearly)

    def _cell(self, job: PreparedCase, beta: float, summaries: Mapping[str, Summary]) -> Cell:
        case, years, quota = job.case, self.frame.years, job.simulation.calendar.terms.quota
        if case.true_points is not case.rule.points:
            summaries = with_error_of_f_msy(summaries, case.true_points)
        yearly = yearly_columns(summaries)
        performance = performance_row(summaries, years, job.start_year)
        step = years.index(job.start_year)
        abc = abc_columns(summaries, step)
        if quota is not None and beta == job.betas[0]:  # no beta has acted before the year of the ABC
            ban = max(case.true_points.ban, float(job.simulation.control.ban))
            warn_if_fixed_below_ban(job.start_year, quota.fixed_catch[step], yearly["ssb_p50"][step], ban)
        cut = CutCatch.of(case, beta, summaries, quota, years)
        return Cell(case.name, case.varied, beta, job.start_year, yearly, performance, abc, cut)

    def _add_categories(
        self, job: PreparedCase, rows: dict[float, dict[str, Any]], draws: Draws, known: dict[Any, BasicRuleBaseline]
    ) -> None:
        case = self.frame.plain(job.case)
        key = case.model, case.rule.points, case.mse, job.start_year, str(case.rule.fixed_catch)
        if key not in known and not np.isnan(rows[job.betas[0]]["p_above_target"]):
            simulation = self.frame.simulation(case)

            def basic_rule(beta: float) -> dict[str, Any]:
                (summaries,) = grid.run(outcomes, [(simulation, beta)], draws, replace(KEEP, quantiles=()))
                return performance_row(summaries, self.frame.years, job.start_year)

            is_basic = type(job.case.rule) is BasicRule and fingerprint(simulation) == fingerprint(job.simulation)
            known[key] = BasicRuleBaseline.of(basic_rule, rows if is_basic else {})
        for row in rows.values():
            row["category"] = known[key].category(row) if key in known else np.nan
            row["basic_beta_50"] = known[key].beta_50 if key in known else np.nan
