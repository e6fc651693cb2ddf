"""The plan of a study of advice, and the order in which its stages run."""

from concurrent.futures import Executor, ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, replace

import pandas as pd

from jaxfish._base import progress
from jaxfish._stock.averages import recent_years, recently_fished_years
from jaxfish._stock.stock import Stock, assessed_of
from jaxfish._study import assessment
from jaxfish._study.advice import fit, points, projection
from jaxfish._study.advice.pending import FoundPoints, PendingStages, SampledModels
from jaxfish._study.advice.planner import Planner
from jaxfish._study.outcome import DrawAhead, Outcome
from jaxfish._study.request import RunRequest
from jaxfish._study.settings.study import StudySettings

_TABLES = {
    "assessment": assessment.TABLES,
    "fit": fit.TABLES,
    "points": points.TABLES,
    "projection": projection.TABLES,
}


@dataclass(frozen=True)
class AdvicePlan:
    """A checked study of advice. A stage that the run stops short of is None."""

    request: RunRequest
    fit_stage: fit.FitStage
    points_stage: points.PointsStage | None
    projection_stage: projection.ProjectionStage | None
    pending: PendingStages

    @staticmethod
    def applies(request: RunRequest) -> bool:
        return isinstance(request.data, Stock)

    @staticmethod
    def table_names(request: RunRequest) -> list[str]:
        stages = request.stages[1:] if request.assessment is None else request.stages
        return [name for stage in stages for name in _TABLES[stage]]

    @classmethod
    def of(cls, request: RunRequest) -> "AdvicePlan":
        study, data = request.study, request.data
        assert data is not None
        planner = Planner(study, data)
        fit_stage = fit.FitStage.of(study.settings, data, planner)
        points_stage = projection_stage = None
        if "points" in request.stages:
            points_stage = points.PointsStage.of(study.settings, planner)
            if "projection" in request.stages:
                base_points = points_stage.points
                projection_stage = projection.ProjectionStage.of(study, base_points, planner)
        return cls(request, fit_stage, points_stage, projection_stage, planner.pending_stages())

    def run(self, draw_ahead: DrawAhead) -> Outcome:
        models = self.pending.sample()
        outcome = self.fit_stage.run(self._start(), models)

        # XLA leaves a core idle while it compiles, so other work goes on in threads.
        with ThreadPoolExecutor(2) as threads:
            diagnosing = threads.submit(copy_context().run, self._diagnose, outcome, draw_ahead)
            outcome = self._after_fit(outcome, models, threads, draw_ahead)
            progress.report("Diagnosing the fit")
            outcome = outcome.with_tables(**diagnosing.result())

        if self.points_stage is None and outcome.diagnostics is not None:
            outcome = outcome.with_headline(outcome.diagnostics)
        in_order = sorted(outcome.tables, key=self.table_names(self.request).index)
        return replace(outcome, tables={name: outcome.tables[name] for name in in_order})

    def _start(self) -> Outcome:
        settings, data = self.request.study.settings, self.request.data
        if not isinstance(data, Stock):
            return Outcome(settings)
        outcome = Outcome(_with_detected(settings, data))
        if self.request.assessment is not None:
            outcome = assessment.with_assessment(outcome, self.request.assessment)
        return outcome.with_stock(data)

    def _diagnose(self, fitted: Outcome, draw_ahead: DrawAhead) -> dict[str, pd.DataFrame]:
        tables = self.fit_stage.diagnostic_tables()
        draw_ahead(fitted.with_tables(**tables))
        return tables

    def _after_fit(
        self, outcome: Outcome, models: SampledModels, threads: Executor, draw_ahead: DrawAhead
    ) -> Outcome:
        if self.points_stage is None:
            return outcome
        if self.projection_stage is None:
            return self.points_stage.run(outcome, models)
        compiling = threads.submit(self.projection_stage.compiler(models))
        outcome = self.points_stage.run(outcome, models)
        compiling.result()
        found = self._search_for_scenarios(outcome, models)
        return self.projection_stage.run(outcome, models, found, draw_ahead)

    def _search_for_scenarios(self, outcome: Outcome, models: SampledModels) -> FoundPoints:
        """The result of every search. That of the study itself is in the outcome already."""
        assert self.points_stage is not None
        assert outcome.points is not None
        others = [each for each in self.pending.points if each is not self.points_stage.points]
        found = dict.fromkeys(self.pending.points, outcome.points)
        return found | models.search(others)


def _with_detected(settings: StudySettings, stock: Stock) -> StudySettings:
    """The settings with the defaults that come from the assessment."""
    assessed = assessed_of(stock)
    detected = settings.stock.changed(
        catch_equation=stock.catch_equation, plus_group=stock.plus_group, last_year=stock.last_year
    )
    biology = settings.biology.filled(years=recent_years(assessed))
    fishing = settings.fishing
    if fishing.years is None and fishing.current is None:
        fishing = fishing.changed(years=recently_fished_years(assessed))
    return settings.changed(stock=detected, biology=biology, fishing=fishing)
