"""A stock together with everything that is assumed about its future."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxfish._base import checks, overrides
from jaxfish._base.display import Displayed
from jaxfish._base.errors import within
from jaxfish._base.years import Years
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._population.conditions import FutureConditions
from jaxfish._recruitment.bayes.posterior import Posterior
from jaxfish._recruitment.fit import (
    AnyRecruitment,
    RecruitmentFit,
    changed_recruitment,
    ensemble_of,
)
from jaxfish._recruitment.future.process import RecruitmentProcess
from jaxfish._recruitment.relationship import Recruitment
from jaxfish._recruitment.series import RecruitmentSeries
from jaxfish._stock.future import TRAITS, Biology, Fishing
from jaxfish._stock.stock import Stock, assessed_of


class PopulationModel(FutureConditions):
    """A stock's future conditions together with its recruitment: what a `Model` holds."""

    source: "RecruitmentSource" = static()
    process: RecruitmentProcess

    @classmethod
    def under(cls, conditions: FutureConditions, recruitment: AnyRecruitment) -> "PopulationModel":
        series = RecruitmentSeries.of_stock(conditions.stock)
        with within("recruitment"):
            process = RecruitmentProcess.of(
                ensemble_of(recruitment, series), series, conditions.options
            )
        return cls(**vars(conditions), source=RecruitmentSource(recruitment), process=process)

    @property
    def posterior(self) -> Posterior | None:
        recruitment = self.source.recruitment
        return recruitment if isinstance(recruitment, Posterior) else None

    def changed(self, changes: Mapping[str, Mapping[str, Any]]) -> "PopulationModel":
        """The model with some of a study's keys changed."""
        with within("biology"):
            biology = overrides.replaced(self.biology, changes.get("biology", {}))
        with within("fishing"):
            fishing = overrides.replaced(self.fishing, changes.get("fishing", {}))
        of_curve, given = dict(changes.get("recruitment", {})), self.options.given
        options = overrides.overridden(
            given, {key: of_curve.pop(key) for key in given if key in of_curve}
        )
        recruitment = self.source.recruitment
        if of_curve:
            with within("recruitment"):
                recruitment = changed_recruitment(recruitment, of_curve)
        return self.under(FutureConditions.of(self.stock, biology, fishing, **options), recruitment)


@dataclass(frozen=True, eq=False)
class RecruitmentSource:
    """What a model's recruitment was made from. It is wrapped because JAX allows no pytree to be static."""

    recruitment: AnyRecruitment


class Model(Pytree, Displayed):
    """A stock with its future recruitment, biology and current F: all that a projection needs but the rule.

    Args:
        stock: The assessment.
        recruitment: A fit, a posterior, or a relationship with known parameters.
        biology: Default: the mean of the last five years.
        fishing: Default: the mean F of the last five years.
        errors: "lognormal", or "resample" or "backward" to draw from past residuals.
        residual_years: Those that are drawn from. Default: the fitted years of the future regime.
        block_years: The length of a block of backward resampling. Default: 5.
        deviations: Your own log deviations, years (rows) by iterations, in place of random ones. They are used as
            they are, with no bias correction.
        fixed: Known year classes, by the year in which they recruit: `{2020: 300_000}`.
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
    ) -> None:
        checks.instance(stock, "stock", Stock, "an assessment by age and year")
        checks.instance(
            recruitment,
            "recruitment",
            RecruitmentFit | Posterior | Recruitment,
            "a fit or a Recruitment",
        )
        checks.instance(biology, "biology", Biology | None, "a Biology")
        checks.instance(fishing, "fishing", Fishing | None, "a Fishing")
        conditions = FutureConditions.of(
            assessed_of(stock),
            biology or Biology(),
            fishing or Fishing(),
            errors=errors,
            residual_years=residual_years,
            block_years=block_years,
            deviations=deviations,
            fixed=fixed,
        )
        self._set(stock=stock, _population=PopulationModel.under(conditions, recruitment))

    @property
    def current_f(self) -> Float[Values, " ages"]:
        """Current F at age."""
        return self._population.current_f

    @property
    def generation_time(self) -> float:
        """The mean age of the spawners without fishing, in years."""
        return self._population.generation_time

    def _summary(self) -> tuple[str, pd.DataFrame]:
        life = self._population.per_recruit().life
        columns = {
            "age": np.array(self.stock.ages),
            **{trait: getattr(life, trait) for trait in TRAITS},
        }
        title = f"Model from {self.stock.last_year}, with {' and '.join(self._population.process.curves.names)} recruitment"
        return title, pd.DataFrame({**columns, "current_f": self.current_f})


def population_of(model: Model, key: str = "model") -> PopulationModel:
    """The form of a model that the rest of jaxfish works with. `key` names the argument, in case it is no model."""
    checks.instance(model, key, Model, "a Model(stock, fit)")
    return model._population
