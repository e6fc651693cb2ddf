"""The third stage of the advice: the projection of every scenario and beta."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from jaxfish._base import checks, limits
from jaxfish._base.display import TitledTable, short
from jaxfish._base.errors import collecting_warnings, within
from jaxfish._projection.goal import Goal
from jaxfish._projection.goal_search import solve_goal
from jaxfish._projection.layout import ProjectionLayout
from jaxfish._projection.outlook import outlook_table
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.result import Projection, plan_of, tables_of
from jaxfish._projection.run import run_projection
from jaxfish._projection.scenario import Case
from jaxfish._projection.tables import other_points
from jaxfish._report.labels import Labels
from jaxfish._rules.points import ReferencePoints
from jaxfish._rules.rule import changed_rule
from jaxfish._study.advice import comparisons, featured, gradients
from jaxfish._study.advice.cases import PlannedCase, finish_cases
from jaxfish._study.advice.pending import FoundPoints, PendingPoints, PlannedPoints, SampledModels
from jaxfish._study.advice.planner import Planner
from jaxfish._study.outcome import DrawAhead, Outcome, stacked_by_role
from jaxfish._study.settings.advice import GoalSettings
from jaxfish._study.study import Study

TABLES = [
    "projection",
    "abc",
    "performance",
    "outlook",
    "goal",
    *comparisons.TABLES,
    "scenario_points",
    "scenario_recruitment",
    *featured.TABLES,
    "trajectories",
    *gradients.TABLES,
]
# Only for compiling.
_ANY_POINTS = ReferencePoints(f_multiplier=1, target=1, limit=1, ban=0, unfished=1)


@dataclass(frozen=True)
class ProjectionStage:
    """The checked cases of a study, the base first, and what is asked of their projection."""

    cases: list[PlannedCase]
    layout: ProjectionLayout
    goal: Goal | None
    comparisons: comparisons.ComparisonStage
    featured: featured.FeaturedStage
    gradients: gradients.GradientStage

    @classmethod
    def of(cls, study: Study, base_points: PlannedPoints, planner: Planner) -> "ProjectionStage":
        settings = study.settings
        cases = [PlannedCase.of(variant, planner) for variant in study.variants]
        layout = ProjectionLayout.of(
            [case.outline for case in cases],
            end_year=settings.projection.end_year,
            iterations=settings.projection.iterations,
            seed=settings.seed,
            key="projection",
        )
        for case in cases:
            case.check_rule(base_points, layout.setup.years)
        goal = _goal(settings.goal, layout)
        gradient_stage = gradients.GradientStage.of(cases[0], layout)
        _check_trajectories(settings.projection.trajectories, layout)
        with within("report"):
            compared = comparisons.ComparisonStage.of(settings.report, cases, layout)
            shown = featured.FeaturedStage.of(settings.report, cases)
        return cls(cases, layout, goal, compared, shown, gradient_stage)

    def compiler(self, models: SampledModels) -> Callable[[], None]:
        """A function that compiles the base's kernel, which can be called during the search.

        A kernel takes the points as numbers, so any will do to compile it. The rule's own limit and
        ban are left out, since they could conflict with those. Nothing that is computed or warned
        of here is kept.
        """
        base = self.cases[0]
        points = base.points if isinstance(base.points, ReferencePoints) else _ANY_POINTS
        with collecting_warnings():
            case = base.finished(models, points)
            # Thresholds by year shape the kernel, so only their values are made harmless.
            idle = {
                key: dict.fromkeys(getattr(case.rule, key), value)
                for key, value in (("limit_by_year", 1e20), ("ban_by_year", 0))
                if getattr(case.rule, key)
            }
            case = replace(case, rule=changed_rule(case.rule, limit=None, ban=None, **idle))
            plan = ProjectionPlan.laid_out([case], self.layout)
        searches_draws = (
            isinstance(base.points, PendingPoints) and base.points.search.draw_iterations
        )
        has_own_points = bool(searches_draws) and case.true_model is case.model
        return partial(plan.warm_up, has_own_points, has_biomass_points=points is _ANY_POINTS)

    def run(
        self, outcome: Outcome, models: SampledModels, found: FoundPoints, draw_ahead: DrawAhead
    ) -> Outcome:
        cases = finish_cases(self.cases, models, found)
        plan = ProjectionPlan.laid_out(cases, self.layout)
        tuning_problem = self.gradients.tuning_problem(cases[0])
        outcome = self._with_size_recorded(replace(outcome, projection_plan=plan))
        outcome = self.featured.run(outcome, plan)
        draw_ahead(outcome)

        projection = run_projection(plan)
        outcome = _add_projection(outcome, plan, projection)
        outcome = self.comparisons.run(outcome, projection)
        outcome = _add_scenario_points(outcome, cases)
        outcome = _add_scenario_recruitment(outcome, cases)
        if self.goal is not None:
            outcome = _add_goal(outcome, self.goal, projection)
        section = outcome.settings.projection
        if section.trajectories:
            trajectories = plan.trajectories(section.trajectories, section.at_age)
            outcome = outcome.with_tables(trajectories=trajectories)
        return self.gradients.run(outcome, plan, tuning_problem)

    def _with_size_recorded(self, outcome: Outcome) -> Outcome:
        settings, layout = outcome.settings, self.layout
        rule = settings.rule.changed(beta=layout.betas[0], start_year=layout.start_years[0])
        end_year = layout.setup.years[-1]
        projection = settings.projection.changed(end_year=end_year, iterations=layout.iterations)
        return outcome.with_settings(rule=rule, projection=projection)


def _goal(section: GoalSettings | None, layout: ProjectionLayout) -> Goal | None:
    """A study's own goal must lie within the projection. The usual one is dropped if not."""
    start_year, end_year = max(layout.start_years), layout.setup.years[-1]
    if section is None:
        usual = Goal()
        return usual if start_year + usual.years <= end_year else None
    with within("goal"):
        goal = Goal(**section.as_dict())
        goal.check_within(layout.start_years, end_year)
    return goal


