"""A stock together with everything that is assumed about its future."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from jaxfish._base import checks, overrides
from jaxfish._base.copies import copied, with_plain_tables
from jaxfish._base.display import Displayed
from jaxfish._base.errors import within
from jaxfish._base.years import Years
from jaxfish._engine.packing import fingerprint
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._population.conditions import FutureConditions
from jaxfish._population.replicated import OwnCurrentF, replicated_process
from jaxfish._population.start import AssessedYear
from jaxfish._recruitment.bayes.posterior import Posterior, samples_of
from jaxfish._recruitment.fit import (
    AnyRecruitment,
    changed_recruitment,
    ensemble_of,
    on_wild_recruits,
)
from jaxfish._recruitment.fitting.result import RecruitmentFit
from jaxfish._recruitment.future.draw_error import DrawError, DrawLabels
from jaxfish._recruitment.future.process import RecruitmentProcess
from jaxfish._recruitment.relationship import Recruitment
from jaxfish._recruitment.series import RecruitmentSeries
from jaxfish._stock.future import Biology, Fishing
from jaxfish._stock.life_history import TRAITS
from jaxfish._stock.stock import Stock, assessed_of

_OF_DRAWS = "; posterior_from takes draws from elsewhere"


@dataclass(frozen=True, eq=False)
class RecruitmentSource:
    """What a model's recruitment was made from, wrapped because no pytree may be a static field.

    Attributes:
        recruitment: The fit, posterior or relationship that the user gave.
        draw_labels: For a posterior of several draws, which of them each member is.
        replicated: Keeps the model's `on_replicates`, once a projection has asked for that.
    """

    recruitment: AnyRecruitment
    draw_labels: DrawLabels | None
    replicated: dict[str, "PopulationModel"] = field(default_factory=dict, repr=False)


class PopulationModel(FutureConditions):
    """What a `Model` holds: a stock's future conditions together with its recruitment.

    Attributes:
        source: The fit, posterior or relationship that the user gave.
        process: Its curves and deviations, in the form that a simulation draws from.
        own_current_f: That of each replicate, in a model that is `on_replicates`.
    """

    source: RecruitmentSource = static()
    process: RecruitmentProcess
    own_current_f: OwnCurrentF | None = None

    @classmethod
    def under(cls, conditions: FutureConditions, recruitment: AnyRecruitment) -> "PopulationModel":
        """The model of this recruitment under these conditions."""
        series = RecruitmentSeries.of_stock(conditions.stock)
        with within("recruitment"):
            ensemble = ensemble_of(recruitment, series, conditions.unfished_spr)
            process = RecruitmentProcess.of(ensemble, series, conditions.options, conditions.noise)
        labels = DrawLabels.of(ensemble) if isinstance(recruitment, Posterior) else None
        source = RecruitmentSource(recruitment, labels)
        return cls(**vars(conditions), source=source, process=process)

    @property
    def posterior(self) -> Posterior | None:
        """The posterior that the recruitment comes from, if it comes from one."""
        recruitment = self.source.recruitment
        return recruitment if isinstance(recruitment, Posterior) else None

    @property
    def in_long_run(self) -> "PopulationModel":
        """The model that reference points rest on. As a rule, it has no stocking."""
        stocking = self.process.stocking
        if stocking is None or stocking.in_reference_points:
            return self
        return self._replace(process=self.process._replace(stocking=None))

    @property
    def on_replicates(self) -> "PopulationModel":
        """The model that a projection's stock follows. Reference points rest on the estimate."""
        if self.stock.replicates is None or self.process.replicates is not None:
            return self
        kept = self.source.replicated
        if "model" not in kept:
            with within("recruitment"):
                process = replicated_process(self, self.source.recruitment, self.process)
            kept["model"] = self._replace(
                start=AssessedYear.replicated(self.stock, self.stock.last_year),
                process=process,
                own_current_f=OwnCurrentF.of(self),
            )
        return kept["model"]

    @property
    def identity_of_draws(self) -> str:
        """It is the same for models whose members have the same curves."""
        return fingerprint((self.process.curves.parameters, self.source.draw_labels))

    def draw_error(self, seed: int, iterations: int) -> DrawError | None:
        """What the draws of a posterior add to the errors of a run. Without any, it is None."""
        labels = self.source.draw_labels
        return None if labels is None else DrawError(labels, seed, iterations)

    def changed(self, changes: Mapping[str, Mapping[str, object]]) -> "PopulationModel":
        """The model with other values for some keys of "biology", "fishing" and "recruitment"."""
        with within("biology"):
            biology = overrides.replaced(self.biology, changes.get("biology", {}))
        with within("fishing"):
            fishing = overrides.replaced(self.fishing, changes.get("fishing", {}))

        # A key of "recruitment" belongs either to the future's options or to the curve and its fit.
        of_recruitment = changes.get("recruitment", {})
        given = self.options.given
        of_options = {key: of_recruitment[key] for key in given if key in of_recruitment}
        of_curve = {key: of_recruitment[key] for key in of_recruitment if key not in given}
        options = overrides.overridden(given, of_options)
        conditions = FutureConditions.of(self.given_stock, biology, fishing, **options)
        recruitment = self.source.recruitment
        with within("recruitment"):
            if not conditions.stock.released.equals(self.stock.released):
                recruitment = on_wild_recruits(recruitment, conditions.stock, self.stock)
            if of_curve:
                recruitment = changed_recruitment(recruitment, of_curve)
        return self.under(conditions, recruitment)


