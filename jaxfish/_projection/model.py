"""A stock together with everything that is assumed about its future."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Float

from jaxfish._base import checks, limits
from jaxfish._base.display import Displayed
from jaxfish._base.errors import InputError, within
from jaxfish._engine.arrays import Values
from jaxfish._engine.pytree import Pytree, static
from jaxfish._projection.year import Dynamics, Population, State, as_columns
from jaxfish._recruitment.deviations import Supplied
from jaxfish._recruitment.fit import RecruitmentFit
from jaxfish._recruitment.process import Process
from jaxfish._recruitment.relationship import Recruitment
from jaxfish._recruitment.series import Series
from jaxfish._stock.future import TRAITS, Biology, Fishing, LifeHistory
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

    def remembering(self, years: int) -> "AssessedYear":
        return self._replace(ssb=self.ssb[: max(years, 1)])

    def end(self, dynamics: Dynamics, width: int) -> tuple[Float[Array, " width"], State]:
        """This year's catch and the state that it leaves, alike in every iteration."""
        numbers, f, life, ssb = as_columns((self.numbers, self.f, self.life, self.ssb))
        before = State(numbers[1:], (*ssb[1:], ssb[-1]))  # the oldest SSB is dropped unread
        ended = dynamics.end_year(before, Population(numbers, ssb[0], life), f)
        return jax.tree.map(lambda values: jnp.broadcast_to(values, (*values.shape[:-1], width)), ended)


class Model(Pytree, Displayed):
    """A stock with its future recruitment, biology and current F: all that a projection needs but the rule.

    Args:
        stock: The assessment.
        recruitment: A fit, or a relationship with known parameters.
        biology: Default: the mean of the last five years.
        fishing: Default: the mean F of the last five years.
        deviations: Your own log deviations, years (rows) by iterations, in place of random ones. They are used as
            they are, with no bias correction.
    """

    stock: Stock = static()
    current_f: Float[Values, " ages"]
    _start: AssessedYear
    _life: LifeHistory
    _process: Process

    def __init__(
        self,
        stock: Stock,
        recruitment: RecruitmentFit | Recruitment,
        *,
        biology: Biology | None = None,
        fishing: Fishing | None = None,
        deviations: pd.DataFrame | None = None,
    ) -> None:
        if not isinstance(stock, Stock):
            raise InputError(f"found {type(stock).__name__}, expected an assessment by age and year", "stock")
        series = Series.of(stock)
        with within("biology"):
            life = (biology or Biology())._resolve(stock)
        with within("fishing"):
            current_f = (fishing or Fishing())._resolve(stock)
        with within("recruitment"):
            process = Process.of(recruitment._members(series), series, deviations=deviations)
        start = AssessedYear.of(stock, stock.last_year)
        self._set(stock=stock, current_f=current_f, _start=start, _life=life, _process=process)

    @property
    def generation_time(self) -> float:
        """The mean age of the spawners without fishing, in years."""
        return self._per_recruit().generation_time()

    @property
    def _dynamics(self) -> Dynamics:
        return Dynamics(self.stock.recruit_age, self.stock.plus_group, self.stock.catch_equation)

    def _per_recruit(self, step: int = limits.FUTURE_YEARS) -> PerRecruit:
        """With the traits of a future year, by default those of the long run."""
        return PerRecruit(self.stock, self._life.rows(step))

    def _iterations(self, asked: int | None, future: range) -> int:
        """The number of iterations of a run over these years, once it is clear that the model can supply them."""
        deviations = self._process.deviations
        if asked is None:
            asked = deviations.values.shape[1] if isinstance(deviations, Supplied) else DEFAULT_ITERATIONS
        most = min(limits.ITERATIONS, limits.DRAWS // len(future))
        iterations = checks.integer(asked, "iterations", at_least=1, at_most=most)
        if isinstance(deviations, Supplied):
            deviations.check_covers(future, iterations)
        return iterations

    def _summary(self) -> tuple[str, pd.DataFrame]:
        life = self._per_recruit().life
        columns = {"age": np.array(self.stock.ages), **{trait: getattr(life, trait) for trait in TRAITS}}
        title = f"Model from {self.stock.last_year}, with {' and '.join(self._process.curves.names)} recruitment"
        return title, pd.DataFrame({**columns, "current_f": self.current_f})
