"""Fits the demand curve and the production function to a fishery's own yearly series."""

import itertools

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._bioeconomic.components import Demand
from jaxfish._bioeconomic.fishery import DEMAND_KEYS
from jaxfish._stock.validation import yearly_table

_FEWEST_YEARS = 5


def fit_demand(data: pd.DataFrame) -> dict[str, float]:
    """Fit a demand curve to a fishery's yearly catches and prices, by least squares.

    The curve is price = lowest + (highest - lowest) / (1 + (catch / midpoint)^power). Its highest
    and lowest prices are the observed ones, and its midpoint and power are estimated.

    Args:
        data: A table with the columns `catch` (tonnes) and `price` (per kg), and the years as its
            index or in a column `year`. Years with an empty cell are left out, and at least five
            must remain. The price must fall as the catch rises.

    Returns:
        The `demand` of a `Fishery`: `highest`, `lowest`, `midpoint`, `power`, and the standard
        deviation `sd` of the prices around the curve.
    """
    from scipy.optimize import least_squares

    catch, price = _complete_years(data, ("catch", "price"))
    if np.ptp(catch) == 0 or np.ptp(price) == 0 or np.corrcoef(catch, price)[0, 1] >= 0:
        raise InputError(
            "the price does not fall as the catch rises, so there is no demand curve; give a price"
        )

    def curve(logs: np.ndarray) -> Demand:
        """From the logarithms of the midpoint and the power."""
        return Demand(price.max(), price.min(), np.exp(logs[0]), np.exp(logs[1]), sd=0.0)

    def residuals(logs: np.ndarray) -> np.ndarray:
        return curve(logs)(catch) - price

    first_midpoints = np.quantile(catch, [0.2, 0.5, 0.8])
    first_powers = (1, 5)
    bounds = np.log([[catch.min() / 100, 0.01], [catch.max() * 100, 50]])
    fits = [
        least_squares(residuals, np.log(start), bounds=bounds)
        for start in itertools.product(first_midpoints, first_powers)
    ]
    best = min(fits, key=lambda fit: fit.cost)
    sum_of_squares = 2 * best.cost
    demand = curve(best.x)._replace(sd=np.sqrt(sum_of_squares / (len(price) - 2)))
    return {key: float(getattr(demand, key)) for key in DEMAND_KEYS}


def fit_production(
    data: pd.DataFrame, *, effort_elasticity: float | None = None, elasticity: float | None = None
) -> pd.DataFrame:
    """Fit the production function to a fishery's yearly series, by least squares.

    The model is log catch = log q + effort_elasticity x log effort + elasticity x log biomass.

    Args:
        data: A table with the columns `catch` and `biomass` (tonnes) and `effort`, and the years as
            its index or in a column `year`. Years with an empty cell are left out, and at least
            five must remain.
        effort_elasticity: A value at which to hold this parameter. By default it is estimated.
        elasticity: A value at which to hold this parameter. By default it is estimated.

    Returns:
        A table with a row for each `parameter` of a `Fishery`: "catchability" (q),
        "effort_elasticity" and "elasticity". It has their `estimate` and its standard error `se`.
        The `se` of the catchability is that of its logarithm, and that of a held value is NaN.
    """
    log_catch, log_effort, log_biomass = np.log(
        _complete_years(data, ("catch", "effort", "biomass"))
    )
    held = {"catchability": None, "effort_elasticity": effort_elasticity, "elasticity": elasticity}
    coefficients = np.full(len(held), np.nan)
    for position, (name, value) in enumerate(held.items()):
        if value is not None:
            coefficients[position] = checks.number(value, name, above=0)
    is_free = np.isnan(coefficients)

    design = np.column_stack([np.ones_like(log_catch), log_effort, log_biomass])
    free_design = design[:, is_free]
    if np.linalg.matrix_rank(free_design, rtol=1e-9) < is_free.sum():
        raise InputError("the effort and the biomass do not vary apart, so give an elasticity")
    unexplained = log_catch - design[:, ~is_free] @ coefficients[~is_free]
    coefficients[is_free] = np.linalg.lstsq(free_design, unexplained)[0]

    residuals = log_catch - design @ coefficients
    variance = (residuals**2).sum() / (len(log_catch) - is_free.sum())
    errors = np.full(len(held), np.nan)
    errors[is_free] = np.sqrt(variance * np.diag(np.linalg.inv(free_design.T @ free_design)))
    estimates = [np.exp(coefficients[0]), *coefficients[1:]]
    return pd.DataFrame({"parameter": list(held), "estimate": estimates, "se": errors})


def _complete_years(
    data: pd.DataFrame, columns: tuple[str, ...]
) -> Float[np.ndarray, "columns years"]:
    """These columns, in the years that have them all. Every value must be above 0."""
    table = yearly_table(data, columns).dropna()
    for name, values in table.items():
        if (values == 0).any():
            raise InputError(
                f"{name} of {values.idxmin()}: found 0, expected a number above 0 or an empty cell"
            )
    if len(table) < _FEWEST_YEARS:
        raise InputError(
            f"found {len(table)} years with {', '.join(columns)}, expected at least {_FEWEST_YEARS}"
        )
    return table.to_numpy().T