class Model(Pytree, Displayed):
    """A stock with its future recruitment, biology and current F.

    It is all that `reference_points` needs, and all that `project` needs but the rule. Its future
    begins in the year after the stock's `last_year`. A model cannot be changed once it is made.

    Years are written as `2019`, `"2015-2019"`, or a list of those.

    Args:
        stock: The assessment.
        recruitment: The fit or the posterior that `fit_recruitment` gives, or a `Recruitment` with
            known parameters.
        biology: The future weight, maturity and natural mortality. Default: their means over the
            last five assessed years.
        fishing: Current F. Default: the mean F at age of the last five assessed years.
        errors: How future recruits deviate from the curve. "lognormal" (the default) draws from
            the curve's `sd` and `rho`. "resample" draws from the past residuals. "backward" draws
            from the most recent block of residuals at first, and from older blocks too later on.
        residual_years: The years whose residuals "resample" and "backward" draw from. Default: the
            fitted years of the future regime.
        block_years: The length of a block of "backward" resampling, in years. Default: 5.
        deviations: Your own log deviations, in place of random ones. It has a row for each future
            year, with the year as its index, and a column for each iteration. They are used as
            they are, with no bias correction.
        fixed: Year classes that are already known, in the stock's unit of numbers, by the year in
            which they recruit: `{2020: 300_000}`.
        future_covariates: The future of the recruitment's covariates, by name: one value for all
            years, values by year such as `{"2030-": 1.5}`, or "resample". Default: the values that
            their table has for future years. A year without a value resamples a past year's.
        covariate_years: The past years that are resampled. Default: the fitted years.
        stocking: Hatchery fish or immigrants that join the recruits, such as `{"released": 300}`,
            in the stock's unit of numbers and by the year in which they recruit. `released` is one
            number or a table by year. `survival` (default 1) is one share, or a list from which
            each year draws one. `past` is a table of the added fish among the assessed recruits; a
            fit that counted them as wild is made again without them. With `in_reference_points`
            True, the search for reference points adds the released fish too.
        bias_correction: Whether random deviations are shifted so that the curve gives the mean
            recruits, and not their median. It applies to `process_sd` too. Default: True.

    Attributes:
        stock: The assessment.
        current_f: Current F at age.
        generation_time: The mean age of the spawners without fishing.

    Raises:
        InputError: If a setting does not suit the stock. Its `key` names the setting.

    Example:
        fit = fit_recruitment(stock, curve="hockey_stick")
        model = Model(stock, fit, fishing=Fishing(years="2017-2019"))
        points = reference_points(model)
    """

    stock: Stock = static()
    _population: PopulationModel

    def __init__(
        self,
        stock: Stock,
        recruitment: RecruitmentFit | Posterior | Recruitment,
        *,
        biology: Biology | None = None,
        fishing: Fishing | None = None,
        errors: Literal["lognormal", "resample", "backward"] = "lognormal",
        residual_years: Years | None = None,
        block_years: int | None = None,
        deviations: pd.DataFrame | None = None,
        fixed: Mapping[Any, float] | None = None,
        future_covariates: Mapping[str, Any] | None = None,
        covariate_years: Years | None = None,
        stocking: Mapping[str, Any] | None = None,
        bias_correction: bool = True,
    ) -> None:
        checks.instance(stock, "stock", Stock, "an assessment by age and year")
        kinds = RecruitmentFit | Posterior | Recruitment
        checks.instance(recruitment, "recruitment", kinds, "a fit or a Recruitment" + _OF_DRAWS)
        checks.instance(biology, "biology", Biology | None, "a Biology")
        checks.instance(fishing, "fishing", Fishing | None, "a Fishing")
        conditions = FutureConditions.of(
            assessed_of(stock),
            biology or Biology(),
            fishing or Fishing(),
            errors=errors,
            residual_years=copied(residual_years),
            block_years=block_years,
            deviations=copied(deviations),
            fixed=with_plain_tables(copied(fixed)),
            future_covariates=copied(future_covariates),
            covariate_years=copied(covariate_years),
            stocking=with_plain_tables(copied(stocking)),
            bias_correction=bias_correction,
        )
        followed = on_wild_recruits(recruitment, conditions.stock, conditions.given_stock)
        if isinstance(recruitment, Posterior):
            samples_of(recruitment).warn_if_other_biology(conditions.unfished_spr)
        self._set(stock=stock, _population=PopulationModel.under(conditions, followed))

    @property
    def current_f(self) -> np.ndarray:
        """Current F, per year, as an array with a value for each of the stock's ages.

        It applies until a rule starts, and reference points are multiples of it.
        """
        return self._population.current_f

    @property
    def generation_time(self) -> float:
        """The mean age of the spawners without fishing, in years.

        It is a mean by number, with the biology of the long run. As in FRA's method, a plus group
        is extended by 19 mature ages.
        """
        return self._population.generation_time

    def _summary(self) -> tuple[str, pd.DataFrame]:
        curves = " and ".join(map(str, self._population.process.curves.names))
        title = f"Model from {self.stock.last_year}, with {curves} recruitment"
        life = self._population.per_recruit().life
        traits = {trait: getattr(life, trait) for trait in TRAITS}
        columns = {"age": np.array(self.stock.ages), **traits, "current_f": self.current_f}
        return title, pd.DataFrame(columns)


def population_of(model: Model, key: str = "model") -> PopulationModel:
    """The form of a model that the rest of jaxfish works with.

    It refuses anything but a `Model`, and `key` then names the argument at fault.
    """
    checks.instance(model, key, Model, "a Model(stock, fit)")
    return model._population
