"""The stages of a study of an assessed stock: fit, reference points and projection."""

from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

import numpy as np
import pandas as pd

from jaxfish._base import checks, limits, progress
from jaxfish._base.errors import within
from jaxfish._projection.goal import Goal
from jaxfish._projection.layout import CaseOutline, ProjectionLayout
from jaxfish._projection.performance import DECADE
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.result import other_points
from jaxfish._projection.run import run_projection
from jaxfish._projection.scenario import Case, labels
from jaxfish._recruitment.bayes.posterior import Posterior
from jaxfish._recruitment.diagnostics.diagnose import Diagnostics, diagnose
from jaxfish._recruitment.fit import RecruitmentFit
from jaxfish._recruitment.relationship import Recruitment
from jaxfish._recruitment.series import RecruitmentSeries
from jaxfish._reference_points.search import PointsSearch
from jaxfish._reference_points.tables import kobe, per_recruit, trace_yield_curve
from jaxfish._report.labels import Labels
from jaxfish._rules.points import LEVELS, f_msy_at_age
from jaxfish._stock.future import Biology
from jaxfish._study import gradients
from jaxfish._study.results import Results
from jaxfish._study.schema import Settings
from jaxfish._study.stages import Stages

# The file of each table of diagnostics.
_DIAGNOSTICS = {
    "residuals": "residuals",
    "autocorrelation": "residual_autocorrelation",
    "tests": "residual_tests",
    **{
        name: name
        for name in (
            "jackknife",
            "profile_likelihood",
            "steepness",
            "bootstrap",
            "bootstrap_refits",
        )
    },
}
_POSTERIOR = {
    "parameters": "posterior",
    "draws": "posterior_draws",
    **{name: name for name in ("models", "predictive", "predictive_checks")},
}
TABLES = {
    "fit": ["recruitment", *_DIAGNOSTICS.values(), *_POSTERIOR.values()],
    "points": [
        "reference_points",
        "per_recruit",
        "yield_curve",
        "kobe",
        "reference_points_posterior",
    ],
    "projection": [
        "projection",
        "abc",
        "performance",
        "goal",
        "scenario_points",
        "trajectories",
        *gradients.TABLES,
    ],
}


def advise(stages: Stages, steps: list[str], results: Results) -> None:
    study = stages.study.settings
    plan = _check(stages, steps)
    if stages.awaits_samples:
        stages.may_sample = True
        plan = _check(stages, steps)
    stages.may_sample = stages.may_simulate = True
    recruitment, series = (
        stages.recruitment(study["recruitment"]),
        RecruitmentSeries.of(stages.data),
    )
    results.diagnostics, results._pairs = (
        _diagnostics(study, recruitment),
        series.pairs.loc[: series.last_year].dropna(),
    )
    _recruitment(recruitment, results)
    with ThreadPoolExecutor(2) as meanwhile:  # XLA leaves a core idle while it compiles
        compiled = meanwhile.submit(plan.warm_up if plan else lambda: None)
        diagnosed = meanwhile.submit(
            copy_context().run, _diagnose, results, study["diagnostics"]["bootstrap"] > 0
        )
        if "points" in steps:
            _points(stages, results)
        compiled.result()
        if "projection" in steps:
            results._plan = plan = _plan(stages)
            results._draw_ahead()
            _projection(plan, _goal(stages, plan), results)
            if count := study["projection"]["trajectories"]:
                results.tables["trajectories"] = plan.trajectories(
                    count, study["projection"]["at_age"]
                )
            gradients.Gradients.of(study, plan).run(results)
        progress.report("Diagnosing the fit")
        diagnosed.result()
    results.tables = {
        name: results.tables[name]
        for step in steps
        for name in TABLES[step]
        if name in results.tables
    }
    if steps == ["fit"] and results.diagnostics is not None:
        results._headlines.append(results.diagnostics)
    stages.record_defaults(searched="points" in steps)
    if plan is not None:
        study["rule"].update(beta=plan.jobs[0].betas, start_year=plan.jobs[0].start_year)
        study["projection"].update(end_year=plan.frame.years[-1], iterations=plan.iterations)


