"""A model's numbers, in the form in which a gradient can be taken with respect to each."""

from collections.abc import Mapping

import numpy as np
from jaxtyping import Float

from jaxfish._numerics.arrays import Values, weighted_total
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._population.model import PopulationModel
from jaxfish._population.start import AssessedYear
from jaxfish._population.year import Dynamics
from jaxfish._recruitment.curves import PARAMETERS
from jaxfish._recruitment.future.process import RecruitmentSampler
from jaxfish._stock.future import TRAITS, LifeHistory

Factors = Mapping[str, Values]


class ModelInputs(Pytree):
    dynamics: Dynamics
    own_catch_weights: bool = static()
    assessed: AssessedYear
    life: LifeHistory  # of each future year
    current_f: Float[Values, " ages"]
    chance: RecruitmentSampler

    @classmethod
    def of(cls, model: PopulationModel, years: int, seed: int) -> "ModelInputs":
        life, chance = (
            model.life.rows(np.arange(years)),
            RecruitmentSampler.of(model.process, years, seed),
        )
        return cls(
            model.dynamics, model.own_catch_weights, model.start, life, model.current_f, chance
        )

    def ones(self) -> dict[str, np.ndarray]:
        """The factors that change nothing: one for each of the curve's parameters, and one for each age of the rest."""
        traits = [trait for trait in TRAITS if trait != "catch_weight" or self.own_catch_weights]
        at_age = {
            name: np.ones(len(self.current_f)) for name in (*traits, "selectivity", "numbers")
        }
        return {name: np.ones(()) for name in PARAMETERS} | at_age

    def scaled(self, factors: Factors) -> "ModelInputs":
        """As if the model had been made with each input multiplied by its factor, and its curve were not refitted.

        The traits are the future's, "selectivity" is current F, and "numbers" are those of the last assessed year.
        """
        factors = {"catch_weight": factors["weight"], **factors}
        life = self.life._replace(
            **{trait: getattr(self.life, trait) * factors[trait] for trait in TRAITS}
        )
        before, after = self.assessed, self._with_numbers(factors["numbers"])
        age, recruits = self.dynamics.recruit_age, factors["numbers"][0]
        process = self.chance.process.scaled(factors, (before.ssb[age:], after.ssb[age:]), recruits)
        chance, current_f = (
            self.chance._replace(process=process),
            self.current_f * factors["selectivity"],
        )
        return self._replace(assessed=after, life=life, current_f=current_f, chance=chance)

    def _with_numbers(self, factors: Float[Values, " ages"]) -> AssessedYear:
        year, spawners = self.assessed, slice(int(self.dynamics.recruit_age == 0), None)
        more = weighted_total(
            (year.numbers * (factors - 1))[spawners], year.life.spawning_weight(year.f)[spawners]
        )
        return year._replace(
            numbers=year.numbers * factors, ssb=year.ssb + more * (np.arange(len(year.ssb)) == 0)
        )
