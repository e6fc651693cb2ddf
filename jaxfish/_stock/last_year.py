"""The year that projections start from, where the assessment ends in years without fishing."""

from collections.abc import Mapping

import pandas as pd

from jaxfish._base.errors import InputError, warn
from jaxfish._base.years import describe


def find_last_year(matrices: Mapping[str, pd.DataFrame]) -> int:
    """The last year with fishing, or the last of two or more closed years after it.

    One year without fishing at the end is how a cohort analysis shows the numbers that its last catch leaves.
    """
    f = matrices["fishing_mortality"]
    has_catch = (
        matrices["catch"].gt(0).any() if "catch" in matrices else pd.Series(False, f.columns)
    )
    fished = f.fillna(0).ne(0).any() | (has_catch & f.isna().all())  # F is missing there, not nil
    if not fished.iloc[1:].any():
        raise InputError(
            "found no fishing after the first year; set last_year if so", "fishing_mortality"
        )
    last_year = int(fished[fished].index[-1])

    is_closed = (_is_complete(matrices) & ~has_catch).loc[last_year + 1 :].cummin()
    closed = is_closed.index[is_closed]
    if len(closed) > 1:
        last_year = int(closed[-1])
        warn(
            f"{describe(closed)} have no fishing, and are taken as closed years: the projection starts from "
            f"{last_year}, and their F of 0 counts in any mean F. If they were not assessed, set stock.last_year."
        )
    has_figures = (matrices["numbers"].gt(0).any() & f.notna().any()) | has_catch
    if unused := [year for year in map(int, f.columns[has_figures]) if year > last_year]:
        lacks = "a catch but no F" if has_catch[unused].any() else "no fishing"
        warn(
            f"The assessment has {lacks} in {describe(unused)}, so the projection starts from {last_year}. Set "
            f"stock.last_year to {last_year} to confirm that, or to {unused[-1]} if the fishery was closed."
        )
    return last_year


def _is_complete(matrices: Mapping[str, pd.DataFrame]) -> pd.Series:
    """For each year, whether it has all that a projection could start from."""
    filled = pd.DataFrame({name: matrix.notna().all() for name, matrix in matrices.items()})
    names = ("numbers", "weight", "maturity", "natural_mortality")
    real = pd.DataFrame({name: matrices[name].gt(0).any() for name in names})
    return filled.all(axis=1) & real.all(axis=1) & matrices["numbers"].iloc[0].gt(0)
