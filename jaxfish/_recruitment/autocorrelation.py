"""The AR(1) process of past residuals: x[t] = rho x[t-1] + innovation.

A year that is left out, or that belongs to another regime, is a gap in the process. Each year
therefore looks back to its previous year, which may lie several years before it. A gap of 0 marks a
first year, which has the stationary distribution.
"""

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxfish._numerics.arrays import Values, namespace


def previous_used(used: Bool[np.ndarray, "rows years"]) -> Int[np.ndarray, "rows years"]:
    """The position of the last used year before each year, or -1 if there is none."""
    positions = np.where(used, np.arange(used.shape[-1]), -1)
    latest = np.maximum.accumulate(positions, axis=-1)
    return np.pad(latest[:, :-1], ((0, 0), (1, 0)), constant_values=-1)


def gaps_to(
    previous: Int[np.ndarray, "rows years"], years: Int[np.ndarray, " years"]
) -> Int[np.ndarray, "rows years"]:
    """How many years lie between each year and the one that `previous_used` found for it."""
    return np.where(previous < 0, 0, years - years[previous])


def regime_neighbours(
    years: Int[np.ndarray, " years"], regime: np.ndarray
) -> tuple[Int[np.ndarray, "rows years"], Int[np.ndarray, "rows years"]]:
    """The position of the previous year of each year's own regime, and the gap to it.

    `regime` has a label for each year, in each of its rows. A first year gets the position 0.
    """
    previous = np.zeros(regime.shape, int)
    for label in np.unique(regime):
        in_regime = regime == label
        previous[in_regime] = previous_used(in_regime)[in_regime]
    return np.maximum(previous, 0), gaps_to(previous, years)


def carried_share(rho: Values, gap: Values) -> tuple[Values, Values]:
    """The share of a residual that lasts over a gap, and the precision of what is new.

    The share is rho^gap. The precision, (1 - rho^2) / (1 - share^2), is relative to that of one
    year's innovation.
    """
    share = namespace(rho).where(gap > 0, rho**gap, 0.0)
    precision = (1 - rho**2) / (1 - share**2)
    return share, precision


def accumulate(
    innovations: Float[np.ndarray, "rows years"],
    share: Float[np.ndarray, "*rows years"],
    previous: Int[np.ndarray, "*rows years"],
) -> Float[np.ndarray, "rows years"]:
    """Residuals, each made of its innovation and a share of the previous residual."""
    residuals = innovations.copy()
    rows = np.arange(len(innovations))
    for year in range(residuals.shape[1]):
        residuals[:, year] += share[..., year] * residuals[rows, previous[..., year]]
    return residuals
