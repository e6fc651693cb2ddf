"""A stock together with everything that is assumed about its future."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Float

from jaxfish._base import checks, limits, overrides
from jaxfish._base.display import Displayed
from jaxfish._base.errors import within
from jaxfish._base.years import Years
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._population.year import Dynamics, Population, State, as_columns
from jaxfish._recruitment.bayes.posterior import Posterior
from jaxfish._recruitment.fit import RecruitmentFit
from jaxfish._recruitment.future.process import RecruitmentProcess
from jaxfish._recruitment.relationship import Recruitment
from jaxfish._recruitment.series import RecruitmentSeries
from jaxfish._stock.future import TRAITS, Biology, Fishing, LifeHistory, warn_of_weightless_ages
from jaxfish._stock.per_recruit import PerRecruit
from jaxfish._stock.stock import Stock

DEFAULT_ITERATIONS = 10_000


class AssessedYear(Pytree):
    """A year as it was assessed, with its own numbers, F and traits. Runs start from the last one."""

    numbers: Float[Values, " ages"]
    f: Float[Values, " ages"]
    life: LifeHistory
    ssb: Float[Values, " years"]  # of this year and of earlier ones, the latest first

    @classmethod
    def of(cls, stock: Stock, year: int) -> "AssessedYear":
        numbers, f, ssb = stock.numbers[year], stock.fishing_mortality[year], stock._ssb.loc[:year].iloc[::-1]
        return cls(numbers.to_numpy(), f.to_numpy(), LifeHistory.assessed(stock, year), ssb.to_numpy())

    def end(self, dynamics: Dynamics, memory: int) -> "StartingState":
        """With this many past SSBs. Any from before the assessment are never read, and repeat the first."""
        ssb = self.ssb[np.minimum(np.arange(memory + 1), len(self.ssb) - 1)]
        numbers, f, life, ssb = as_columns((self.numbers, self.f, self.life, ssb))
        return StartingState(*dynamics.end_year(State(numbers[1:], (*ssb[1:],)), Population(numbers, ssb[0], life), f))


class StartingState(Pytree):
    """An assessed year's catch, and the state that it left."""

    catch: Float[Values, " 1"]
    state: State

    def of_each(self, width: int) -> tuple[Float[Array, " width"], State]:
        """Alike in every iteration."""
        return jax.tree.map(
            lambda values: jnp.broadcast_to(values, (*values.shape[:-1], width)), (self.catch, self.state)
        )


@dataclass(frozen=True, eq=False)
class Arguments:
    """What a model was made from, so that a scenario can make it again with changes."""

    recruitment: RecruitmentFit | Posterior | Recruitment
    biology: Biology
    fishing: Fishing
    future: dict[str, Any]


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
    _arguments: "Arguments" = static()
    current_f: Float[Values, " ages"]
    _start: AssessedYear
    _life: LifeHistory
    _process: RecruitmentProcess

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
        checks.instance(recruitment, "recruitment", RecruitmentFit | Posterior | Recruitment, "a fit or a Recruitment")
        checks.instance(biology, "biology", Biology | None, "a Biology")
        checks.instance(fishing, "fishing", Fishing | None, "a Fishing")
        series = RecruitmentSeries.of(stock)
        future: dict[str, Any] = {"errors": errors, "residual_years": residual_years, "block_years": block_years}
        future |= {"deviations": deviations, "fixed": fixed}
        arguments = Arguments(recruitment, biology or Biology(), fishing or Fishing(), future)
        with within("biology"):
            life = arguments.biology._resolve(stock)
        with within("fishing"):
            current_f = arguments.fishing._resolve(stock, PerRecruit(stock, life.rows(limits.FUTURE_YEARS)).same_spr)
        warn_of_weightless_ages(stock, life, current_f)
        with within("recruitment"):
            process = RecruitmentProcess.of(recruitment._members(series), series, **future)
        start = AssessedYear.of(stock, stock.last_year)
        self._set(stock=stock, _arguments=arguments, current_f=current_f, _start=start, _life=life, _process=process)

    @property
    def generation_time(self) -> float:
        """The mean age of the spawners without fishing, in years."""
        return self._per_recruit().generation_time()

    @property
    def _posterior(self) -> Posterior | None:
        recruitment = self._arguments.recruitment
        return recruitment if isinstance(recruitment, Posterior) else None

    @property
    def _dynamics(self) -> Dynamics:
        return Dynamics(self.stock.recruit_age, self.stock.plus_group, self.stock._equation)

    @property
    def _own_catch_weights(self) -> bool:
        return not np.array_equal(self._life.weight, self._life.catch_weight)

    def _changed(self, changes: Mapping[str, Mapping[str, Any]]) -> "Model":
        """The model with some of a study's keys changed."""
        old, sections = self._arguments, {}
        for name in ("biology", "fishing"):
            with within(name):
                sections[name] = overrides.replaced(getattr(old, name), changes.get(name, {}))
        of_curve = dict(changes.get("recruitment", {}))
        future = overrides.overridden(old.future, {key: of_curve.pop(key) for key in old.future if key in of_curve})
        with within("recruitment"):
            recruitment = old.recruitment._changed(of_curve) if of_curve else old.recruitment
        return Model(self.stock, recruitment, **sections, **future)

    def _per_recruit(self, step: int = limits.FUTURE_YEARS) -> PerRecruit:
        """With the traits of a future year, by default those of the long run."""
        return PerRecruit(self.stock, self._life.rows(step))

    def _iterations(self, asked: int | None, future: range) -> int:
        """The number of iterations of a run over these years, once it is clear that the model can supply them."""
        deviations = self._process.supplied
        if asked is None:
            asked = DEFAULT_ITERATIONS if deviations is None else deviations.values.shape[1]
        most = min(limits.ITERATIONS, limits.DRAWS // len(future))
        iterations = checks.integer(asked, "iterations", at_least=1, at_most=most)
        if deviations is not None:
            deviations.check_covers(future, iterations)
        return iterations

    def _summary(self) -> tuple[str, pd.DataFrame]:
        life = self._per_recruit().life
        columns = {"age": np.array(self.stock.ages), **{trait: getattr(life, trait) for trait in TRAITS}}
        title = f"Model from {self.stock.last_year}, with {' and '.join(self._process.curves.names)} recruitment"
        return title, pd.DataFrame({**columns, "current_f": self.current_f})


def check_model(model: Model, key: str = "model") -> None:
    checks.instance(model, key, Model, "a Model(stock, fit)")
