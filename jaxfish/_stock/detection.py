"""Which catch equation an assessment used, and whether its oldest age is a plus group.

Each is whichever reproduces the assessment's own numbers better. The matrices here are those of
the assessed years.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError, warn
from jaxfish._stock.assessed import mortality_of
from jaxfish._stock.mortality import CATCH_EQUATIONS, CatchEquation, Equation, Mortality, TimedPope
from jaxfish._stock.validation import Matrices

_ROUNDING = 1e-3  # a misfit that the rounding of the matrices can leave
_DISAGREEMENT = 0.05  # beyond this misfit, the matrices are unlikely to be of one assessment
_CLEARLY_BETTER = 5  # times less misfit than either usual equation has
_OLDEST = slice(-1, None)
_EVERY_AGE = slice(None)


def find_equation(matrices: Matrices, given: CatchEquation | None) -> Equation:
    """The given catch equation, or else the better one. It warns if the catch does not fit."""
    if given is not None:
        checks.choice(given, "catch_equation", CATCH_EQUATIONS)
    if "catch" not in matrices:
        if given is None:
            raise InputError(
                "is missing, and is needed to detect the catch equation; or set catch_equation",
                "catch",
            )
        return given

    numbers = matrices["numbers"].to_numpy()
    catch = matrices["catch"].to_numpy()
    mortality = mortality_of(matrices)
    misfit = {name: _misfit(numbers * mortality.caught(name), catch) for name in CATCH_EQUATIONS}
    if given != "baranov":
        timed = _timed_pope(numbers, mortality, catch, to_beat=min(misfit.values()))
        if timed is not None:
            warn(
                f"The catch at age fits Pope's equation with the catch taken at {timed.share:g} of "
                f"the year, and misses the usual one by {100 * misfit['pope']:.2g} %. Projections "
                "use that timing too."
            )
            return timed

    equation = given or min(misfit, key=lambda name: misfit[name])
    if misfit[equation] > _DISAGREEMENT:
        warn(
            f"The catch at age differs from what the numbers, F and M give by {equation.title()}'s "
            f"equation, typically by {misfit[equation]:.0%}. Check their units and catch_equation; "
            "N and F are used."
        )
    return equation


def _timed_pope(
    numbers: np.ndarray, mortality: Mortality, catch: np.ndarray, to_beat: float
) -> TimedPope | None:
    """Pope's equation with an early or late catch, if its misfit is clearly below `to_beat`."""
    caught_at_start = numbers * (1 - mortality.escapes_f)
    shows_timing = (caught_at_start > 0) & (catch > 0) & (mortality.m > 0)
    if to_beat < _ROUNDING or not shows_timing.any():
        return None
    # catch = caught_at_start x exp(-M x share), solved for the share in each cell
    shares = np.log(caught_at_start[shows_timing] / catch[shows_timing]) / mortality.m[shows_timing]
    share = round(float(np.median(shares)), 3) + 0.0  # adding 0 turns -0 into 0
    equation = TimedPope(share)
    misfit = _misfit(numbers * mortality.caught(equation), catch)
    is_better = _CLEARLY_BETTER * misfit < to_beat
    return equation if is_better and 0 <= share <= 1 else None


def find_plus_group(matrices: Matrices, oldest_age: pd.Series, given: bool | None) -> bool:
    """Whether the oldest age is a plus group. It warns if the cohorts do not fit."""
    if given not in (None, True, False):
        raise InputError(f"found {given!r}, expected true or false", "plus_group")
    if given is None:
        with_it = _follow_cohorts(matrices, oldest_age, plus_group=True)
        without = _follow_cohorts(matrices, oldest_age, plus_group=False)
        plus_group = _cohort_misfit(with_it, _OLDEST) <= _cohort_misfit(without, _OLDEST)
    else:
        plus_group = bool(given)

    misfit = _cohort_misfit(_follow_cohorts(matrices, oldest_age, plus_group), _EVERY_AGE)
    if misfit > _DISAGREEMENT:
        warn(
            "The numbers at age differ from the survivors that F and M leave of the year before, "
            f"typically by {misfit:.0%}. Check that the matrices come from one assessment."
        )
    return plus_group


class _Cohorts(NamedTuple):
    """Numbers from the second age on (rows), in years (columns) that have the same ages."""

    survivors: np.ndarray  # what F and M leave of the year before
    assessed: np.ndarray


def _follow_cohorts(matrices: Matrices, oldest_age: pd.Series, plus_group: bool) -> list[_Cohorts]:
    """An entry for each oldest age. A year in which the oldest age changes is left out."""
    numbers = matrices["numbers"].to_numpy()
    mortality = mortality_of(matrices)
    last_rows = oldest_age.to_numpy() - matrices["numbers"].index[0]
    cohorts = []
    for last_row in np.unique(last_rows):
        ages = slice(last_row + 1)
        years = np.flatnonzero((last_rows[:-1] == last_row) & (last_rows[1:] == last_row))
        of_ages = Mortality.of(mortality.f[ages], mortality.m[ages])
        survivors = of_ages.survivors(numbers[ages], plus_group)
        cohorts.append(_Cohorts(survivors[:, years], numbers[1 : last_row + 1, years + 1]))
    return cohorts


def _cohort_misfit(cohorts: list[_Cohorts], ages: slice) -> float:
    survivors = np.concatenate([each.survivors[ages].ravel() for each in cohorts])
    assessed = np.concatenate([each.assessed[ages].ravel() for each in cohorts])
    return _misfit(survivors, assessed)


def _misfit(computed: np.ndarray, given: np.ndarray) -> float:
    """The median relative difference, which a few odd cells do not move."""
    size = (computed + given) / 2
    has_fish = size > 0
    if not has_fish.any():
        return 0.0
    return float(np.median(np.abs(computed - given)[has_fish] / size[has_fish]))
