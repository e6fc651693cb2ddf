"""The traits of the fish at age: their weights, maturity and natural mortality."""

from typing import TypeAlias

import jax
import numpy as np
from jaxtyping import Float

from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.mortality import AtAge, spawning_weight

TRAITS = ("weight", "catch_weight", "maturity", "natural_mortality")

TraitValues: TypeAlias = Float[Values, "..."]  # in one of the shapes that `LifeHistory` lists


class LifeHistory(Pytree):
    """The traits at age, of one year or of several.

    A run of future years has the shape (years, ages). In a formula, ages are on the first axis, and
    a second axis stands beside the iterations or the years of F.

    A share of mortality before spawning is None if it is always 0, which spares a kernel the work.
    """

    weight: TraitValues
    catch_weight: TraitValues
    maturity: TraitValues
    natural_mortality: TraitValues
    m_before_spawning: TraitValues | None = None
    f_before_spawning: TraitValues | None = None

    @classmethod
    def assessed(cls, stock: AssessedStock, year: int) -> "LifeHistory":
        """The traits of one year of the assessment."""
        return cls(**{trait: getattr(stock, trait)[year].to_numpy() for trait in traits_of(stock)})

    def spawning_weight(self, f: AtAge | None) -> AtAge:
        """What one fish of each age adds to the SSB. F is read only if some precedes spawning."""
        return spawning_weight(
            self.weight,
            self.maturity,
            m=self.natural_mortality,
            f=f,
            m_share=self.m_before_spawning,
            f_share=self.f_before_spawning,
        )

    def rows(self, index: int | np.ndarray) -> "LifeHistory":
        """These years of a run, counted from 0. Its last year stands for all later ones."""
        return jax.tree.map(lambda trait: trait[np.minimum(index, len(trait) - 1)], self)


def traits_of(stock: AssessedStock) -> list[str]:
    """The fields of `LifeHistory` that are not None for this stock."""
    return [*TRAITS, *stock.shares_in_use]
