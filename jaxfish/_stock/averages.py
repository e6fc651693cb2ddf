"""Means at age over some of the assessment's years, which the future is assumed to repeat."""

import numpy as np
import pandas as pd

from jaxfish._base import years
from jaxfish._base.errors import InputError, warn
from jaxfish._base.years import Years
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.placeholders import describe_cells, mean_of_known

_RECENT = 5  # the number of years that are averaged by default


def recent_years(stock: AssessedStock) -> str:
    """The last five assessed years, as a user would write them: "2015-2019"."""
    return period_ending(stock.last_year, stock.years)


def recently_fished_years(stock: AssessedStock) -> str:
    """The last five years; or, if the fishery was closed in all, the five before it closed."""
    is_fished = stock.fishing_mortality.loc[:, : stock.last_year].gt(0).any()
    if is_fished.iloc[-_RECENT:].any() or not is_fished.any():
        return recent_years(stock)
    return period_ending(int(is_fished.index[is_fished][-1]), stock.years)


def period_ending(last: int, known: range) -> str:
    """The five years up to this one, as far as they are known."""
    first = max(last - _RECENT + 1, known[0])
    return years.describe(range(first, last + 1))


def mean_at_age(stock: AssessedStock, name: str, period: Years | None, key: str) -> np.ndarray:
    """The mean of one of the stock's matrices over some years, without its unknown cells.

    Args:
        stock: The assessment.
        name: The name of the matrix.
        period: The years. None stands for the last five.
        key: The argument that named the years, for messages.
    """
    if period is None:
        period = recent_years(stock)
    chosen = years.select(period, key, stock.years[0], stock.years[-1], onward=stock.last_year)
    values = getattr(stock, name)[chosen]
    incomplete = [int(year) for year in values.columns[values.isna().any()]]
    if incomplete:
        raise InputError(
            f"the assessment has empty cells in {years.describe(incomplete)}, expected values", key
        )
    if name == "fishing_mortality":
        _warn_of_unassessed_zeros(values, stock.last_year, key)

    if name in stock.unknown:
        unknown = stock.unknown[name].loc[values.index, chosen]
        if unknown.any(axis=None):
            _warn_of_unknown_cells(stock, name, unknown)
            return mean_of_known(values, unknown)
    return values.to_numpy().mean(axis=1)


def _warn_of_unassessed_zeros(f: pd.DataFrame, last_year: int, key: str) -> None:
    unfished = [year for year in map(int, f.columns) if year > last_year and not f[year].any()]
    if unfished:
        warn(
            f"The F of 0 in {years.describe(unfished)}, after the last assessed year, counts in "
            f"the mean of fishing.{key}. Leave it out there, unless the fishery was closed."
        )


def _warn_of_unknown_cells(stock: AssessedStock, name: str, unknown: pd.DataFrame) -> None:
    if name == "catch_weight" and not stock.has_own_catch_weights:
        name = "weight"
    warn(
        f"The {name.replace('_', ' ')} is 0 {describe_cells(unknown)}, which is taken as unknown "
        f"and left out of the future's mean. biology.{name} can name other years, or give values."
    )
