"""The data of the figures of traits that follow the numbers, and of released fish."""

import numpy as np
import pandas as pd

from jaxfish._report.figures.biology import AgeRelation
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.density import Density

_STEPS = 50


def density_chart(stock: AssessedStock, density: Density, trait: str) -> list[AgeRelation]:
    """Each age's relation over the numbers that it was fitted to. Weightless ages are left out."""
    years = list(density.fitted_years)
    numbers = stock.numbers[years].to_numpy()
    values = getattr(stock, trait)[years].to_numpy()
    present = np.where(numbers > 0, numbers, np.nan)
    grid = np.geomspace(np.nanmin(present, axis=1), numbers.max(axis=1), _STEPS, axis=1)
    lines = density.relations[trait](grid)
    return [
        AgeRelation(age, (numbers[row], values[row]), (grid[row], lines[row]))
        for row, age in enumerate(stock.ages)
        if trait == "maturity" or values[row].any()
    ]


def past_released_share(stock: AssessedStock) -> pd.Series:
    """The share of released fish among the recruits of each assessed year."""
    return (stock.released.loc[: stock.last_year] / stock.history["recruits"]).fillna(0)
