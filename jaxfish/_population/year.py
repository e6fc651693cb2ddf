"""A year in the life of the stock. Projections, reference points and forecasts all repeat it.

1. The survivors age: N[a + 1] = N[a] exp(-F[a] - M[a]).
2. SSB = the sum of N x weight x maturity, after any mortality that comes before spawning.
3. Recruits = curve(the SSB of `recruit_age` years ago) x exp(deviation).
4. The rule sets F.
5. Catch = the sum of catch weight x N x the share caught, by Pope's or Baranov's equation.

`begin_year` takes steps 2 and 3. Its caller takes step 4. `end_year` takes step 5, and then step 1
of the next year:

    year = dynamics.begin_year(state, life, recruit)
    f = ...
    catch, state = dynamics.end_year(state, year(f), f)
"""

import functools
from collections.abc import Callable
from typing import TypeAlias, TypeVar

import jax
import jax.numpy as jnp

from jaxfish._numerics.arrays import once, weighted_total
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._population.catch_solver import CatchSolver
from jaxfish._population.state import (
    Column,
    FishingMortality,
    PerIteration,
    Population,
    State,
    Year,
)
from jaxfish._stock.life_history import LifeHistory
from jaxfish._stock.mortality import Equation, Mortality

# From the parents' SSB to the year's recruits, and to what their deviation hands on to next year's.
Recruit: TypeAlias = Callable[[PerIteration], tuple[PerIteration, object]]
Tree = TypeVar("Tree")


class Dynamics(Pytree):
    """The equations of a year, for a stock of this structure."""

    recruit_age: int = static()
    plus_group: bool = static()
    catch_equation: Equation = static()

    def begin_year(self, state: State, life: LifeHistory, recruit: Recruit) -> Year:
        """Steps 2 and 3: the population at the start of the year, as a function of the year's F."""
        if life.f_before_spawning is not None:
            return functools.partial(self._spawn_and_recruit, state, life, recruit)
        population = self._spawn_and_recruit(state, life, recruit, f=None)
        return lambda f: population

    def end_year(
        self, state: State, population: Population, f: FishingMortality
    ) -> tuple[PerIteration, State]:
        """Steps 5 and 1: the catch in weight at this F, and the state that the year leaves."""
        mortality = Mortality.of(f, population.life.natural_mortality)
        return self._catch(population, mortality), self._age(state, population, mortality)

    def catch(self, population: Population, f: FishingMortality) -> PerIteration:
        """Step 5 alone."""
        mortality = Mortality.of(f, population.life.natural_mortality)
        return self._catch(population, mortality)

    def next_state(self, state: State, population: Population, f: FishingMortality) -> State:
        """Step 1 alone."""
        mortality = Mortality.of(f, population.life.natural_mortality)
        return self._age(state, population, mortality)

    def _age(self, state: State, population: Population, mortality: Mortality) -> State:
        # 1. The survivors age. The oldest age keeps its own only in a plus group.
        survivors = mortality.survivors(population.numbers, self.plus_group)
        past_ssb = (population.ssb, *state.past_ssb)[:-1]
        if population.life.f_before_spawning is None:
            return State(survivors, past_ssb)
        f_of_each_iteration = mortality.f + 0 * population.numbers
        return State(survivors, past_ssb, f_of_each_iteration)

    def _spawn_and_recruit(
        self, state: State, life: LifeHistory, recruit: Recruit, f: FishingMortality | None
    ) -> Population:
        # 2. The SSB of the survivors.
        spawning_weight = life.spawning_weight(f)
        ssb = weighted_total(state.survivors, spawning_weight[1:])

        # 3. Recruits of age 0 are the offspring of this SSB, and are left out of it. Older recruits
        # come from an earlier SSB, and count in this one.
        parents = ssb if self.recruit_age == 0 else state.past_ssb[self.recruit_age - 1]
        recruits, memory = recruit(parents)
        recruits = once(recruits)
        if self.recruit_age > 0:
            ssb = ssb + recruits * spawning_weight[0]

        numbers = jnp.concatenate([recruits[None], state.survivors])
        return Population(numbers, once(ssb), life, parents, memory)

    def _catch(self, population: Population, mortality: Mortality) -> PerIteration:
        # 5. The catch in weight.
        catch_weight = population.life.catch_weight
        return mortality.catch(population.numbers, catch_weight, self.catch_equation)

    def solver(
        self,
        year: Year,
        selectivity: Column,
        steps: int | None = None,
        max_f: jax.Array | None = None,
    ) -> CatchSolver:
        """Where a rule sets a catch and not an F, step 4 is step 5 solved for F."""
        return CatchSolver(year, selectivity, self.recruit_age, self._catch, steps, max_f)


def as_columns(at_age: Tree) -> Tree:
    """Turn values at age into columns that stand beside the iterations."""
    return jax.tree.map(lambda values: values[..., None], at_age)
