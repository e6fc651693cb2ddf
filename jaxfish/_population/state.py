"""The stock within a year, and what one year hands to the next.

Numbers have the axes (ages, iterations). Traits, and an F that all iterations share, are columns
that stand beside them. A trait that follows the numbers has their shape.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from jaxtyping import Array, Float

from jaxfish._numerics.arrays import Values, weighted_total
from jaxfish._numerics.pytree import Pytree
from jaxfish._stock.life_history import LifeHistory

PerIteration: TypeAlias = Float[Array, " iterations"]
Column: TypeAlias = Float[Array, "ages 1"]
FishingMortality: TypeAlias = Float[Values, "ages #iterations"]


class State(Pytree):
    """What one year hands to the next.

    Attributes:
        survivors: Next year's numbers, from the second age on.
        past_ssb: The SSB of the years that have ended, the latest first.
        f: The F of the year that has ended. It is kept only if some F comes before spawning.
        numbers: Its numbers at age. They are kept only if a user's function may read them.
    """

    survivors: Float[Values, "older_ages iterations"]
    past_ssb: tuple[Float[Values, " iterations"], ...]
    f: FishingMortality | None = None
    numbers: Float[Values, "ages iterations"] | None = None


class Population(Pytree):
    """The stock at the start of a year, with its recruits.

    Attributes:
        numbers: The numbers at age.
        ssb: This year's spawning stock biomass.
        life: This year's traits.
        parents: The SSB that the recruits came from. It is None in an assessed year.
        memory: What the recruits' deviation hands on to next year's. Only recruitment reads it.
    """

    numbers: Float[Array, "ages iterations"]
    ssb: PerIteration
    life: LifeHistory
    parents: PerIteration | None = None
    memory: Any = None

    @property
    def recruits(self) -> PerIteration:
        return self.numbers[0]

    def biomass(self, weight: Column) -> PerIteration:
        return weighted_total(self.numbers, weight)


# A year that has begun, but whose F is not yet set: a function from that F to the population.
# F matters only if some of it comes before spawning.
Year: TypeAlias = Callable[[FishingMortality], Population]
