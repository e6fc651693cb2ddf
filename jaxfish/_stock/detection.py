"""Which catch equation an assessment used, and whether its oldest age is a plus group: whichever fits its numbers."""

import numpy as np

from jaxfish._stock.mortality import CatchEquation, Mortality


def catch_misfit(numbers: np.ndarray, mortality: Mortality, catch: np.ndarray, equation: CatchEquation) -> float:
    return _misfit(numbers * mortality.caught(equation), catch)


def oldest_age_misfit(numbers: np.ndarray, mortality: Mortality, plus_group: bool) -> float:
    return _misfit(mortality.survivors(numbers, plus_group)[-1, :-1], numbers[-1, 1:])


def cohort_misfit(numbers: np.ndarray, mortality: Mortality, plus_group: bool) -> float:
    return _misfit(mortality.survivors(numbers, plus_group)[:, :-1], numbers[1:, 1:])


def _misfit(computed: np.ndarray, given: np.ndarray) -> float:
    """The median relative difference, which a few odd cells do not move."""
    size = (computed + given) / 2
    return float(np.median(np.abs(computed - given)[size > 0] / size[size > 0])) if (size > 0).any() else 0.0
