"""Runs the cells of a plan, and gathers their results."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jaxfish._base import progress
from jaxfish._base.errors import warn, within
from jaxfish._engine import grid
from jaxfish._engine.draws import Draws
from jaxfish._engine.packing import fingerprint
from jaxfish._engine.summaries import Summary, with_variances
from jaxfish._projection.category import BasicRuleBaseline
from jaxfish._projection.doubts import (
    CutCatch,
    warn_if_fixed_below_ban,
    warn_of_cuts,
    warn_of_far_settings,
)
from jaxfish._projection.performance import DECADE, performance_row
from jaxfish._projection.plan import PreparedCase, ProjectionPlan
from jaxfish._projection.result import (
    KEEP,
    Cell,
    Projection,
    abc_columns,
    projection_of,
    yearly_columns,
)
from jaxfish._projection.scenario import CURRENT_F, describe
from jaxfish._projection.search_error import search_variances, with_error_of_f_msy
from jaxfish._projection.simulation import ProjectionDraws, outcomes
from jaxfish._rules.rule import BasicRule


def run_projection(plan: ProjectionPlan) -> Projection:
    cells = list(progress.track("Projecting", _cells(plan), plan.cells))
    warn_of_far_settings(
        [job.case for job in plan.jobs], [job.simulation.control for job in plan.jobs]
    )
    warn_of_cuts([cell.cut for cell in cells if cell.cut is not None])
    if (needed := max(job.start_year for job in plan.jobs) + DECADE) > plan.frame.years[-1]:
        warn(f"The projection ends before {needed}, so some measures of performance are empty.")
    return projection_of(cells, plan)


def _cells(plan: ProjectionPlan) -> Iterator[Cell]:
    """Neighbouring jobs whose stock follows one model share its draws; only one set is held at a time."""
    yardsticks: dict[Any, BasicRuleBaseline] = {}
    for truth, group in itertools.groupby(plan.jobs, key=lambda job: job.case.true_model):
        jobs, draws, members = list(group), plan.draws(truth), len(truth.process.weights)
        keep = (
            replace(KEEP, group_of=ProjectionDraws.member, groups=members) if members > 1 else KEEP
        )
        current_f = [plan.current_f()] if jobs[0] is plan.jobs[0] else []
        results = grid.run(
            outcomes,
            [(job.simulation, beta) for job in jobs for beta in job.betas] + current_f,
            draws,
            keep,
        )
        for job in jobs:
            rows: dict[float, Any] = {}
            variances = search_variances(job.case, job.simulation, job.betas, plan.frame, draws)
            for beta, summaries in zip(job.betas, results, strict=False):
                with within(case=describe(job.case.name, job.case.varied)):
                    cell = _cell(plan, job, beta, with_variances(summaries, next(variances)))
                rows[beta] = cell.performance
                yield cell
            _add_categories(plan, job, rows, draws, yardsticks)
        for summaries in results:
            yearly = yearly_columns(with_error_of_f_msy(summaries, jobs[0].case.true_points))
            yield Cell(CURRENT_F, {}, np.nan, jobs[0].start_year, yearly)


def _cell(
    plan: ProjectionPlan, job: PreparedCase, beta: float, summaries: Mapping[str, Summary]
) -> Cell:
    case, years, quota = job.case, plan.frame.years, job.simulation.calendar.terms.quota
    if case.true_points is not case.rule.points:
        summaries = with_error_of_f_msy(summaries, case.true_points)
    yearly = yearly_columns(summaries)
    performance = performance_row(summaries, years, job.start_year)
    step = years.index(job.start_year)
    abc = abc_columns(summaries, step)
    if quota is not None and beta == job.betas[0]:  # no beta has acted before the year of the ABC
        ban = max(case.true_points.ban, float(job.simulation.control.ban))
        warn_if_fixed_below_ban(
            job.start_year, quota.fixed_catch[step], yearly["ssb_p50"][step], ban
        )
    cut = CutCatch.of(case, beta, summaries, quota, years)
    return Cell(case.name, case.varied, beta, job.start_year, yearly, performance, abc, cut)


def _add_categories(
    plan: ProjectionPlan,
    job: PreparedCase,
    rows: dict[float, dict[str, Any]],
    draws: Draws,
    known: dict[Any, BasicRuleBaseline],
) -> None:
    case = plan.frame.plain(job.case)
    key = case.model, case.rule.points, case.mse, job.start_year, str(case.rule.fixed_catch)
    if key not in known and not np.isnan(rows[job.betas[0]]["p_above_target"]):
        simulation = plan.frame.simulation(case)

        def basic_rule(beta: float) -> dict[str, Any]:
            (summaries,) = grid.run(
                outcomes, [(simulation, beta)], draws, replace(KEEP, quantiles=())
            )
            return performance_row(summaries, plan.frame.years, job.start_year)

        is_basic = type(job.case.rule) is BasicRule and fingerprint(simulation) == fingerprint(
            job.simulation
        )
        known[key] = BasicRuleBaseline.of(basic_rule, rows if is_basic else {})
    for row in rows.values():
        row["category"] = known[key].category(row) if key in known else np.nan
        row["basic_beta_50"] = known[key].beta_50 if key in known else np.nan
