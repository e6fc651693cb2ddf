"""Fits the demand curve and the production function to a fishery's own yearly series."""

import numpy as np
import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._bioeconomic.fishery import DEMAND_KEYS, Demand
from jaxfish._stock.validation import yearly_table

_FEWEST = 5


def fit_demand(data: pd.DataFrame) -> dict[str, float]:
    """A `Fishery`'s `demand`, by least squares, from a table of year, catch (t) and price (per kg).

    Its highest and lowest prices are the observed ones.
    """
    from scipy.optimize import least_squares

    catch, price = _positive(data, ("catch", "price"))
    if not np.ptp(catch) or not np.ptp(price) or np.corrcoef(catch, price)[0, 1] >= 0:
        raise InputError(
            "the price does not fall as the catch rises, so there is no demand curve; give a price"
        )

    def curve(logs: np.ndarray) -> Demand:
        return Demand(price.max(), price.min(), np.exp(logs[0]), np.exp(logs[1]), 0.0)

    starts = [
        np.log([midpoint, power])
        for midpoint in np.quantile(catch, [0.2, 0.5, 0.8])
        for power in (1, 5)
    ]
    bounds = np.log([[catch.min() / 100, 0.01], [catch.max() * 100, 50]])
    best = min(
        (least_squares(lambda x: curve(x)(catch) - price, x, bounds=bounds) for x in starts),
        key=lambda fit: fit.cost,
    )
    fitted = curve(best.x)._replace(sd=np.sqrt(2 * best.cost / (len(price) - 2)))
    return {key: float(getattr(fitted, key)) for key in DEMAND_KEYS}


def fit_production(
    data: pd.DataFrame, *, effort_elasticity: float | None = None, elasticity: float | None = None
) -> pd.DataFrame:
    """log catch = log q + effort_elasticity x log effort + elasticity x log biomass, by least squares.

    The table has year, catch, effort and biomass. An elasticity that is given is held fixed, and has no `se`. That of
    the catchability is of its logarithm.
    """
    catch, *inputs = np.log(_positive(data, ("catch", "effort", "biomass")))
    given = {"catchability": None, "effort_elasticity": effort_elasticity, "elasticity": elasticity}
    values = np.array(
        [
            np.nan if value is None else checks.number(value, key, above=0)
            for key, value in given.items()
        ]
    )
    design, free, errors = (
        np.column_stack([np.ones_like(catch), *inputs]),
        np.isnan(values),
        np.full(3, np.nan),
    )
    if np.linalg.matrix_rank(design[:, free], rtol=1e-9) < free.sum():
        raise InputError("the effort and the biomass do not vary apart, so give an elasticity")
    values[free] = np.linalg.lstsq(design[:, free], catch - design[:, ~free] @ values[~free])[0]
    variance = ((catch - design @ values) ** 2).sum() / (len(catch) - free.sum())
    errors[free] = np.sqrt(variance * np.diag(np.linalg.inv(design[:, free].T @ design[:, free])))
    return pd.DataFrame(
        {"parameter": list(given), "estimate": [np.exp(values[0]), *values[1:]], "se": errors}
    )


def _positive(data: pd.DataFrame, columns: tuple[str, ...]) -> np.ndarray:
    """Of the years that have them all."""
    table = yearly_table(data, columns).dropna()
    for name, values in table.items():
        if (values == 0).any():
            raise InputError(
                f"{name} of {values.idxmin()}: found 0, expected a number above 0 or an empty cell"
            )
    if len(table) < _FEWEST:
        raise InputError(
            f"found {len(table)} years with {', '.join(columns)}, expected at least {_FEWEST}"
        )
    return table.to_numpy().T
