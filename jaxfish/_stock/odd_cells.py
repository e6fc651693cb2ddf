"""Cells that real assessments hold, and whose meaning is known: they are mended, not refused."""

import pandas as pd

from jaxfish._base.errors import warn
from jaxfish._base.years import describe
from jaxfish._stock.placeholders import describe_cells
from jaxfish._stock.validation import MOST_ROUNDED_SHARE, Matrices

NOT_OBSERVED = -1  # ICES's mark in a catch or in its weight
_ARITHMETIC_ERROR = 1e-9


def without_marks(matrices: Matrices) -> Matrices:
    """The matrices with an empty cell for each mark of a catch that was not observed."""
    mended = dict(matrices)
    for name in ("catch", "catch_weight"):
        if name in matrices:
            mended[name] = matrices[name].mask(matrices[name] == NOT_OBSERVED)
    return mended


def with_shares_capped(matrices: Matrices, names: tuple[str, ...]) -> Matrices:
    """The matrices with 1 for each of these shares that rounding took a little above 1."""
    mended = dict(matrices)
    for name in filter(matrices.__contains__, names):
        shares = matrices[name]
        is_rounded = shares.gt(1) & shares.le(MOST_ROUNDED_SHARE)
        mended[name] = shares.mask(is_rounded, 1.0)
        is_notable = is_rounded & shares.gt(1 + _ARITHMETIC_ERROR)
        if is_notable.any(axis=None):
            highest = shares.to_numpy()[is_notable].max()
            warn(
                f"The {name.replace('_', ' ')} is up to {highest:.10g} "
                f"{describe_cells(is_notable)}. That is taken for rounding, and read as 1."
            )
    return mended


def with_unknown_weights(matrices: Matrices, last_year: int) -> Matrices:
    """The matrices with 0, which stands for unknown, for each weight that nobody could measure.

    Those are the empty catch weights, and the empty stock weights where there were no fish or none
    were caught. An age that is fished but has no catch weight in any year takes the stock's.
    """
    weight = matrices["weight"]
    is_assessed = weight.columns.to_numpy() <= last_year
    had_none = matrices["numbers"].eq(0)
    if "catch" in matrices:
        had_none |= matrices["catch"].eq(0)
    is_known_elsewhere = weight.gt(0).any(axis=1)
    is_unknown = (weight.isna() & had_none & is_assessed).mul(is_known_elsewhere, axis=0)
    mended = {**matrices, "weight": weight.mask(is_unknown, 0.0)}
    if "catch_weight" not in matrices:
        return mended

    catch_weight = matrices["catch_weight"]
    is_empty = catch_weight.isna() & is_assessed
    is_needed = is_empty | (matrices["fishing_mortality"].gt(0) & is_assessed)
    lacks_weights = is_needed.any(axis=1) & catch_weight.fillna(0).eq(0).all(axis=1)
    lacks_weights &= is_known_elsewhere | is_empty.any(axis=1)
    catch_weight = catch_weight.mask(is_empty, 0.0)
    if lacks_weights.any():
        catch_weight.loc[lacks_weights] = mended["weight"].loc[lacks_weights]
        ages = describe(weight.index[lacks_weights])
        warn(f"The catch has no weights at age {ages}, so those of the stock stand in.")
    return mended | {"catch_weight": catch_weight}


def warn_of_unobserved_catch(catch: pd.DataFrame, *, last_year_is_given: bool) -> None:
    """Warn of the empty cells in the catch of the assessed years."""
    is_empty = catch.isna()
    if not is_empty.any(axis=None):
        return
    message = (
        f"The catch is missing in cells {describe_cells(is_empty)}, which are taken as not "
        "observed. The results rest on the numbers and F."
    )
    has_catch = ~is_empty.all()
    if has_catch.any() and not has_catch.iloc[-1] and not last_year_is_given:
        message += (
            f" The projection starts from {catch.columns[-1]}. If that year's F is only assumed, "
            f"set stock.last_year to {has_catch.index[has_catch][-1]}."
        )
    warn(message)
