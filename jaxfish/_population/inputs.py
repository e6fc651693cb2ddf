"""A model's numbers, in the form in which a gradient can be taken with respect to each."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from jaxfish._numerics.arrays import Values, namespace, weighted_total
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._population.model import PopulationModel
from jaxfish._population.start import AssessedYear
from jaxfish._population.year import Dynamics, as_columns
from jaxfish._recruitment.future.sampler import RecruitmentSampler
from jaxfish._stock.life_history import TRAITS, LifeHistory
from jaxfish._stock.mortality import AtAge, spawning_ages

# What each input is multiplied by. The names are those that `ModelInputs.ones` gives.
Factors: TypeAlias = Mapping[str, Values]


class ModelInputs(Pytree):
    """What a run of some years reads of a model.

    Attributes:
        dynamics: The equations of a year.
        own_catch_weights: Whether the future catch weights differ from the stock's.
        assessed: The last assessed year.
        wild_share: The share of its recruits that were not released.
        life: The traits of each future year.
        current_f: Current F at age.
        sampler: It draws each iteration's curve and deviations.
    """

    dynamics: Dynamics
    own_catch_weights: bool = static()
    assessed: AssessedYear
    wild_share: float
    life: LifeHistory
    current_f: AtAge
    sampler: RecruitmentSampler

    @classmethod
    def of(cls, model: PopulationModel, years: int, seed: int) -> "ModelInputs":
        released = model.stock.released[model.stock.last_year]
        recruits = model.start.numbers[0]
        return cls(
            dynamics=model.dynamics,
            own_catch_weights=model.own_catch_weights,
            assessed=model.start,
            wild_share=1 - released / recruits if released < recruits else 1.0,
            life=model.life.rows(np.arange(years)),
            current_f=model.current_f,
            sampler=RecruitmentSampler.of(model.process, years, seed),
        )

    def ones(self) -> dict[str, np.ndarray]:
        """The factors that change nothing.

        There is one for each parameter of recruitment. There is one for each age of the future
        traits, of "selectivity" (current F) and of "numbers" (those of the last assessed year).
        """
        by_age = [*TRAITS, "selectivity", "numbers"]
        if not self.own_catch_weights:
            by_age.remove("catch_weight")
        of_recruitment = {name: np.ones(()) for name in self.sampler.process.parameter_names}
        return of_recruitment | {name: np.ones(len(self.current_f)) for name in by_age}

    def scaled(self, factors: Factors) -> "ModelInputs":
        """The inputs multiplied by their factors. The curve is not fitted again."""
        factors = {"catch_weight": factors["weight"], **factors}
        traits = {trait: getattr(self.life, trait) * factors[trait] for trait in TRAITS}
        assessed = self._with_scaled_numbers(factors["numbers"])

        # The last assessed residual changes with that year's recruits and with their parents.
        age = self.dynamics.recruit_age
        recruits_factor = 1 + (factors["numbers"][0] - 1) / self.wild_share
        parents = self._ssb_of_rows(self.assessed)[age:], self._ssb_of_rows(assessed)[age:]
        process = self.sampler.process.scaled(factors, parents, recruits_factor)
        density = self.dynamics.density and self.dynamics.density.scaled(factors)
        return self._replace(
            dynamics=self.dynamics._replace(density=density),
            assessed=assessed,
            life=self.life._replace(**traits),
            current_f=self.current_f * factors["selectivity"],
            sampler=self.sampler._replace(process=process),
        )

    def _ssb_of_rows(self, year: AssessedYear) -> Values:
        """The past SSBs that the curves were fitted to: one column, or one for each row of them."""
        process = self.sampler.process
        replicates = process.replicates
        if year.replicates is None or replicates is None or not replicates.has_own_curves:
            return year.ssb[:, None]
        replicate_of_row = np.arange(len(process.curves.kind)) % replicates.count
        return year.ssb[:, None] * year.replicates.ssb[:, replicate_of_row]

    def _with_scaled_numbers(self, factors: AtAge) -> AssessedYear:
        """The last assessed year with other numbers, and with the SSB that they add or take."""
        year = self.assessed
        spawners = spawning_ages(self.dynamics.recruit_age)
        is_this_year = np.arange(len(year.ssb)) == 0

        def added_ssb(fish: AtAge, life: LifeHistory, f: AtAge) -> Values:
            return weighted_total(fish[spawners], life.spawning_weight(f)[spawners])

        added_fish = year.numbers * (factors - 1)
        ssb = year.ssb + added_ssb(added_fish, year.life, year.f) * is_this_year
        scaled = year._replace(numbers=year.numbers * factors, ssb=ssb)
        if year.replicates is None:
            return scaled
        own = year.replicates
        fish, life, f = as_columns((added_fish, year.life, year.f))
        own_ssb = year.ssb[0] * own.ssb[0] + added_ssb(fish * own.numbers, life, f * own.f)
        xp = namespace(own_ssb)
        of_this_year = own_ssb / xp.maximum(ssb[0], 1e-30)
        own = own._replace(ssb=xp.where(is_this_year[:, None], of_this_year, own.ssb))
        return scaled._replace(replicates=own)
