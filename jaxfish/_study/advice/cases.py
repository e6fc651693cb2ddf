"""The cases of a study's projection: planned from its variants, and finished with their points."""

from dataclasses import dataclass, fields
from typing import Literal

from jaxfish._base.errors import warn, warning_about, within
from jaxfish._population.conditions import FutureConditions
from jaxfish._projection.layout import CaseOutline
from jaxfish._projection.mse import MseSetup, check_forecast
from jaxfish._projection.scenario import Case
from jaxfish._reference_points.definitions import USUAL_LEVELS
from jaxfish._rules.points import ReferencePoints, f_msy_at_age
from jaxfish._rules.rule import NAMED_RULES, BasicRule, check_before_search, control_of
from jaxfish._rules.terms import RuleTerms
from jaxfish._study.advice.pending import (
    TRUTH,
    FoundPoints,
    Origin,
    PendingPoints,
    PlannedModel,
    PlannedPoints,
    SampledModels,
    conditions_of,
)
from jaxfish._study.advice.planner import Planner
from jaxfish._study.scenarios import Variant
from jaxfish._study.settings.advice import DEFINING_KEYS, MseSettings, PointsSettings


@dataclass(frozen=True)
class PlannedMse:
    """An MSE. Without a truth of its own, it has the case's model and None for the points."""

    truth: PlannedModel
    points: PlannedPoints | None
    forecast: Literal["deterministic"] | int


@dataclass(frozen=True)
class PlannedCase:
    """One combination of a scenario. Its `points` are None if it keeps those of the base."""

    variant: Variant
    model: PlannedModel
    points: PlannedPoints | None
    mse: PlannedMse | None

    @classmethod
    def of(cls, variant: Variant, planner: Planner) -> "PlannedCase":
        settings, origin = variant.settings, Origin(variant.label)
        with origin.named():
            model = planner.model(settings, origin)
            points = None
            if not variant.keeps_points:
                points = planner.points(settings.reference_points, model, origin)
        mse = _plan_mse(variant, settings.mse, model, planner) if settings.mse else None
        return cls(variant, model, points, mse)

    @property
    def outline(self) -> CaseOutline:
        rule = self.variant.settings.rule
        terms = RuleTerms(**rule.as_dict(*(field.name for field in fields(RuleTerms))))
        assumed = conditions_of(self.model)
        true = conditions_of(self.mse.truth) if self.mse else assumed
        return CaseOutline(self.variant.label, assumed, true, terms, rule.beta)

    def rule(self, points: ReferencePoints) -> BasicRule:
        arguments = self.variant.settings.rule.as_dict()
        kind = NAMED_RULES[arguments.pop("kind")]
        del arguments["beta"]
        return kind(points, **arguments)

    def check_rule(self, base_points: PlannedPoints, years: range) -> None:
        """Check all of the rule that can be checked before any search."""
        section, conditions = self.variant.settings.rule, conditions_of(self.model)
        points = self.points or base_points
        per_recruit = conditions.per_recruit()
        with within("rule", case=self.variant.label):
            if isinstance(points, ReferencePoints):
                f_msy = f_msy_at_age(points, conditions.current_f, conditions.stock.ages)
                control_of(self.rule(points), per_recruit, f_msy)
            else:
                kind = NAMED_RULES[section.kind]
                check_before_search(
                    kind, section.limit, section.ban, per_recruit, conditions.current_f
                )
            self.outline.terms.schedule(years, by_catch=self.mse is not None)

    def finished(
        self,
        models: SampledModels,
        points: ReferencePoints,
        true_points: ReferencePoints | None = None,
    ) -> Case:
        """The case with its rule's points, and those of its MSE's truth if that has others."""
        mse = None
        if self.mse is not None:
            mse = MseSetup(models.model(self.mse.truth), true_points or points, self.mse.forecast)
        variant = self.variant
        model = models.model(self.model)
        beta = variant.settings.rule.beta
        return Case(variant.name, variant.varied, model, self.rule(points), beta, mse)


def finish_cases(
    planned: list[PlannedCase], models: SampledModels, searched: FoundPoints
) -> list[Case]:
    """The cases, once all sampling and searching is done. The first is the base."""

    def known(points: PlannedPoints) -> ReferencePoints:
        return searched[points] if isinstance(points, PendingPoints) else points

    base = planned[0]
    assert base.points is not None
    kept_points = _with_f_at_age(known(base.points), conditions_of(base.model))
    cases = []
    for case in planned:
        points = kept_points if case.points is None else known(case.points)
        true_points = known(case.mse.points) if case.mse and case.mse.points else None
        cases.append(case.finished(models, points, true_points))
    return cases


def _with_f_at_age(points: ReferencePoints, conditions: FutureConditions) -> ReferencePoints:
    """The points with Fmsy at age, so that a scenario's own current F does not move it."""
    return points._replace(f=f_msy_at_age(points, conditions.current_f, conditions.stock.ages))


def _plan_mse(
    variant: Variant, section: MseSettings, assumed: PlannedModel, planner: Planner
) -> PlannedMse:
    with within("mse", case=variant.label):
        check_forecast(section.forecast)
    settings, truth = variant.settings, section.truth
    if not truth.differs:
        return PlannedMse(assumed, None, section.forecast)

    # Points that were agreed for the assumed model are not the truth's.
    points_section = truth.reference_points or settings.reference_points.changed(given=None)
    true_settings = settings.changed(recruitment=truth.recruitment or settings.recruitment)
    origin = Origin(variant.label, is_truth=True, has_own_points=truth.reference_points is not None)
    with origin.named():
        model = planner.model(true_settings, origin)
        points = planner.points(points_section, model, origin)
    if truth.reference_points is not None:
        with warning_about(variant.label), warning_about(TRUTH):
            _warn_of_dropped_definitions(truth.reference_points, settings.reference_points)
    return PlannedMse(model, points, section.forecast)


def _warn_of_dropped_definitions(truth: PointsSettings, assumed: PointsSettings) -> None:
    if truth.given is not None:
        return
    for key in DEFINING_KEYS:
        is_unusual = getattr(assumed, key) not in (None, USUAL_LEVELS.get(key))
        if is_unusual and getattr(truth, key) is None:
            warn(
                f"Its points do not take the study's reference_points.{key}, because it has a "
                f"table of its own. Set mse.truth.reference_points.{key} too."
            )