def _check_trajectories(count: int, layout: ProjectionLayout) -> None:
    rows_of_each = layout.cell_count * len(layout.setup.years)
    most = min(layout.iterations, limits.TRAJECTORY_ROWS // rows_of_each)
    checks.integer(count, "projection.trajectories", at_least=0, at_most=most)


def _add_projection(outcome: Outcome, plan: ProjectionPlan, projection: Projection) -> Outcome:
    outcome = replace(outcome, projection=projection).with_tables(
        projection=projection.table,
        abc=projection.abc,
        performance=projection.performance,
        outlook=outlook_table(plan, tables_of(projection)),
    )
    judged_otherwise = other_points(plan)
    if len(judged_otherwise):
        outcome = outcome.with_headline(TitledTable(Labels()("other_points"), judged_otherwise))
    return outcome.with_headline(projection)


def _add_goal(outcome: Outcome, goal: Goal, projection: Projection) -> Outcome:
    if goal.solve is None:
        table = goal.largest_beta(projection.table, projection.abc)
    else:
        table = solve_goal(goal, plan_of(projection), tables_of(projection))
    name = goal.solve or "beta"
    outcome = outcome.with_tables(goal=table).with_headline(
        _advice(table.iloc[0], name, projection)
    )
    if len(table) == 1:
        return outcome
    values = table[name].astype(object)
    values[values.isna()] = "none"
    shown = table.drop(columns=["statement", *{"beta"} - {name}]).assign(**{name: values})
    title = f"The largest {name} that meets that goal, by scenario"
    return outcome.with_headline(TitledTable(title, shown))


def _advice(of_base: pd.Series, name: str, projection: Projection) -> str:
    """The base's row of `goal.csv` in words, with its ABC if some value meets the goal."""
    if pd.isna(of_base[name]):
        return of_base["statement"]
    plan = plan_of(projection)
    abc = f"{short(of_base['abc'])} {plan.stock.units.biomass or ''}".strip()
    return f"{of_base['statement']}\nAt that {name}, the ABC for {plan.base.start_year} is {abc}."


def _add_scenario_points(outcome: Outcome, cases: list[Case]) -> Outcome:
    """The points of scenarios and of truths, where they are not those of the study."""
    roles = [(case, "rule", case.rule.points) for case in cases]
    roles += [(case, "truth", case.true_points) for case in cases if case.mse]
    base_table = cases[0].rule.points.table
    tables = [(case, role, points.table) for case, role, points in roles]
    own = [(case, role, table) for case, role, table in tables if not table.equals(base_table)]
    return outcome.with_tables(scenario_points=stacked_by_role(own)) if own else outcome


def _add_scenario_recruitment(outcome: Outcome, cases: list[Case]) -> Outcome:
    """The curves that scenarios and truths follow, where they are not those of the study."""
    roles = [(case, "rule", case.model) for case in cases]
    roles += [(case, "truth", case.true_model) for case in cases if case.mse]
    own = []
    for case, role, model in roles:
        recruitment = model.source.recruitment
        if recruitment is not cases[0].model.source.recruitment:
            own.append((case, role, recruitment.table.query("weight > 0")))
    return outcome.with_tables(scenario_recruitment=stacked_by_role(own)) if own else outcome
