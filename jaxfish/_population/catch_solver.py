"""The F that takes a given catch, for the years in which a catch is set and not an F."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import jax.numpy as jnp
from jaxtyping import Array

from jaxfish._numerics.arrays import once
from jaxfish._numerics.solve import fixed_point, solve_concave
from jaxfish._population.state import FishingMortality, PerIteration, Population, Year
from jaxfish._stock.mortality import Mortality

_REACH = 0.99  # a set catch is cut to this share of what the fishery could take at any F


@dataclass(frozen=True)
class CatchSolver:
    """Solves one year's catch equation for F, which is a multiple of a selectivity.

    Attributes:
        year: The population, as a function of F.
        selectivity: The F at age of which a multiple is sought.
        recruit_age: The stock's age of recruitment.
        catch_under: The catch that a mortality takes from a population.
        steps: The solver's steps, if their number is fixed. They may then miss the catch.
        max_f: The highest F that any age may have, if there is such a limit.
    """

    year: Year
    selectivity: FishingMortality
    recruit_age: int
    catch_under: Callable[[Population, Mortality], PerIteration]
    steps: int | None = None
    max_f: Array | None = None

    def multiple_for(self, catch: Array, guess: Array, wanted: Array) -> tuple[Array, Array]:
        """The multiple that takes a catch, and that catch once it is cut to what is there.

        The search starts from `guess`. Where `wanted` is false, the guess is returned as it is.
        """
        population = self._population_at(guess)
        if not self._f_moves_recruits(population):
            return self._solve(population, catch, guess, wanted)

        # Fishing the parents leaves fewer recruits to catch, which takes more fishing.
        def with_recruits_at(multiple: Array) -> tuple[Array, Array]:
            return self._solve(self._population_at(multiple), catch, guess, wanted)

        settled = fixed_point(lambda multiple: with_recruits_at(multiple)[0], 0 * guess)
        return with_recruits_at(settled)

    def within_reach(self, catch: Array, guess: Array) -> Array:
        """A catch, cut to what is there as `multiple_for` would cut it."""
        population = self._population_at(guess)
        if self._f_moves_recruits(population):
            exact = replace(self, steps=None)  # since nobody checks this solution
            multiple, _ = exact.multiple_for(catch, guess, wanted=jnp.array(True))
            population = self._population_at(multiple)
        return jnp.minimum(catch, self._most_catch(population))

    def _solve(
        self, population: Population, catch: Array, guess: Array, wanted: Array
    ) -> tuple[Array, Array]:
        """As `multiple_for`, for a population that does not depend on F."""

        def catch_at(multiple: Array) -> Array:
            f = multiple * self.selectivity
            return self.catch_under(population, Mortality.of(f, population.life.natural_mortality))

        catch = once(jnp.minimum(catch, self._most_catch(population)))
        guess = jnp.where(wanted & (catch == 0), 0, guess)  # no catch needs no search
        multiple = solve_concave(catch_at, catch, guess, wanted & (catch > 0), self.steps)
        return multiple, catch

    def _most_catch(self, population: Population) -> Array:
        m = population.life.natural_mortality
        most = _REACH * self.catch_under(population, Mortality.at_infinite_f(self.selectivity, m))
        if self.max_f is None:
            return most
        highest_f = self.max_f / self.selectivity.max(axis=0) * self.selectivity
        return jnp.minimum(most, self.catch_under(population, Mortality.of(highest_f, m)))

    def _population_at(self, multiple: Array) -> Population:
        return self.year(multiple * self.selectivity)

    def _f_moves_recruits(self, population: Population) -> bool:
        """Whether this year's recruits come from spawners that this year's F has thinned."""
        return self.recruit_age == 0 and population.life.f_before_spawning is not None
