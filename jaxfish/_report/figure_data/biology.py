"""The data of the figures of traits that follow the numbers, and of released fish."""

import numpy as np
import pandas as pd

from jaxfish._report.figures.biology import AgeRelation
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.density import Density
from jaxfish._stock.density_fit import assessed_values

_STEPS = 50


def density_chart(stock: AssessedStock, density: Density, trait: str) -> list[AgeRelation]:
    """Each age's relation over the numbers that it was fitted to. Weightless ages are left out."""
    years = list(density.fitted_years)
    assessed = assessed_values(stock, trait)[years]
    present = stock.numbers[years].where(assessed.notna() & (stock.numbers[years] > 0))
    numbers, values = present.to_numpy(), assessed.to_numpy()
    grid = np.geomspace(present.min(axis=1), present.max(axis=1), _STEPS, axis=1)
    lines = density.relations[trait](grid)
    return [
        AgeRelation(age, (numbers[row], values[row]), (grid[row], lines[row]))
        for row, age in enumerate(stock.ages)
        if trait == "maturity" or values[row].any()
    ]


def past_released_share(stock: AssessedStock) -> pd.Series:
    """The share of released fish among the recruits of each assessed year."""
    return (stock.released.loc[: stock.last_year] / stock.history["recruits"]).fillna(0)
