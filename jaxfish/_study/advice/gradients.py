"""What differentiates the study itself: the elasticities, and the tuning of its rule."""

from dataclasses import dataclass, replace
from typing import Any

from jaxfish._base.display import TitledTable
from jaxfish._base.errors import within
from jaxfish._gradients.sensitivity import elasticity_table
from jaxfish._gradients.tuning.problem import TuningProblem, check_tuning
from jaxfish._gradients.tuning.tune import Tuning
from jaxfish._projection.layout import ProjectionLayout
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.scenario import Case
from jaxfish._rules.rule import nearest_beta
from jaxfish._study.advice.cases import PlannedCase
from jaxfish._study.advice.pending import PendingPoints, has_posterior
from jaxfish._study.outcome import Outcome
from jaxfish._study.settings.advice import SensitivitySettings, TuningSettings
from jaxfish._study.settings.study import StudySettings

TABLES = ["sensitivity", "tuning", "frontier"]


@dataclass(frozen=True)
class GradientStage:
    """A study's `[sensitivity]` and `[tuning]`, with the defaults that its other sections give."""

    sensitivity: SensitivitySettings | None
    tuning: TuningSettings | None
    seed: int

    @classmethod
    def of(cls, base: PlannedCase, layout: ProjectionLayout) -> "GradientStage":
        settings = base.variant.settings
        beta = nearest_beta(layout.betas[0])
        sensitivity, tuning = settings.sensitivity, settings.tuning
        if sensitivity is not None:
            sensitivity = sensitivity.filled(beta=beta)
        if tuning is not None:
            tuning = tuning.filled(beta=beta, end_year=layout.setup.years[-1])
            tuning = _with_goal_and_iterations(tuning, settings, layout.start_years[0])
            _check_tuning(tuning, base)
        return cls(sensitivity, tuning, settings.seed)

    def tuning_problem(self, base: Case) -> TuningProblem | None:
        """This makes the last checks, which need the reference points."""
        if self.tuning is None:
            return None
        with within("tuning"):
            return TuningProblem.of(base, **_arguments(self.tuning), seed=self.seed)

    def run(self, outcome: Outcome, plan: ProjectionPlan, problem: TuningProblem | None) -> Outcome:
        if self.sensitivity is not None:
            outcome = _add_elasticities(outcome, self.sensitivity, plan)
        if self.tuning is not None and problem is not None:
            outcome = _add_tuning(outcome, self.tuning, problem)
        return outcome


def _with_goal_and_iterations(
    tuning: TuningSettings, settings: StudySettings, start_year: int
) -> TuningSettings:
    tuning = tuning.filled(iterations=settings.projection.iterations)
    goal = settings.goal
    if goal is None:
        return tuning
    years = goal.years if goal.year is None else goal.year - start_year
    return tuning.filled(years=years, constraints={f"p_above_{goal.point}": goal.probability})


def _arguments(tuning: TuningSettings) -> dict[str, Any]:
    """Those of `TuningProblem.of`."""
    values = tuning.as_dict()
    del values["frontier"]
    return {key: value for key, value in values.items() if value is not None}


def _check_tuning(tuning: TuningSettings, base: PlannedCase) -> None:
    settings = base.variant.settings
    true_model = base.mse.truth if base.mse else base.model
    true_points = base.mse.points if base.mse and base.mse.points else base.points
    with within("tuning"):
        check_tuning(
            base.outline,
            **_arguments(tuning),
            seed=settings.seed,
            limit=settings.rule.limit,
            ban=settings.rule.ban,
            has_own_points=has_posterior(true_model) and isinstance(true_points, PendingPoints),
        )


def _add_elasticities(
    outcome: Outcome, section: SensitivitySettings, plan: ProjectionPlan
) -> Outcome:
    base = plan.base.case
    table = elasticity_table(
        base, **section.as_dict(), iterations=plan.iterations, seed=plan.setup.seed
    )
    of_all_ages = table[~table["parameter"].str.contains("_age_")]
    shown = of_all_ages.pivot_table("elasticity", "parameter", "quantity", sort=False)
    shown = shown.round(2) + 0.0  # the sum turns -0.0 into 0.0
    title = "Elasticities: the % change for 1 % more of an input"
    outcome = outcome.with_settings(sensitivity=section).with_tables(sensitivity=table)
    return outcome.with_headline(TitledTable(title, shown.reset_index()))


def _add_tuning(outcome: Outcome, section: TuningSettings, problem: TuningProblem) -> Outcome:
    tuning = Tuning(problem)
    outcome = replace(outcome, tuning=tuning).with_headline(tuning)
    outcome = outcome.with_settings(tuning=section.changed(**problem.settings))
    outcome = outcome.with_tables(tuning=tuning.table)
    return outcome.with_tables(frontier=tuning.frontier) if section.frontier else outcome
