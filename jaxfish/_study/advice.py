"""The stages of a study of an assessed stock: fit, reference points and projection."""

import pandas as pd

from jaxfish._base.errors import within
from jaxfish._projection.goal import Goal
from jaxfish._projection.performance import DECADE
from jaxfish._projection.project import Plan
from jaxfish._projection.result import labels
from jaxfish._projection.scenario import Case
from jaxfish._rules.points import LEVELS
from jaxfish._study.results import Results
from jaxfish._study.stages import Stages

TABLES = {
    "fit": ["recruitment"],
    "points": ["reference_points"],
    "projection": ["projection", "abc", "performance", "goal", "scenario_points"],
}


def advise(stages: Stages, steps: list[str], results: Results) -> None:
    study, plan = stages.study.settings, None
    results.recruitment = stages.recruitment(study["recruitment"])
    results.tables["recruitment"] = results.recruitment.table
    results._headlines.append(results.recruitment)
    if "points" in steps:
        stages.search(study)
        if "projection" in steps:
            _goal(stages, _plan(stages))  # with points yet unknown, to check all input before the search
        stages.may_simulate = True
        _points(stages, results)
    if "projection" in steps:
        plan = _plan(stages)
        _projection(plan, _goal(stages, plan), results)
    stages.record_defaults(searched="points" in steps)
    if plan is not None:
        study["rule"].update(beta=plan.jobs[0].betas, start_year=plan.jobs[0].start_year)
        study["projection"].update(end_year=plan.frame.years[-1], iterations=plan.iterations)


def _points(stages: Stages, results: Results) -> None:
    points, model = stages.points(stages.study.settings), stages.model(stages.study.settings)
    results.points, results.tables["reference_points"] = points, points.table
    results._agreed = {name: getattr(points, name) for name in (*LEVELS, "unfished")}
    results._agreed["f"] = points._f_at_age(model.current_f, model.stock.ages)
    results._headlines.append(points)


def _plan(stages: Stages) -> Plan:
    study, cases = stages.study.settings, [stages.case(variant) for variant in stages.study.variants]
    return Plan.of(cases, **study["projection"], seed=study["seed"], key="projection")


def _goal(stages: Stages, plan: Plan) -> Goal | None:
    """The study's own goal must lie within the projection. The usual one is left out if it does not."""
    own, end_year = stages.study.settings["goal"], plan.frame.years[-1]
    start_year = max(job.start_year for job in plan.jobs)
    if own is None:
        return Goal("target", 0.5, DECADE) if start_year + DECADE <= end_year else None
    with within("goal"):
        goal = Goal(**own)
        goal.check_within(start_year, end_year)
    return goal


def _projection(plan: Plan, goal: Goal | None, results: Results) -> None:
    results.projection = result = plan.run()
    results.tables |= {"projection": result.table, "abc": result.abc, "performance": result.performance}
    results._headlines.append(result)
    if (points := _scenario_points([job.case for job in plan.jobs])) is not None:
        results.tables["scenario_points"] = points
    if goal is not None:
        results.tables["goal"] = table = goal.largest_beta(result.table, result.abc)
        results._headlines.append(table["statement"][0])
        if len(table) > 1:
            results._show("The largest beta that meets that goal, by scenario", table.drop(columns="statement"))


def _scenario_points(cases: list[Case]) -> pd.DataFrame | None:
    """The points of scenarios and truths, where they are not those of the study."""
    own = [(case, "rule", case.rule.points) for case in cases]
    own += [(case, "truth", case.mse.points) for case in cases if case.mse and case.mse.points]
    base = cases[0].rule.points.table
    tables = [(case, points.table.assign(role=role)) for case, role, points in own if not points.table.equals(base)]
    if not tables:
        return None
    heads = labels([(case.name, case.varied) for case, table in tables for _ in range(len(table))])
    figures = pd.concat([table[["role", *base.columns]] for _, table in tables], ignore_index=True)
    return pd.concat([heads, figures], axis=1)
