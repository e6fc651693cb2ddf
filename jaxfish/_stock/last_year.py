"""The year that projections start from, where the assessment ends in years without fishing."""

import pandas as pd

from jaxfish._base.errors import InputError, warn
from jaxfish._base.years import describe
from jaxfish._stock.validation import Matrices


def find_last_year(matrices: Matrices, last_of_f: int) -> int:
    """The last year with fishing, or the last of two or more closed years after it.

    A single year without fishing at the end is not taken as closed. That is how a cohort analysis
    shows the numbers that its last catch leaves. `last_of_f` is the last year of F's own matrix.
    """
    has_catch = _has_catch(matrices)
    last_year = _last_fished_year(matrices["fishing_mortality"].loc[:, :last_of_f], has_catch)

    could_be_closed = (_is_complete(matrices) & ~has_catch).loc[last_year + 1 :]
    closed = could_be_closed.index[could_be_closed.cummin()]  # up to the first that is not
    if len(closed) > 1:
        last_year = int(closed[-1])
        warn(
            f"{describe(closed)} have no fishing, and are taken as closed years: the projection "
            f"starts from {last_year}, and their F of 0 counts in any mean F. If they were not "
            "assessed, set stock.last_year."
        )
    _warn_of_unused_years(matrices, has_catch, last_year)
    return last_year


def _has_catch(matrices: Matrices) -> pd.Series:
    """For each year, whether the matrices show a catch."""
    if "catch" in matrices:
        return matrices["catch"].gt(0).any()
    return pd.Series(False, matrices["fishing_mortality"].columns)


def _last_fished_year(f: pd.DataFrame, has_catch: pd.Series) -> int:
    has_f = f.fillna(0).ne(0).any()
    f_is_missing = has_catch[f.columns] & f.isna().all()
    is_fished = has_f | f_is_missing
    if not is_fished.iloc[1:].any():
        raise InputError(
            "found no fishing after the first year; set last_year if so", "fishing_mortality"
        )
    return int(is_fished.index[is_fished][-1])


def _is_complete(matrices: Matrices) -> pd.Series:
    """For each year, whether it has all that a projection could start from."""
    is_complete = matrices["numbers"].iloc[0].gt(0)
    for matrix in matrices.values():
        is_complete &= matrix.notna().all()
    for name in ("weight", "maturity", "natural_mortality"):
        is_complete &= matrices[name].gt(0).any()
    return is_complete


def _warn_of_unused_years(matrices: Matrices, has_catch: pd.Series, last_year: int) -> None:
    f = matrices["fishing_mortality"]
    has_figures = (matrices["numbers"].gt(0).any() & f.notna().any()) | has_catch
    unused = [year for year in map(int, f.columns[has_figures]) if year > last_year]
    if not unused:
        return
    found = "a catch but no F" if has_catch[unused].any() else "no fishing"
    if_closed = "" if has_catch[unused].any() else f", or to {unused[-1]} if the fishery was closed"
    warn(
        f"The assessment has {found} in {describe(unused)}, so the projection starts from "
        f"{last_year}. Set stock.last_year to {last_year} to confirm that{if_closed}."
    )
