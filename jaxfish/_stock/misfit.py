"""How closely an assessment's matrices obey the catch equations, and follow their cohorts."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxfish._stock.assessed import mortality_of
from jaxfish._stock.comparison import common_step
from jaxfish._stock.mortality import CATCH_EQUATIONS, CatchEquation, Equation, Mortality
from jaxfish._stock.validation import Matrices

_TELLING_QUANTILE = 0.75  # of the difference between the equations, from which a cell is telling
_FEWEST_CELLS = 8


def misfit(computed: np.ndarray, given: np.ndarray) -> float:
    """The median relative difference, which a few odd cells do not move. Gaps are left out."""
    size = (computed + given) / 2
    has_fish = size > 0
    if not has_fish.any():
        return 0.0
    return float(np.median(np.abs(computed - given)[has_fish] / size[has_fish]))


def typical_ratio(values: np.ndarray, to: np.ndarray) -> float:
    """The median ratio of the cells in which both are above 0, or 1 if there are none."""
    are_positive = (values > 0) & (to > 0)
    if not are_positive.any():
        return 1.0
    log_ratios = np.log(values[are_positive]) - np.log(to[are_positive])
    return float(np.exp(np.median(log_ratios).clip(-100, 100)))


def computed_catch(matrices: Matrices, equation: Equation) -> np.ndarray:
    """The catch at age in numbers that the numbers, F and M give."""
    return matrices["numbers"].to_numpy() * mortality_of(matrices).caught(equation)


def catch_misfits(matrices: Matrices) -> dict[CatchEquation, float]:
    """The misfit of the catch at age to each equation."""
    catch = matrices["catch"].to_numpy()
    return {name: misfit(computed_catch(matrices, name), catch) for name in CATCH_EQUATIONS}


def telling_catch_misfits(matrices: Matrices) -> dict[CatchEquation, float]:
    """The misfits in the cells in which the two equations differ most.

    A report rounds F much more than the numbers. So the F that the decline of each cohort implies
    is tried too, and the misfits are those of whichever F fits better.
    """
    numbers = matrices["numbers"].to_numpy()
    catch = matrices["catch"].to_numpy()
    m = matrices["natural_mortality"].to_numpy()
    stated_f = matrices["fishing_mortality"].to_numpy()
    tried = [_telling_misfits(numbers, Mortality.of(stated_f, m), catch)]

    before = np.s_[:-2, :-1]  # without the ages that may join in a plus group
    after = np.s_[1:-1, 1:]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        implied_f = np.log(numbers[before] / numbers[after]) - m[before]
    is_usable = np.isfinite(implied_f) & (implied_f > 0) & (catch[before] > 0)
    if is_usable.sum() >= _FEWEST_CELLS:
        implied = Mortality.of(implied_f[is_usable], m[before][is_usable])
        tried.append(
            _telling_misfits(numbers[before][is_usable], implied, catch[before][is_usable])
        )
    return min(tried, key=lambda misfits: min(misfits.values()))


def _telling_misfits(
    numbers: np.ndarray, mortality: Mortality, catch: np.ndarray
) -> dict[CatchEquation, float]:
    computed = {name: numbers * mortality.caught(name) for name in CATCH_EQUATIONS}
    has_catch = catch > 0
    gap = np.abs(computed["pope"] - computed["baranov"]) / (computed["baranov"] + 1e-300)
    quantile = _TELLING_QUANTILE if has_catch.sum() >= 4 * _FEWEST_CELLS else 0
    is_telling = has_catch & (gap >= np.quantile(gap[has_catch], quantile))
    return {name: misfit(computed[name][is_telling], catch[is_telling]) for name in computed}


def rounding_misfit(matrices: Matrices) -> float:
    """The most misfit that the rounding of the numbers, F and catch typically leaves in a cell."""
    total = 0.0
    for name in filter(matrices.__contains__, ("numbers", "fishing_mortality", "catch")):
        values = matrices[name].to_numpy()
        positive = values[values > 0]
        if len(positive):
            total += common_step(positive) / 2 / float(np.median(positive))
    return total


class CohortFit(NamedTuple):
    """The misfit of the numbers to the survivors that F and M leave of the year before."""

    at_oldest_age: float
    at_every_age: float

    @classmethod
    def of(cls, matrices: Matrices, oldest_age: pd.Series, plus_group: bool) -> "CohortFit":
        """A year in which the oldest age changes is left out."""
        numbers = matrices["numbers"].to_numpy()
        mortality = mortality_of(matrices)
        last_rows = oldest_age.to_numpy() - matrices["numbers"].index[0]
        survivors = []  # from the second age on, with an entry for each oldest age
        assessed = []
        for last_row in np.unique(last_rows):
            ages = slice(last_row + 1)
            years = np.flatnonzero((last_rows[:-1] == last_row) & (last_rows[1:] == last_row))
            of_ages = Mortality.of(mortality.f[ages], mortality.m[ages])
            survivors.append(of_ages.survivors(numbers[ages], plus_group)[:, years])
            assessed.append(numbers[1 : last_row + 1, years + 1])

        def misfit_at(ages: slice) -> float:
            return misfit(
                np.concatenate([part[ages].ravel() for part in survivors]),
                np.concatenate([part[ages].ravel() for part in assessed]),
            )

        return cls(misfit_at(slice(-1, None)), misfit_at(slice(None)))
