"""All that is assumed about a stock's future, but for its recruitment curve."""

from typing import Any

import numpy as np
from jaxtyping import Float

from jaxfish._base import checks, limits
from jaxfish._base.errors import within
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._population.start import AssessedYear
from jaxfish._population.year import Dynamics
from jaxfish._recruitment.future.process import RecruitmentOptions
from jaxfish._recruitment.series import RecruitmentSeries
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.future import (
    Biology,
    Fishing,
    LifeHistory,
    current_f_of,
    future_life_history,
    warn_of_weightless_ages,
)
from jaxfish._stock.per_recruit import PerRecruit

DEFAULT_ITERATIONS = 10_000


class FutureConditions(Pytree):
    """A stock with its future biology, its current F and its options for recruitment.

    None of it needs a fitted curve, so a study can be checked against it before a posterior is sampled.
    """

    stock: AssessedStock = static()
    biology: Biology = static()
    fishing: Fishing = static()
    options: RecruitmentOptions = static()
    current_f: Float[Values, " ages"]
    start: AssessedYear
    life: LifeHistory

    @staticmethod
    def of(
        stock: AssessedStock, biology: Biology, fishing: Fishing, **options: Any
    ) -> "FutureConditions":
        """`options` are the keyword arguments of `RecruitmentOptions.of`."""
        series = RecruitmentSeries.of_stock(stock)
        with within("biology"):
            life = future_life_history(biology, stock)
        with within("fishing"):
            current_f = current_f_of(
                fishing, stock, PerRecruit(stock, life.rows(limits.FUTURE_YEARS)).same_spr
            )
        warn_of_weightless_ages(stock, life, current_f)
        with within("recruitment"):
            checked = RecruitmentOptions.of(series, **options)
        return FutureConditions(
            stock,
            biology,
            fishing,
            checked,
            current_f,
            AssessedYear.of(stock, stock.last_year),
            life,
        )

    @property
    def generation_time(self) -> float:
        """The mean age of the spawners without fishing, in years."""
        return self.per_recruit().generation_time()

    @property
    def dynamics(self) -> Dynamics:
        return Dynamics(self.stock.recruit_age, self.stock.plus_group, self.stock.equation)

    @property
    def own_catch_weights(self) -> bool:
        return not np.array_equal(self.life.weight, self.life.catch_weight)

    def per_recruit(self, step: int = limits.FUTURE_YEARS) -> PerRecruit:
        """With the traits of a future year, by default those of the long run."""
        return PerRecruit(self.stock, self.life.rows(step))

    def iterations(self, asked: int | None, future: range) -> int:
        """The number of iterations of a run over these years, once it is clear that the model can supply them."""
        deviations = self.options.supplied
        if asked is None:
            asked = DEFAULT_ITERATIONS if deviations is None else deviations.values.shape[1]
        most = min(limits.ITERATIONS, limits.DRAWS // len(future))
        iterations = checks.integer(asked, "iterations", at_least=1, at_most=most)
        if deviations is not None:
            deviations.check_covers(future, iterations)
        return iterations
