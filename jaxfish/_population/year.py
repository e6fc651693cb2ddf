"""A year in the life of the stock. Projections, reference points and forecasts all repeat it.

1. The survivors age: N[a + 1] = N[a] exp(-F[a] - M[a]), times any process error.
2. SSB = the sum of N x weight x maturity, after any mortality that comes before spawning.
3. Recruits = curve(the SSB of `recruit_age` years ago) x exp(deviation) + any released fish.
4. The rule sets F.
5. Catch = the sum of catch weight x N x the share caught, by Pope's or Baranov's equation.

A weight or a maturity that follows the numbers is set as soon as those are known: that of the
survivors before step 2, and that of the recruits after step 3.

`begin_year` takes steps 2 and 3. Its caller takes step 4. `end_year` takes step 5, and then step 1
of the next year:

    year = dynamics.begin_year(state, life, recruit, moment)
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
    FishingMortality,
    PerIteration,
    Population,
    State,
    Year,
)
from jaxfish._stock.density import Density
from jaxfish._stock.life_history import LifeHistory
from jaxfish._stock.mortality import Equation, Mortality
from jaxfish._stock.noise import Moment
from jaxfish._stock.process_error import ProcessError

# From the parents' SSB to the year's recruits, and to what their deviation hands on to next year's.
Recruit: TypeAlias = Callable[[PerIteration], tuple[PerIteration, object]]
Tree = TypeVar("Tree")


class Dynamics(Pytree):
    """The equations of a year, for a stock of this structure.

    It `keeps_numbers` if each year hands its numbers at age on to the next.
    """

    recruit_age: int = static()
    plus_group: bool = static()
    catch_equation: Equation = static()
    density: Density | None = None
    process_error: ProcessError | None = None
    keeps_numbers: bool = static(default=False)

    def begin_year(self, state: State, life: LifeHistory, recruit: Recruit, moment: Moment) -> Year:
        """Steps 2 and 3: the population at the start of the year, as a function of the year's F."""
        if self.process_error is not None:
            survivors = state.survivors * self.process_error.factor(moment)
            state = state._replace(survivors=once(survivors))
        at_f = functools.partial(self._spawn_and_recruit, state, life, recruit, moment)
        if life.f_before_spawning is not None:
            return at_f
        population = at_f(None)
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
        numbers = population.numbers if self.keeps_numbers else None
        if population.life.f_before_spawning is None:
            return State(survivors, past_ssb, numbers=numbers)
        f_of_each_iteration = mortality.f + 0 * population.numbers
        return State(survivors, past_ssb, f_of_each_iteration, numbers)

    def _spawn_and_recruit(
        self,
        state: State,
        usual: LifeHistory,
        recruit: Recruit,
        moment: Moment,
        f: FishingMortality | None,
    ) -> Population:
        def with_recruits(recruits: PerIteration) -> jax.Array:
            return jnp.concatenate([recruits[None], state.survivors])

        def life_with(recruits: PerIteration) -> LifeHistory:
            if self.density is None:
                return usual
            return self.density(usual, with_recruits(recruits), state.numbers, moment)

        if self.recruit_age == 0:
            # 2 and 3. Recruits of age 0 are the offspring of this SSB, and are left out of it.
            life = life_with(jnp.zeros_like(state.survivors[0]))
            ssb = parents = weighted_total(state.survivors, life.spawning_weight(f)[1:])
            recruits, memory = recruit(parents)
            recruits = once(recruits)
            if self.density is not None:
                life = self.density.with_recruits(life, life_with(recruits))
        else:
            # 3 and 2. Older recruits come from an earlier SSB, and count in this one.
            parents = state.past_ssb[self.recruit_age - 1]
            recruits, memory = recruit(parents)
            recruits = once(recruits)
            life = life_with(recruits)
            spawning_weight = life.spawning_weight(f)
            ssb = weighted_total(state.survivors, spawning_weight[1:])
            ssb = ssb + recruits * spawning_weight[0]
        return Population(with_recruits(recruits), once(ssb), life, parents, memory)

    def _catch(self, population: Population, mortality: Mortality) -> PerIteration:
        # 5. The catch in weight.
        catch_weight = population.life.catch_weight
        return mortality.catch(population.numbers, catch_weight, self.catch_equation)

    def solver(
        self,
        year: Year,
        selectivity: FishingMortality,
        steps: int | None = None,
        max_f: jax.Array | None = None,
    ) -> CatchSolver:
        """Where a rule sets a catch and not an F, step 4 is step 5 solved for F."""
        return CatchSolver(year, selectivity, self.recruit_age, self._catch, steps, max_f)


def as_columns(at_age: Tree) -> Tree:
    """Turn values at age into columns that stand beside the iterations."""
    return jax.tree.map(lambda values: values[..., None], at_age)
