"""From a study's settings to the library's objects. A stage checks its input, and samples or simulates only if it may.

Scenarios that agree on what a stage depends on share its result. A default that depends on the data is written back
into the settings, which then record what was run.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import pandas as pd

from jaxfish._base import checks, overrides, years
from jaxfish._base.errors import InputError, collecting_warnings, warn, warning_about, within
from jaxfish._io.series import read_deviations
from jaxfish._population.model import Model, population_of
from jaxfish._projection.mse import MSE, MseSetup
from jaxfish._projection.scenario import Case
from jaxfish._recruitment.bayes.posterior import Posterior, samples_of
from jaxfish._recruitment.bayes.sample import SAMPLER
from jaxfish._recruitment.fit import RecruitmentFit, fit_recruitment
from jaxfish._recruitment.relationship import Recruitment
from jaxfish._reference_points.long_run import LongRun
from jaxfish._reference_points.search import USUAL_LEVELS, PointsSearch, SearchPlan
from jaxfish._rules.points import LEVELS, ReferencePoints, f_msy_at_age
from jaxfish._rules.rule import NAMED_RULES
from jaxfish._stock.future import Biology, Fishing, recent_years, recently_fished_years
from jaxfish._stock.stock import Stock, assessed_of
from jaxfish._study.saved import read_matching_posterior, split_use
from jaxfish._study.schema import FIT_KEYS, FUTURE_KEYS, Settings
from jaxfish._study.study import Study, Variant

Result = TypeVar("Result")

# Stands in for searched points while the rest of a study is checked. No rule's own limit or ban conflicts with it.
_UNKNOWN_POINTS = ReferencePoints(f_multiplier=1, target=1e300, limit=1e300, ban=0, unfished=1e300)


@contextmanager
def _warning_about_truth(study: Settings) -> Iterator[None]:
    """The block's warnings name the truth's own table of reference points, if it has one."""
    own, usual = study["mse"]["truth"]["reference_points"], study["reference_points"]
    with collecting_warnings() as messages:
        yield
    with warning_about("the MSE's truth"):
        for message in messages:
            warn(
                message.replace(" reference_points.", " mse.truth.reference_points.")
                if own
                else message
            )
        for key in ("proxy", *LEVELS, "horizon") if own and own["given"] is None else ():
            if own[key] is None and usual[key] not in (None, USUAL_LEVELS.get(key)):
                warn(
                    f"Its points do not take the study's reference_points.{key}, because it has a table of its own. "
                    f"Set mse.truth.reference_points.{key} too."
                )


class Stages:
    def __init__(self, study: Study, data: Stock | pd.DataFrame) -> None:
        self.study, self.data = study, data
        self.may_sample = self.may_simulate = self.awaits_samples = False
        self._done: dict[Any, Any] = {}

    def _shared(self, key: Any, make: Callable[[], Result]) -> Result:
        if key not in self._done:
            self._done[key] = make()
        return self._done[key]

    def recruitment(self, section: Settings) -> RecruitmentFit | Posterior | Recruitment:
        with within("recruitment"):
            if section["parameters"] is not None:
                shape = Recruitment(
                    section["curve"], a=1, b=1, sd=0, smoothness=section["smoothness"]
                )
                with within("parameters"):
                    return Recruitment(
                        shape.curve, **section["parameters"], smoothness=shape.smoothness
                    )
            arguments, saved = {key: section[key] for key in FIT_KEYS}, section["posterior"]
            base = self.study.settings["recruitment"]
            if (base["method"], section["method"], saved) == (
                "bayes",
                "likelihood",
                base["posterior"],
            ):
                arguments, saved = (
                    arguments | {"priors": None, "sampler": None},
                    None,
                )  # a scenario need not unset them
            if section["method"] != "bayes" and saved is None:
                return self._shared(
                    overrides.as_label(["fit", arguments]),
                    lambda: fit_recruitment(self.data, **arguments),
                )
            return self._posterior(arguments, saved)

    def _posterior(self, arguments: Settings, saved: Any) -> Posterior | Recruitment:
        """Scenarios that differ only in how they use a posterior share its samples."""
        sampling, use = split_use(arguments)

        def make() -> Any:
            if saved is None:
                return fit_recruitment(self.data, **arguments, seed=self.study.settings["seed"])
            return read_matching_posterior(self.study.path(saved, "posterior"), sampling, self.data)

        if saved is None and not self.may_sample:
            self.awaits_samples = True
            return Recruitment(a=1, b=1, sd=0)  # a stand-in, while the rest of the study is checked
        posterior = self._shared(overrides.as_label(["samples", sampling, saved]), make)
        if saved is None and use["draws"] is None:
            use["draws"] = SAMPLER["draws"]
        use = {key: value for key, value in use.items() if value is not None or saved is None}
        return self._shared(
            (posterior, overrides.as_label(use)),
            lambda: Posterior(samples_of(posterior).used(**use)),
        )

    def model(self, study: Settings) -> Model:
        biology, fishing, section = study["biology"], study["fishing"], study["recruitment"]
        is_stand_in = section["method"] == "bayes" and not self.may_sample

        def make() -> Model:
            future = {key: section[key] for key in FUTURE_KEYS}
            if section["deviations"] is not None:
                path = self.study.path(section["deviations"], "recruitment.deviations")
                future["deviations"] = self._shared(path, lambda: read_deviations(path))
            if (
                is_stand_in and section["exclude"] is not None
            ):  # it knows nothing of the years left out
                future |= {"errors": "lognormal", "residual_years": None, "block_years": None}
            assert isinstance(self.data, Stock)
            recruitment = self.recruitment(section)
            return Model(
                self.data,
                recruitment,
                biology=Biology(**biology),
                fishing=Fishing(**fishing),
                **future,
            )

        return self._shared(
            overrides.as_label(["model", biology, fishing, section, is_stand_in]),
            make,
        )

    def search(self, study: Settings) -> PointsSearch | ReferencePoints:
        """The search to be run, or the points that are given in its place."""
        model, section = self.model(study), dict(study["reference_points"])

        def make() -> PointsSearch | ReferencePoints:
            if (given := section.pop("given")) is None:
                return SearchPlan.of(
                    population_of(model),
                    is_posterior=population_of(model).posterior is not None,
                    **section,
                    seed=study["seed"],
                ).on(population_of(model))
            for key in ("proxy", *LEVELS):
                if section[key] is not None:
                    raise InputError("is set together with given, expected only one of them", key)
            with within("given"):
                points = ReferencePoints(**given)
                f_msy_at_age(points, model.current_f, model.stock.ages)
            return points

        with within("reference_points"):
            return self._shared((model, overrides.as_label(section)), make)

    def points(self, study: Settings, long_run: LongRun | None = None) -> ReferencePoints:
        search = self.search(study)
        if isinstance(search, ReferencePoints):
            return search
        with within("reference_points"):
            return (
                self._shared(search, lambda: search.run(long_run))
                if self.may_simulate
                else _UNKNOWN_POINTS
            )

    def case(self, variant: Variant) -> Case:
        study = variant.settings
        with within(case=variant.label):
            points = self._base_points() if variant.keeps_points else self.points(study)
            terms = dict(study["rule"])
            kind, beta = (
                checks.choice(terms.pop("kind"), "rule.kind", NAMED_RULES),
                terms.pop("beta"),
            )
            rule = NAMED_RULES[kind](points, **terms)
            return Case(
                variant.name,
                variant.varied,
                population_of(self.model(study)),
                rule,
                beta,
                (mse := self._mse(study, points)) and MseSetup.of(mse),
            )

    def _base_points(self) -> ReferencePoints:
        """With Fmsy at age, so that another current F does not move it."""
        points, model = self.points(self.study.settings), self.model(self.study.settings)
        return self._shared(
            points,
            lambda: points._replace(f=f_msy_at_age(points, model.current_f, model.stock.ages)),
        )

    def _mse(self, study: Settings, points: ReferencePoints) -> MSE | None:
        if study["mse"] is None:
            return None
        forecast, own = (
            study["mse"]["forecast"],
            {key: value for key, value in study["mse"]["truth"].items() if value},
        )
        truth = {**study, "reference_points": {**study["reference_points"], "given": None}, **own}
        with within("mse"):
            with within("truth"), _warning_about_truth(study):
                model, points = self.model(truth), self.points(truth) if own else points
            key = model, points, overrides.as_label(forecast)
            return self._shared(key, lambda: MSE(truth=model, points=points, forecast=forecast))

    def record_defaults(self, *, searched: bool) -> None:
        """Call this last: the stages find each other's results by the settings as they were written."""
        study = self.study.settings
        fit, search = (
            self.recruitment(study["recruitment"]),
            self.search(study) if searched else None,
        )
        if (
            not isinstance(fit, Recruitment)
            and study["recruitment"]["posterior"] is None
            and study["recruitment"]["years"] is None
        ):
            study["recruitment"]["years"] = years.describe(fit.data.index).split(", ")
        if isinstance(fit, Posterior) and study["recruitment"]["posterior"] is None:
            study["recruitment"]["sampler"] = samples_of(fit).settings["sampler"]
        if isinstance(search, PointsSearch):
            study["reference_points"].update(iterations=search.iterations, horizon=search.horizon)
            study["reference_points"] |= {
                k: v for k, v in USUAL_LEVELS.items() if study["reference_points"][k] is None
            }
        if isinstance(self.data, Stock):
            study["stock"].update(
                {
                    key: getattr(self.data, key)
                    for key in ("catch_equation", "plus_group", "last_year")
                }
            )
            for section, usual in (("biology", recent_years), ("fishing", recently_fished_years)):
                if study[section]["years"] is None and study[section].get("current") is None:
                    study[section]["years"] = usual(assessed_of(self.data))
