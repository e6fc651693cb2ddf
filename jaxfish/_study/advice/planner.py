"""From a study's settings to its recruitments, models and points, each planned once."""

from collections.abc import Callable, Hashable
from functools import partial
from pathlib import Path
from typing import TypeVar, cast

import pandas as pd

from jaxfish._base import overrides
from jaxfish._base.errors import InputError, within
from jaxfish._io.posterior import is_saved_posterior, read_draws, read_posterior
from jaxfish._io.series import read_covariates, read_deviations
from jaxfish._population.conditions import FutureConditions
from jaxfish._population.model import PopulationModel
from jaxfish._recruitment.bayes.plan import SAMPLER, SamplingPlan
from jaxfish._recruitment.bayes.posterior import Posterior, samples_of
from jaxfish._recruitment.covariates import Covariates
from jaxfish._recruitment.curves import BENDS
from jaxfish._recruitment.fit import AnyRecruitment, plan_fit
from jaxfish._recruitment.fitting.plan import LikelihoodPlan
from jaxfish._recruitment.relationship import Recruitment, given_relationship
from jaxfish._recruitment.series import RecruitmentSeries
from jaxfish._recruitment.steepness import unfished_spr_of
from jaxfish._recruitment.switching import is_switching
from jaxfish._reference_points.plan import SearchPlan
from jaxfish._rules.points import LEVELS, ReferencePoints, f_msy_at_age
from jaxfish._stock.releases import past_releases, with_past_releases
from jaxfish._stock.stock import Stock, assessed_of, stock_of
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
from jaxfish._study.advice.posterior_settings import (
    check_beside_draws,
    check_saved_posterior,
    split_use,
)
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
                inputs = section.as_dict("curve", *BENDS, "parameters", "covariates")
                return self._once("given curve", inputs, lambda: self._given_curve(section))
            if section.posterior is not None:
                return self._posterior_in_file(section)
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
                series = RecruitmentSeries.of(self._data)
                conditions.options.check_resampling(series)
                covariates = recruitment.samples.plan.models[0].method.covariates
                conditions.options.covariate_values(covariates, series)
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

    def _given_curve(self, section: RecruitmentSettings) -> Recruitment:
        assert section.parameters is not None
        if section.regimes is not None and is_switching(section.regimes.switching):
            raise InputError("needs a fit of each regime, not `parameters`", "regimes.switching")
        of_curve = section.as_dict("curve", *BENDS)
        parameters = {key: value for key, value in section.parameters if value is not None}
        return given_relationship(of_curve, parameters, self._covariates(section))

    def _plan_fit(self, section: RecruitmentSettings) -> LikelihoodPlan | SamplingPlan:
        """Steepness and R0 rest on the study's own biology, whatever a scenario's is."""
        settings = self._study.settings
        arguments = section.as_dict(*section.fit_keys) | {"covariates": self._covariates(section)}
        biology = settings.biology.as_biology()
        return plan_fit(self.wild_data(section), **arguments, seed=settings.seed, biology=biology)

    def _fit(self, section: RecruitmentSettings) -> AnyRecruitment:
        arguments = section.as_dict(*section.fit_keys) | _past_releases(section)
        return self._once("fit", arguments, lambda: self._plan_fit(section).run())

    def _pending_posterior(self, section: RecruitmentSettings, origin: Origin) -> PendingPosterior:
        """Scenarios that differ only in how they use a posterior share its samples."""
        sampling, use = split_use(section.as_dict(*section.fit_keys))
        if use["draws"] is None:
            use["draws"] = SAMPLER["draws"]

        def plan_sampling() -> PendingSamples:
            plan = self._plan_fit(section)
            assert isinstance(plan, SamplingPlan)
            return PendingSamples(plan, origin)

        samples = self._once("samples", sampling | _past_releases(section), plan_sampling)
        samples.plan.check_use(**use)
        return self._once("use", use, lambda: PendingPosterior(samples, use), after=(samples,))

    def _posterior_in_file(self, section: RecruitmentSettings) -> Posterior:
        """It is used as it was when it was saved, but for the keys that the study sets."""
        sampling, use = split_use(section.as_dict(*section.fit_keys))
        changes = {key: value for key, value in use.items() if value is not None}
        path = self._study.path(section.posterior, "posterior")
        inputs = section.as_dict("posterior", "curve", "covariates", *BENDS)
        if is_saved_posterior(path):
            read = partial(read_posterior, path, curve=section.curve)
            saved = self._once("saved", inputs, lambda: read(covariates=self._covariates(section)))
            check_saved_posterior(saved, sampling, self.wild_data(section))
            own = self._study.settings.recruitment
            if own.covariates and not section.covariates and own.posterior == section.posterior:
                raise InputError("cannot be taken out of a saved posterior", "covariates")
        else:
            check_beside_draws(section)
            saved = self._once("draws", inputs, lambda: self._draws(section, path))
            if section.sampler is None or "draws" not in section.sampler.model_fields_set:
                changes.pop("draws", None)

        def as_used() -> Posterior:
            pairs = RecruitmentSeries.of(self.wild_data(section)).known_pairs
            spr = unfished_spr_of(self._data, self._study.settings.biology.as_biology())
            samples = samples_of(saved).on_stock(pairs, spr)
            if spr is not None:
                samples.warn_if_other_biology(spr)
            return Posterior(samples.used(**changes))

        return self._once("use", changes | _past_releases(section), as_used, after=(saved,))

    def _draws(self, section: RecruitmentSettings, path: Path) -> Posterior:
        curve = section.curve if "curve" in section.model_fields_set else None
        covariates = Covariates.of(self._covariates(section))
        bends = section.as_dict(*BENDS)
        return read_draws(path, curve, covariates, bends, usual_curve=str(section.curve))

    def wild_data(self, section: RecruitmentSettings) -> Stock | pd.DataFrame:
        """The data without the released fish that `stocking.past` names."""
        stocking = _past_releases(section)
        if stocking["past"] is None:
            return self._data
        if isinstance(self._data, Stock):
            return stock_of(with_past_releases(assessed_of(self._data), stocking))
        pairs = RecruitmentSeries.of(self._data).pairs
        released = past_releases(stocking, pairs["recruits"]).reindex(pairs.index, fill_value=0)
        return pairs.assign(recruits=pairs["recruits"] - released)

    def _covariates(self, section: RecruitmentSettings) -> pd.DataFrame | None:
        if section.covariates is None:
            return None
        path = self._study.path(section.covariates, "covariates")
        return self._once("covariates", {"path": path}, lambda: read_covariates(path))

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


def _past_releases(section: RecruitmentSettings) -> dict[str, object]:
    return {"past": None if section.stocking is None else section.stocking.past}


def _given_points(section: PointsSettings, conditions: FutureConditions) -> ReferencePoints:
    assert section.given is not None
    for key in ("proxy", *LEVELS):
        if getattr(section, key) is not None:
            raise InputError("is set together with given, expected only one of them", key)
    with within("given"):
        points = ReferencePoints(**section.given.as_dict())
        f_msy_at_age(points, conditions.current_f, conditions.stock.ages)  # checks the ages of `f`
    return points
