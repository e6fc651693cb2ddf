"""Which catch equation an assessment used, and whether its oldest age is a plus group: whichever fits its numbers."""

import numpy as np

from jaxfish._stock.mortality import CatchEquation, Mortality


def catch_misfit(numbers: np.ndarray, mortality: Mortality, catch: np.ndarray, equation: CatchEquation) -> float:
    return _misfit(numbers * mortality.caught(equation), catch)


def oldest_age_misfit(numbers: np.ndarray, mortality: Mortality, oldest: np.ndarray, plus_group: bool) -> float:
    """`oldest` is the row of each year's oldest age."""
    pairs = _cohorts(numbers, mortality, oldest, plus_group)
    return _misfit(*np.hstack([pair[:, -1] for pair in pairs]))


def cohort_misfit(numbers: np.ndarray, mortality: Mortality, oldest: np.ndarray, plus_group: bool) -> float:
    return _misfit(*np.hstack([pair.reshape(2, -1) for pair in _cohorts(numbers, mortality, oldest, plus_group)]))


def _cohorts(numbers: np.ndarray, mortality: Mortality, oldest: np.ndarray, plus_group: bool) -> list[np.ndarray]:
    """For each oldest age: the survivors, and the next year's numbers, wherever that year has the same ages."""
    pairs = []
    for row in np.unique(oldest):
        ages, years = slice(row + 1), np.flatnonzero((oldest[:-1] == row) & (oldest[1:] == row))
        survivors = Mortality.of(mortality.f[ages], mortality.m[ages]).survivors(numbers[ages], plus_group)
        pairs.append(np.array([survivors[:, years], numbers[1 : row + 1, years + 1]]))
    return pairs


def _misfit(computed: np.ndarray, given: np.ndarray) -> float:
    """The median relative difference, which a few odd cells do not move."""
    size = (computed + given) / 2
    return float(np.median(np.abs(computed - given)[size > 0] / size[size > 0])) if (size > 0).any() else 0.0
