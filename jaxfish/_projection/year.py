"""A year in the life of the stock. Projections, reference points and forecasts are all made of this one step.

Numbers have the axes (ages, iterations), and traits at age are columns beside them.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxfish._engine.arrays import Values, once, weighted_total
from jaxfish._engine.pytree import Pytree, static
from jaxfish._stock.future import LifeHistory
from jaxfish._stock.mortality import CatchEquation, Mortality


class State(Pytree):
    """What one year hands to the next."""

    survivors: Float[Values, "older_ages width"]  # from the second age on
    past_ssb: tuple[Float[Values, " width"], ...]  # the latest first


class Population(Pytree):
    """The stock at the start of a year."""

    numbers: Float[Array, "ages width"]
    ssb: Float[Array, " width"]
    life: LifeHistory

    @property
    def recruits(self) -> Float[Array, " width"]:
        return self.numbers[0]

    def biomass(self, weight: Float[Array, "ages 1"]) -> Float[Array, " width"]:
        return weighted_total(self.numbers, weight)


class Dynamics(Pytree):
    recruit_age: int = static()
    plus_group: bool = static()
    catch_equation: CatchEquation = static()

    def begin_year(self, state: State, life: LifeHistory, recruit: Callable[[Array], Array]) -> Population:
        """Add the recruits to the survivors. `recruit` gives them from their parents' SSB."""
        spawning_weight = life.weight * life.maturity
        ssb = weighted_total(state.survivors, spawning_weight[1:])
        if self.recruit_age == 0:  # they are this SSB's offspring, and no part of it
            ssb = once(ssb)
            recruits = once(recruit(ssb))
        else:
            recruits = once(recruit(state.past_ssb[self.recruit_age - 1]))
            ssb = once(ssb + recruits * spawning_weight[0])
        return Population(jnp.concatenate([recruits[None], state.survivors]), ssb, life)

    def end_year(self, state: State, population: Population, f: Float[Array, "ages #width"]) -> tuple[Array, State]:
        """Fish at F. Returns the catch in weight, and the state that the next year begins with."""
        numbers, life = population.numbers, population.life
        mortality = Mortality.of(f, life.natural_mortality)
        catch = mortality.catch(numbers, life.catch_weight, self.catch_equation)
        past_ssb = (population.ssb, *state.past_ssb)[:-1]
        return catch, State(mortality.survivors(numbers, self.plus_group), past_ssb)


def as_columns(traits: Values) -> Values:
    """Turn values at age into columns that stand beside the iterations."""
    return jax.tree.map(lambda values: values[..., None], traits)
