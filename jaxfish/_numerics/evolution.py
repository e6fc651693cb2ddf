"""Differential evolution (Storn and Price 1997), for many problems at once.

It needs no derivatives, so it copes with corners, and it keeps several valleys in view. SciPy's
solves one problem at a time, and a bootstrap has thousands.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from jaxtyping import Float

Population: TypeAlias = Float[np.ndarray, "problems size dimensions"]
# Takes positions, and the numbers of the problems that they belong to.
Cost: TypeAlias = Callable[[Population, np.ndarray], Float[np.ndarray, "problems size"]]

_MOST_GENERATIONS = 3000
_CROSSOVER = 0.9  # the chance that a coordinate changes
_LEADING_SHARE = 0.3  # of a population: those that the others move towards


def evolved_minimum(
    cost: Cost, first: Population, bounds: tuple[np.ndarray, np.ndarray], tolerance: float
) -> tuple[Float[np.ndarray, "problems dimensions"], Float[np.ndarray, " problems"]]:
    """The best position that each problem's population comes to, and its cost.

    All problems use the same random numbers, so none depends on which others there are.

    Args:
        cost: What is to be least. It may be infinite, but not NaN.
        first: The first population.
        bounds: The lowest and the highest positions, as problems x 1 x dimensions.
        tolerance: A problem is solved when the costs of its better half lie within this.
    """
    random = np.random.default_rng(0)
    count, size, dimensions = first.shape
    unsolved = np.arange(count)
    population = first.copy()
    costs = cost(population, unsolved)
    for _ in range(_MOST_GENERATIONS if dimensions else 0):
        order = np.argsort(costs[unsolved], axis=1)
        ranked = np.take_along_axis(costs[unsolved], order, axis=1)
        with np.errstate(invalid="ignore"):
            goes_on = ~(ranked[:, size // 2] - ranked[:, 0] <= tolerance)
        unsolved, order = unsolved[goes_on], order[goes_on]
        if not len(unsolved):
            break

        parents = population[unsolved]
        low, high = (bound[unsolved] for bound in bounds)
        trials = _offspring(parents, order, random)
        trials = np.where(trials < low, (parents + low) / 2, trials)
        trials = np.where(trials > high, (parents + high) / 2, trials)
        trial_costs = cost(trials, unsolved)
        is_better = trial_costs <= costs[unsolved]
        population[unsolved] = np.where(is_better[..., None], trials, parents)
        costs[unsolved] = np.where(is_better, trial_costs, costs[unsolved])
    best = costs.argmin(axis=1)
    return population[np.arange(count), best], costs.min(axis=1)


def _offspring(parents: Population, order: np.ndarray, random: np.random.Generator) -> Population:
    """Each parent moves towards one of the best, and along the difference of two others."""
    _, size, dimensions = parents.shape
    ranks = random.integers(int(_LEADING_SHARE * size), size=size)
    leaders = np.take_along_axis(parents, order[:, ranks, None], axis=1)
    shuffled = random.permutation(size)
    differences = parents[:, shuffled] - parents[:, np.roll(shuffled, 1)]
    steps = random.uniform(0.4, 1.0, (size, 1)) * (leaders - parents + differences)
    changes = random.uniform(size=(size, dimensions)) < _CROSSOVER
    return parents + changes * steps
