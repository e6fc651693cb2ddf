"""Which catch equation an assessment used, and whether its oldest age is a plus group: whichever fits its numbers."""

import numpy as np

from jaxfish._stock.mortality import Equation, Mortality, TimedPope

_CLEARLY_BETTER = 5  # times less misfit than either usual equation has
_EXACT = 1e-3  # a misfit that rounding leaves


def catch_misfit(
    numbers: np.ndarray, mortality: Mortality, catch: np.ndarray, equation: Equation
) -> float:
    return _misfit(numbers * mortality.caught(equation), catch)


def timed_pope(
    numbers: np.ndarray, mortality: Mortality, catch: np.ndarray, to_beat: float
) -> TimedPope | None:
    """Pope's equation with the catch taken early or late, if that fits clearly better than a misfit of `to_beat`."""
    caught_at_start = numbers * (1 - mortality.escapes_f)
    telling = (caught_at_start > 0) & (catch > 0) & (mortality.m > 0)
    if to_beat < _EXACT or not telling.any():
        return None
    shares = np.log(caught_at_start[telling] / catch[telling]) / mortality.m[telling]
    equation = TimedPope(round(float(np.median(shares)), 3) + 0.0)
    is_better = _CLEARLY_BETTER * catch_misfit(numbers, mortality, catch, equation) < to_beat
    return equation if is_better and 0 <= equation.share <= 1 else None


def oldest_age_misfit(
    numbers: np.ndarray, mortality: Mortality, oldest: np.ndarray, plus_group: bool
) -> float:
    """`oldest` is the row of each year's oldest age."""
    pairs = _cohorts(numbers, mortality, oldest, plus_group)
    return _misfit(*np.hstack([pair[:, -1] for pair in pairs]))


def cohort_misfit(
    numbers: np.ndarray, mortality: Mortality, oldest: np.ndarray, plus_group: bool
) -> float:
    return _misfit(
        *np.hstack(
            [pair.reshape(2, -1) for pair in _cohorts(numbers, mortality, oldest, plus_group)]
        )
    )


def _cohorts(
    numbers: np.ndarray, mortality: Mortality, oldest: np.ndarray, plus_group: bool
) -> list[np.ndarray]:
    """For each oldest age: the survivors, and the next year's numbers, wherever that year has the same ages."""
    pairs = []
    for row in np.unique(oldest):
        ages, years = slice(row + 1), np.flatnonzero((oldest[:-1] == row) & (oldest[1:] == row))
        survivors = Mortality.of(mortality.f[ages], mortality.m[ages]).survivors(
            numbers[ages], plus_group
        )
        pairs.append(np.array([survivors[:, years], numbers[1 : row + 1, years + 1]]))
    return pairs


def _misfit(computed: np.ndarray, given: np.ndarray) -> float:
    """The median relative difference, which a few odd cells do not move."""
    size = (computed + given) / 2
    return (
        float(np.median(np.abs(computed - given)[size > 0] / size[size > 0]))
        if (size > 0).any()
        else 0.0
    )
