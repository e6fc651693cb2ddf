"""The shares of M and F before spawning that explain the SSB which a file states."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxfish._stock.assessed import spawning_biomass
from jaxfish._stock.comparison import AGREEMENT, Comparison
from jaxfish._stock.validation import Matrices

_POWERS_OF_TEN = 10.0 ** np.arange(-9, 10)
# Each has a row for each number that is fitted, which says what it adds to the shares of M and F.
_PATTERNS = (
    np.array([[1.0, 1.0]]),  # one share for both
    np.array([[1.0, 0.0]]),  # one for M alone
    np.array([[1.0, 0.0], [0.0, 1.0]]),  # one for each
)


class SpawningShares(NamedTuple):
    """The shares of the year's M and F that come before spawning."""

    m: float
    f: float


def explaining_shares(comparison: Comparison, matrices: Matrices) -> SpawningShares | None:
    """The shares at which the SSB of the matrices is the stated one, if there are any.

    Of those that do about equally well, the simplest are taken: no mortality before spawning, and
    then each of the patterns in turn.
    """
    tried = []
    for unit in _possible_units(comparison, matrices):
        fitted = [_fit(comparison, matrices, pattern, unit) for pattern in _PATTERNS]
        for shares in (SpawningShares(0.0, 0.0), *fitted):
            ssb = _ssb_at(shares, comparison, matrices)
            at_shares = Comparison(unit * comparison.stated, ssb, unit * comparison.rounding)
            tried.append((shares, at_shares.differences.max()))

    least = min((difference for _, difference in tried), default=np.inf)
    good_enough = min(AGREEMENT, 2 * least + 1e-4)
    for shares, difference in tried:
        if difference <= good_enough:
            return shares
    return None


def _possible_units(comparison: Comparison, matrices: Matrices) -> list[float]:
    """The powers of ten that bring the stated SSB within reach of ours, the nearest to 1 first."""
    at_end = _ssb_at(SpawningShares(1.0, 1.0), comparison, matrices)
    at_start = _ssb_at(SpawningShares(0.0, 0.0), comparison, matrices)
    least = (at_end / comparison.stated).median() / 2
    most = (at_start / comparison.stated).median() * 2
    units = [unit for unit in _POWERS_OF_TEN if least <= unit <= most]
    return sorted(units, key=lambda unit: abs(np.log(unit)))


def _fit(
    comparison: Comparison, matrices: Matrices, pattern: np.ndarray, unit: float
) -> SpawningShares:
    """By least squares on the log SSB. A coarsely rounded figure has less weight."""
    from scipy.optimize import least_squares

    weights = AGREEMENT / (AGREEMENT + comparison.rounding / comparison.stated)

    def residuals(values: np.ndarray) -> np.ndarray:
        ssb = _ssb_at(SpawningShares(*values @ pattern), comparison, matrices)
        return (np.log(ssb / (unit * comparison.stated)) * weights).to_numpy()

    start = np.full(len(pattern), 0.5)
    best = least_squares(residuals, start, bounds=(0, 1), gtol=None, xtol=1e-10).x
    return SpawningShares(*(best @ pattern).round(4).tolist())


def _ssb_at(shares: SpawningShares, comparison: Comparison, matrices: Matrices) -> pd.Series:
    """Our SSB in the years of the comparison."""
    return spawning_biomass(matrices, shares.m, shares.f)[comparison.stated.index]