def _check(stages: Stages, steps: list[str]) -> ProjectionPlan | None:
    """All input, with stand-ins for what takes long."""
    study = stages.study.settings
    _diagnostics(study, stages.recruitment(study["recruitment"]))
    if "points" in steps:
        stages.search(study)
    if "projection" not in steps:
        return None
    plan = _plan(stages)
    _goal(stages, plan)
    gradients.Gradients.of(study, plan)
    most = min(plan.iterations, limits.TRAJECTORY_ROWS // (plan.cells * len(plan.frame.years)))
    checks.integer(
        study["projection"]["trajectories"], "projection.trajectories", at_least=0, at_most=most
    )
    checks.switch(study["projection"]["at_age"], "projection.at_age")
    return plan


def _recruitment(recruitment: RecruitmentFit | Posterior | Recruitment, results: Results) -> None:
    results.recruitment, results.tables["recruitment"] = recruitment, recruitment.table
    results._headlines.append(recruitment)
    if isinstance(recruitment, Posterior):
        results.tables |= {file: getattr(recruitment, name) for name, file in _POSTERIOR.items()}
        if len(recruitment.models) > 1:
            results._show("The heaviest models", recruitment.models.loc[:4, :"weight"])


def _diagnostics(
    study: Settings, fit: RecruitmentFit | Posterior | Recruitment
) -> Diagnostics | None:
    refits = checks.integer(
        study["diagnostics"]["bootstrap"],
        "diagnostics.bootstrap",
        at_least=0,
        at_most=limits.REFITS,
    )
    if not isinstance(fit, RecruitmentFit):
        return None
    return diagnose(
        fit, bootstrap=max(refits, 1), seed=study["seed"], biology=Biology(**study["biology"])
    )


def _diagnose(results: Results, with_bootstrap: bool) -> None:
    diagnostics = results.diagnostics
    names = [
        name
        for name in _DIAGNOSTICS
        if diagnostics and (with_bootstrap or not name.startswith("bootstrap"))
    ]
    results.tables.update(
        {
            _DIAGNOSTICS[name]: table
            for name in names
            if (table := getattr(diagnostics, name)) is not None
        }
    )
    results._draw_ahead()


def _points(stages: Stages, results: Results) -> None:
    study = stages.study.settings
    model, search = stages.model(study), stages.search(study)
    long_run = search.long_run() if isinstance(search, PointsSearch) else None
    results.points = points = stages.points(study, long_run)
    results.tables |= {
        "reference_points": points.table,
        "per_recruit": per_recruit(model),
        "kobe": kobe(model, points),
    }
    if long_run is not None:
        results.tables["yield_curve"] = trace_yield_curve(long_run, points)
    results._agreed = {name: getattr(points, name) for name in (*LEVELS, "unfished")}
    results._agreed["f"] = f_msy_at_age(points, model.current_f, model.stock.ages)
    results._headlines.append(points)
    if points.posterior is not None:
        results.tables["reference_points_posterior"] = points.posterior
        spread = (
            points.posterior.groupby("name", sort=False)["ssb"]
            .quantile(np.array([0.05, 0.5, 0.95]))
            .unstack()
        )
        results._show(
            "The SSB at each draw's own points",
            spread.set_axis(["p5", "p50", "p95"], axis=1).reset_index(),
        )


def _plan(stages: Stages) -> ProjectionPlan:
    study, cases = (
        stages.study.settings,
        [stages.case(variant) for variant in stages.study.variants],
    )
    size: Settings = {key: study["projection"][key] for key in ("end_year", "iterations")}
    return ProjectionPlan.laid_out(
        cases,
        ProjectionLayout.of(
            [CaseOutline.of(case) for case in cases], **size, seed=study["seed"], key="projection"
        ),
    )


def _goal(stages: Stages, plan: ProjectionPlan) -> Goal | None:
    """The study's own goal must lie within the projection. The usual one is left out if it does not."""
    own, end_year = stages.study.settings["goal"], plan.frame.years[-1]
    start_year = max(job.start_year for job in plan.jobs)
    if own is None:
        return Goal("target", 0.5, DECADE) if start_year + DECADE <= end_year else None
    with within("goal"):
        goal = Goal(**own)
        goal.check_within(start_year, end_year)
    return goal


def _projection(plan: ProjectionPlan, goal: Goal | None, results: Results) -> None:
    results.projection = result = run_projection(plan)
    results.tables |= {
        "projection": result.table,
        "abc": result.abc,
        "performance": result.performance,
    }
    if len(others := other_points(plan)):
        results._show(Labels()("other_points"), others)
    results._headlines.append(result)
    if (points := _scenario_points([job.case for job in plan.jobs])) is not None:
        results.tables["scenario_points"] = points
    if goal is not None:
        results.tables["goal"] = table = goal.largest_beta(result.table, result.abc)
        results._headlines.append(table["statement"][0])
        if len(table) > 1:
            shown = table.drop(columns="statement").assign(
                beta=table["beta"].astype(object).fillna("none")
            )
            results._show("The largest beta that meets that goal, by scenario", shown)


def _scenario_points(cases: list[Case]) -> pd.DataFrame | None:
    """The points of scenarios and truths, where they are not those of the study."""
    own = [(case, "rule", case.rule.points) for case in cases]
    own += [(case, "truth", case.mse.points) for case in cases if case.mse and case.mse.points]
    base = cases[0].rule.points.table
    tables = [
        (case, points.table.assign(role=role))
        for case, role, points in own
        if not points.table.equals(base)
    ]
    if not tables:
        return None
    heads = labels([(case.name, case.varied) for case, table in tables for _ in range(len(table))])
    figures = pd.concat([table[["role", *base.columns]] for _, table in tables], ignore_index=True)
    return pd.concat([heads, figures], axis=1)
