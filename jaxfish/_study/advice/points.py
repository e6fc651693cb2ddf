"""The second stage of the advice: the study's own reference points, and the tables beside them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jaxfish._base.display import TitledTable
from jaxfish._population.model import PopulationModel
from jaxfish._recruitment.bayes.tables import weighted_percentiles
from jaxfish._reference_points.definitions import USUAL_LEVELS
from jaxfish._reference_points.tables import (
    at_age_table,
    kobe_history,
    per_recruit_table,
    trace_yield_curve,
)
from jaxfish._rules.points import LEVELS, ReferencePoints, f_msy_at_age
from jaxfish._study.advice.pending import (
    Origin,
    PendingPoints,
    PlannedModel,
    PlannedPoints,
    SampledModels,
)
from jaxfish._study.advice.planner import Planner
from jaxfish._study.outcome import Outcome
from jaxfish._study.settings.study import StudySettings

TABLES = [
    "reference_points",
    "per_recruit",
    "yield_curve",
    "kobe",
    "future_at_age",
    "density",
    "reference_points_posterior",
]


@dataclass(frozen=True)
class PointsStage:
    """The model and the points of the study itself."""

    model: PlannedModel
    points: PlannedPoints

    @classmethod
    def of(cls, settings: StudySettings, planner: Planner) -> "PointsStage":
        model = planner.model(settings, Origin())
        return cls(model, planner.points(settings.reference_points, model, Origin()))

    def run(self, outcome: Outcome, models: SampledModels) -> Outcome:
        model = models.model(self.model)
        if isinstance(self.points, ReferencePoints):
            return _add_points(outcome, model, self.points)
        return _add_search(outcome, model, self.points)


def _add_search(outcome: Outcome, model: PopulationModel, pending: PendingPoints) -> Outcome:
    search = pending.search
    long_run = search.on(model).long_run()  # the yield curve takes the search's random numbers
    points = pending.run(model, long_run)
    outcome = _add_points(outcome, model, points)
    outcome = outcome.with_tables(yield_curve=trace_yield_curve(long_run, points))
    if points.posterior is not None:
        outcome = outcome.with_tables(reference_points_posterior=points.posterior)
        outcome = outcome.with_headline(_spread_over_draws(points.posterior, model.process.weights))
    section = outcome.settings.reference_points.filled(
        iterations=search.iterations, horizon=search.horizon, **USUAL_LEVELS
    )
    return outcome.with_settings(reference_points=section)


def _add_points(outcome: Outcome, model: PopulationModel, points: ReferencePoints) -> Outcome:
    agreed = {name: getattr(points, name) for name in (*LEVELS, "unfished")}
    agreed["f"] = f_msy_at_age(points, model.current_f, model.stock.ages)
    outcome = replace(outcome, model=model, points=points, agreed_points=agreed)
    if model.density is not None and model.density.relations:
        outcome = outcome.with_tables(density=model.density.table(model.stock.ages))
    return outcome.with_headline(points).with_tables(
        reference_points=points.table,
        per_recruit=per_recruit_table(model),
        kobe=kobe_history(model, points),
        future_at_age=at_age_table(model, points),
    )


def _spread_over_draws(points_of_draws: pd.DataFrame, weights: np.ndarray) -> TitledTable:
    rows = []
    for name, own in points_of_draws.dropna(subset="ssb").groupby("name", sort=False):
        ssb = own["ssb"].to_numpy()
        rows.append((name, *weighted_percentiles(ssb, weights[own["draw"]], (5, 50, 95))))
    table = pd.DataFrame(rows, columns=["name", "p5", "p50", "p95"])
    return TitledTable("The SSB at each draw's own points", table)
