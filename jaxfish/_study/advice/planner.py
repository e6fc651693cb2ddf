"""From a study's settings to its recruitments, models and points, each planned once."""

from collections.abc import Callable, Hashable
from typing import TypeVar, cast

import pandas as pd

from jaxfish._base import overrides
from jaxfish._base.errors import InputError, within
from jaxfish._io.posterior import read_posterior
from jaxfish._io.series import read_deviations
from jaxfish._population.conditions import FutureConditions
from jaxfish._population.model import PopulationModel
from jaxfish._recruitment.bayes.plan import SAMPLER, SamplingPlan
from jaxfish._recruitment.bayes.posterior import Posterior, samples_of
from jaxfish._recruitment.fit import AnyRecruitment, plan_fit
from jaxfish._recruitment.relationship import Recruitment
from jaxfish._recruitment.series import RecruitmentSeries
from jaxfish._reference_points.plan import SearchPlan
from jaxfish._rules.points import LEVELS, ReferencePoints, f_msy_at_age
from jaxfish._stock.stock import Stock, assessed_of
from jaxfish._study.advice.pending import (
    Origin,
    PendingModel,
    PendingPoints,
    PendingPosterior,
    PendingSamples,
    PendingStages,
    PlannedModel,
    PlannedPoints,
    PlannedRecruitment,
    conditions_of,
    has_posterior,
)
from jaxfish._study.advice.posterior_settings import check_saved_posterior, split_use
from jaxfish._study.settings.advice import PointsSettings
from jaxfish._study.settings.stock import RecruitmentSettings
from jaxfish._study.settings.study import StudySettings
from jaxfish._study.study import Study

Part = TypeVar("Part")


class Planner:
    """Checks the parts of a study that scenarios can share, and does what is quick of them.

    Asked twice for a part with the same inputs, it gives the same object. It lives only while the
    plan is made.
    """

    def __init__(self, study: Study, data: Stock | pd.DataFrame) -> None:
        self._study = study
        self._data = data
        self._parts: dict[Hashable, object] = {}

    def recruitment(self, section: RecruitmentSettings, origin: Origin) -> PlannedRecruitment:
        with within("recruitment"):
            if section.parameters is not None:
                inputs = section.as_dict("curve", "smoothness", "parameters")
                return self._once("given curve", inputs, lambda: _given_curve(section))
            if section.posterior is not None:
                return self._saved_posterior(section)
            if section.method == "bayes":
                return self._pending_posterior(section, origin)
            return self._fit(section)

    def model(self, settings: StudySettings, origin: Origin) -> PlannedModel:
        recruitment = self.recruitment(settings.recruitment, origin)
        conditions = self._conditions(settings)

        def make() -> PlannedModel:
            if not isinstance(recruitment, PendingPosterior):
                return PopulationModel.under(conditions, recruitment)
            with within("recruitment"):
                conditions.options.check_resampling(RecruitmentSeries.of(self._data))
            return PendingModel(conditions, recruitment, origin)

        return self._once("model", {}, make, after=(conditions, recruitment))

    def points(self, section: PointsSettings, model: PlannedModel, origin: Origin) -> PlannedPoints:
        def make() -> PlannedPoints:
            conditions = conditions_of(model)
            if section.given is not None:
                return _given_points(section, conditions)
            arguments = section.as_dict()
            del arguments["given"]
            search = SearchPlan.of(
                conditions,
                is_posterior=has_posterior(model),
                seed=self._study.settings.seed,
                **arguments,
            )
            return PendingPoints(search, model, origin)

        with within("reference_points"):
            return self._once("points", section.as_dict(), make, after=(model,))

    def pending_stages(self) -> PendingStages:
        """The long stages of all that has been asked for."""
        parts = self._parts.values()
        return PendingStages(
            samples=[part for part in parts if isinstance(part, PendingSamples)],
            posteriors=[part for part in parts if isinstance(part, PendingPosterior)],
            models=[part for part in parts if isinstance(part, PendingModel)],
            points=[part for part in parts if isinstance(part, PendingPoints)],
        )

    def _once(
        self,
        stage: str,
        settings: dict[str, object],
        make: Callable[[], Part],
        after: tuple[Hashable, ...] = (),
    ) -> Part:
        """A stage's part for these settings, and these parts of earlier stages."""
        key = stage, overrides.as_label(settings), after
        if key not in self._parts:
            self._parts[key] = make()
        return cast(Part, self._parts[key])

    def _fit(self, section: RecruitmentSettings) -> AnyRecruitment:
        arguments = section.as_dict(*section.fit_keys)
        seed = self._study.settings.seed
        return self._once(
            "fit", arguments, lambda: plan_fit(self._data, **arguments, seed=seed).run()
        )

    def _pending_posterior(self, section: RecruitmentSettings, origin: Origin) -> PendingPosterior:
        """Scenarios that differ only in how they use a posterior share its samples."""
        arguments = section.as_dict(*section.fit_keys)
        sampling, use = split_use(arguments)
        if use["draws"] is None:
            use["draws"] = SAMPLER["draws"]

        def plan_sampling() -> PendingSamples:
            plan = plan_fit(self._data, **arguments, seed=self._study.settings.seed)
            assert isinstance(plan, SamplingPlan)
            return PendingSamples(plan, origin)

        samples = self._once("samples", sampling, plan_sampling)
        samples.plan.check_use(**use)
        return self._once("use", use, lambda: PendingPosterior(samples, use), after=(samples,))

    def _saved_posterior(self, section: RecruitmentSettings) -> Posterior:
        """It is used as it was when it was saved, but for the keys that the study sets."""
        sampling, use = split_use(section.as_dict(*section.fit_keys))
        changes = {key: value for key, value in use.items() if value is not None}
        path = self._study.path(section.posterior, "posterior")
        saved = self._once("saved posterior", {"path": path}, lambda: read_posterior(path))
        check_saved_posterior(saved, sampling, self._data)
        return self._once(
            "use", changes, lambda: Posterior(samples_of(saved).used(**changes)), after=(saved,)
        )

    def _conditions(self, settings: StudySettings) -> FutureConditions:
        section = settings.recruitment
        options = section.as_dict(*section.future_keys)

        def make() -> FutureConditions:
            assert isinstance(self._data, Stock)
            return FutureConditions.of(
                assessed_of(self._data),
                settings.biology.as_biology(),
                settings.fishing.as_fishing(),
                **options | {"deviations": self._deviations(section)},
            )

        return self._once("conditions", settings.as_dict("biology", "fishing") | options, make)

    def _deviations(self, section: RecruitmentSettings) -> pd.DataFrame | None:
        if section.deviations is None:
            return None
        path = self._study.path(section.deviations, "recruitment.deviations")
        return self._once("deviations", {"path": path}, lambda: read_deviations(path))


def _given_curve(section: RecruitmentSettings) -> Recruitment:
    assert section.parameters is not None
    shape = section.as_dict("curve", "smoothness")
    try:
        return Recruitment(**shape, **section.parameters.as_dict())
    except InputError as error:
        key = error.key if error.key in shape else f"parameters.{error.key}"
        raise InputError(error.problem, key) from None


def _given_points(section: PointsSettings, conditions: FutureConditions) -> ReferencePoints:
    assert section.given is not None
    for key in ("proxy", *LEVELS):
        if getattr(section, key) is not None:
            raise InputError("is set together with given, expected only one of them", key)
    with within("given"):
        points = ReferencePoints(**section.given.as_dict())
        f_msy_at_age(points, conditions.current_f, conditions.stock.ages)  # checks the ages of `f`
    return points
