"""A year in the life of the stock. Projections, reference points and forecasts are all made of this one step.

Numbers have the axes (ages, iterations), and traits at age are columns beside them.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxfish._numerics.arrays import Values, once, weighted_total
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._numerics.solve import fixed_point, solve_concave
from jaxfish._stock.future import LifeHistory
from jaxfish._stock.mortality import Equation, Mortality

_REACH = 0.99  # a set catch is cut to this share of what the fishery could take at any F


class State(Pytree):
    """What one year hands to the next."""

    survivors: Float[Values, "older_ages width"]  # from the second age on
    past_ssb: tuple[Float[Values, " width"], ...]  # the latest first
    f: Float[Values, "ages width"] | None = (
        None  # of the year that ended, where some F comes before spawning
    )


class Population(Pytree):
    """The stock at the start of a year."""

    numbers: Float[Array, "ages width"]
    ssb: Float[Array, " width"]
    life: LifeHistory
    parents: Float[Array, " width"] | None = None  # the SSB that its recruits came from
    memory: Any = None  # what their deviation hands on to next year's

    @property
    def recruits(self) -> Float[Array, " width"]:
        return self.numbers[0]

    def biomass(self, weight: Float[Array, "ages 1"]) -> Float[Array, " width"]:
        return weighted_total(self.numbers, weight)


# The stock in a year, given that year's F at age. That matters only where some of F comes before spawning.
Year: TypeAlias = Callable[[Values], Population]


class Dynamics(Pytree):
    recruit_age: int = static()
    plus_group: bool = static()
    catch_equation: Equation = static()

    def begin_year(
        self, state: State, life: LifeHistory, recruit: Callable[[Array], tuple[Array, Any]]
    ) -> Year:
        """Add the recruits of the parents' SSB to the survivors. At age 0 they are this year's offspring."""

        def population(f: Values) -> Population:
            spawning_weight = life.spawning_weight(f)
            ssb = weighted_total(state.survivors, spawning_weight[1:])
            parents = ssb if self.recruit_age == 0 else state.past_ssb[self.recruit_age - 1]
            recruits, memory = recruit(parents)
            recruits = once(recruits)
            if self.recruit_age > 0:
                ssb = ssb + recruits * spawning_weight[0]
            return Population(
                jnp.concatenate([recruits[None], state.survivors]), once(ssb), life, parents, memory
            )

        if life.f_before_spawning is not None:
            return population
        whatever_f = population(None)
        return lambda f: whatever_f

    def end_year(
        self, state: State, population: Population, f: Float[Array, "ages #width"]
    ) -> tuple[Array, State]:
        """Fish at F. Returns the catch in weight, and the state that the next year begins with."""
        mortality = Mortality.of(f, population.life.natural_mortality)
        return self._catch(population, mortality), self._next_state(state, population, mortality)

    def next_state(
        self, state: State, population: Population, f: Float[Array, "ages #width"]
    ) -> State:
        return self._next_state(
            state, population, Mortality.of(f, population.life.natural_mortality)
        )

    def catch(
        self, population: Population, f: Float[Array, "ages #width"]
    ) -> Float[Array, " width"]:
        return self._catch(population, Mortality.of(f, population.life.natural_mortality))

    def multiple_for(
        self,
        year: Year,
        selectivity: Float[Array, "ages 1"],
        catch: Array,
        guess: Array,
        wanted: Array,
    ) -> tuple[Array, Array]:
        """The multiple of a selectivity that takes a catch, and whether the catch had to be cut to what is there.

        Unless it is `wanted`, the multiple is the guess.
        """

        def given_recruits_at(multiple: Array) -> tuple[Array, Array]:
            return self._multiple_for(
                year(multiple * selectivity), selectivity, catch, guess, wanted
            )

        population = year(guess * selectivity)
        if not self._f_moves_recruits(population):
            return self._multiple_for(population, selectivity, catch, guess, wanted)
        # Fishing the parents leaves fewer recruits to catch, which takes more fishing.
        return given_recruits_at(
            fixed_point(lambda multiple: given_recruits_at(multiple)[0], 0 * guess)
        )

    def within_reach(
        self, year: Year, selectivity: Float[Array, "ages 1"], catch: Array, guess: Array
    ) -> Array:
        """A catch, cut to what is there as `multiple_for` would cut it."""
        population = year(guess * selectivity)
        if self._f_moves_recruits(population):
            multiple, _ = self.multiple_for(year, selectivity, catch, guess, jnp.array(True))
            population = year(multiple * selectivity)
        return jnp.minimum(catch, self._most_catch(population, selectivity))

    def _f_moves_recruits(self, population: Population) -> bool:
        return self.recruit_age == 0 and population.life.f_before_spawning is not None

    def _most_catch(self, population: Population, selectivity: Float[Array, "ages 1"]) -> Array:
        return _REACH * self._catch(
            population, Mortality.boundless(selectivity, population.life.natural_mortality)
        )

    def _multiple_for(
        self,
        population: Population,
        selectivity: Float[Array, "ages 1"],
        catch: Array,
        guess: Array,
        wanted: Array,
    ) -> tuple[Array, Array]:
        most = self._most_catch(population, selectivity)
        short, catch = once((wanted & (catch > most), jnp.minimum(catch, most)))
        guess = jnp.where(wanted & (catch == 0), 0, guess)
        multiple = solve_concave(
            lambda x: self.catch(population, x * selectivity), catch, guess, wanted & (catch > 0)
        )
        return multiple, short

    def _next_state(self, state: State, population: Population, mortality: Mortality) -> State:
        survivors = mortality.survivors(population.numbers, self.plus_group)
        f = (
            None
            if population.life.f_before_spawning is None
            else mortality.f + 0 * population.numbers
        )
        return State(survivors, (population.ssb, *state.past_ssb)[:-1], f)

    def _catch(self, population: Population, mortality: Mortality) -> Float[Array, " width"]:
        return mortality.catch(
            population.numbers, population.life.catch_weight, self.catch_equation
        )


def as_columns(traits: Values) -> Values:
    """Turn values at age into columns that stand beside the iterations."""
    return jax.tree.map(lambda values: values[..., None], traits)
