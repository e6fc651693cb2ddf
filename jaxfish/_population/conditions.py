"""All that is assumed about a stock's future, but for its recruitment curve."""

from typing import Any

import numpy as np

from jaxfish._base import checks, limits
from jaxfish._base.errors import within
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._population.start import AssessedYear
from jaxfish._population.year import Dynamics
from jaxfish._recruitment.future.options import RecruitmentOptions
from jaxfish._recruitment.series import RecruitmentSeries
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.density import Density
from jaxfish._stock.future import (
    Biology,
    Fishing,
    current_f_of,
    future_life_history,
    warn_of_weightless_ages,
)
from jaxfish._stock.life_history import LifeHistory
from jaxfish._stock.mortality import AtAge
from jaxfish._stock.noise import BiologyNoise
from jaxfish._stock.per_recruit import PerRecruit
from jaxfish._stock.process_error import ProcessError
from jaxfish._stock.releases import with_past_releases

DEFAULT_ITERATIONS = 10_000
_LONG_RUN = limits.FUTURE_YEARS  # a future year by which the traits no longer change


class FutureConditions(Pytree):
    """A stock with its future biology, its current F and its options for recruitment.

    None of it needs a fitted curve, so a study can be checked against it before a posterior is
    sampled.

    Attributes:
        stock: The assessment, with any past releases that the options give.
        given_stock: The assessment as it was given.
        biology: The user's settings for the future traits.
        fishing: The user's settings for current F.
        options: The checked settings for future deviations and fixed year classes.
        current_f: Current F at age.
        start: The last assessed year.
        life: The traits of each future year, up to the first after which they no longer change.
        density: The traits that follow the numbers, in place of those.
        process_error: That in the numbers of the older ages.
    """

    stock: AssessedStock = static()
    given_stock: AssessedStock = static()
    biology: Biology = static()
    fishing: Fishing = static()
    options: RecruitmentOptions = static()
    current_f: AtAge
    start: AssessedYear
    life: LifeHistory
    density: Density | None
    process_error: ProcessError | None

    @staticmethod
    def of(
        stock: AssessedStock, biology: Biology, fishing: Fishing, **options: Any
    ) -> "FutureConditions":
        """Check the settings against the stock. `options` are those of `RecruitmentOptions.of`."""
        given_stock = stock
        with within("recruitment"):
            stock = with_past_releases(given_stock, options["stocking"])
        series = RecruitmentSeries.of_stock(stock)
        with within("biology"):
            life = future_life_history(biology, stock)
        with within("fishing"):
            current_f = current_f_of(fishing, PerRecruit(stock, life.rows(_LONG_RUN)))
        warn_of_weightless_ages(stock, life, current_f)
        with within("recruitment"):
            checked_options = RecruitmentOptions.of(series, **options)
        with within("biology.density"):
            has_catch_weights = stock.has_own_catch_weights or biology.catch_weight is not None
            density = Density.of(biology.density, stock, has_catch_weights)
        if density is not None:
            density.warn_if_replacing(
                [trait for trait in density.traits if getattr(biology, trait) is not None]
            )
        with within("biology"):
            error = ProcessError.of(biology.process_sd, stock, checked_options.bias_correction)
        return FutureConditions(
            stock=stock,
            given_stock=given_stock,
            biology=biology,
            fishing=fishing,
            options=checked_options,
            current_f=current_f,
            start=AssessedYear.of(stock, stock.last_year),
            life=life,
            density=density,
            process_error=error,
        )

    @property
    def generation_time(self) -> float:
        """The mean age of the spawners without fishing, in years."""
        return self.per_recruit().generation_time()

    @property
    def unfished_spr(self) -> float:
        """The SSB per recruit without fishing, in the far future."""
        return float(self.per_recruit().ssb(0 * self.current_f))

    @property
    def dynamics(self) -> Dynamics:
        """The equations of a year for this stock."""
        return Dynamics(
            recruit_age=self.stock.recruit_age,
            plus_group=self.stock.plus_group,
            catch_equation=self.stock.equation,
            density=self.density,
            process_error=self.process_error,
            keeps_numbers=self.density is not None and self.density.function is not None,
        )

    @property
    def noise(self) -> BiologyNoise:
        """The parts of the biology that are random."""
        names = () if self.density is None else self.density.noise
        if self.process_error is not None:
            names += ("numbers",)
        return BiologyNoise(names, len(self.current_f))

    @property
    def own_catch_weights(self) -> bool:
        """Whether the future catch weights differ from the weights in the stock."""
        if self.density is not None and self.density.parts_the_weights:
            return True
        return not np.array_equal(self.life.weight, self.life.catch_weight)

    def per_recruit(self, step: int = _LONG_RUN) -> PerRecruit:
        """The per-recruit sums with the traits of a future year, of which the first is step 0."""
        return PerRecruit(self.stock, self.life.rows(step))

    def iterations(self, asked: int | None, future: range) -> int:
        """The checked number of iterations of a run over these years.

        The default is as many as the user's own deviations hold, or else `DEFAULT_ITERATIONS`.
        """
        deviations = self.options.supplied
        if asked is None:
            asked = DEFAULT_ITERATIONS if deviations is None else deviations.values.shape[1]
        most = min(limits.ITERATIONS, limits.DRAWS // len(future))
        iterations = checks.integer(asked, "iterations", at_least=1, at_most=most)
        if deviations is not None:
            deviations.check_covers(future, iterations)
        return iterations
