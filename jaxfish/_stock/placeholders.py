"""Cells that hold 0 for want of a value, and cells that are empty for want of a catch."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from jaxfish._base.errors import warn
from jaxfish._base.years import describe

_NEVER_ZERO = ("weight", "catch_weight", "natural_mortality")
_NOTABLE = 0.01  # a share of the fish that rounding would not turn into 0


def with_unfished_cells(matrices: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Where F is 0, an empty catch is none, and so is its weight."""
    unfished = matrices["fishing_mortality"].eq(0)
    return {
        name: matrix.mask(matrix.isna() & unfished, 0.0)
        if name in ("catch", "catch_weight")
        else matrix
        for name, matrix in matrices.items()
    }


def catch_weight_of(matrices: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The stock's weights serve if there are no others, or if those only repeat them, with 0 where none was caught."""
    weight = matrices["weight"]
    own = matrices.get("catch_weight", weight)
    is_blank = own.eq(0) & matrices["fishing_mortality"].eq(0)
    return weight if own.mask(is_blank, weight).equals(weight) else own


def find_unknown(matrices: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The zeros that stand for no value: a weight or M of an age that has one in other years, or a year's maturity."""
    unknown = {
        name: matrices[name].eq(0).mul(matrices[name].gt(0).any(axis=1), axis=0)
        for name in _NEVER_ZERO
    }
    barren = matrices["maturity"].eq(0)
    return unknown | {"maturity": barren & barren.all() & ~barren.all(axis=None)}


def interpolated(
    matrices: Mapping[str, pd.DataFrame], unknown: Mapping[str, pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """With each unknown weight or M taken from the nearest years that have one at that age."""
    filled = dict(matrices)
    for name in _NEVER_ZERO:
        if unknown[name].any(axis=None):
            known = matrices[name].mask(unknown[name])
            filled[name] = matrices[name].mask(
                unknown[name], known.interpolate(axis=1, limit_direction="both")
            )
    return filled


def warn_of_unknown(
    matrices: Mapping[str, pd.DataFrame],
    unknown: Mapping[str, pd.DataFrame],
    last_year: int,
    *,
    own_catch_weights: bool,
) -> None:
    """Of those that bear on the assessed years."""
    has_fish = matrices["numbers"].gt(0)
    is_caught = has_fish & matrices["fishing_mortality"].gt(0) & own_catch_weights
    for name, matters in (
        ("weight", has_fish),
        ("catch_weight", is_caught),
        ("natural_mortality", has_fish),
    ):
        cells = (unknown[name] & matters).loc[:, :last_year]
        if cells.any(axis=None):
            warn(
                f"The {name.replace('_', ' ')} is 0 {describe_cells(cells)}, which is taken as unknown: the values of "
                "the nearest years stand in. Give the true values in the assessment."
            )
    barren = unknown["maturity"].loc[:, :last_year]
    if barren.any(axis=None):
        warn(
            f"The maturity is 0 at every age in {describe(barren.columns[barren.any()])}, so there is no SSB then."
        )
    last = matrices["numbers"][last_year]
    if last.iloc[0] == 0:
        warn(
            f"The assessment has no fish of age {last.index[0]} in {last_year}, so the projection starts without that "
            "year class. If its size is only unknown, give an estimate, or set an earlier stock.last_year."
        )


def warn_of_contradicted(matrices: Mapping[str, pd.DataFrame], oldest: pd.Series) -> None:
    """Of zeros that the other cells speak against. No other value can stand in, so they are used as they are.

    `oldest` is the oldest age of each assessed year.
    """
    last_year = oldest.index[-1]
    numbers, f, maturity = (
        matrices[name].loc[:, :last_year] for name in ("numbers", "fishing_mortality", "maturity")
    )
    catch = matrices.get("catch", 0 * numbers).loc[:, :last_year]
    survivors = (
        (numbers * np.exp(-f - matrices["natural_mortality"]))
        .shift(1)
        .shift(1, axis=1)
        .loc[:, :last_year]
    )
    had_fish = (catch > _NOTABLE * catch.sum()) | (survivors > _NOTABLE * numbers.iloc[1:].sum())
    had_fish &= numbers.index.to_numpy()[:, None] <= oldest.to_numpy()
    is_usually_mature = maturity.median(axis=1) > 0
    has_younger_spawners = maturity.cummax().gt(0).mul(is_usually_mature, axis=0)
    for name, cells, reason in (
        ("F is", f.eq(0) & (catch > _NOTABLE * numbers), "fish were caught"),
        ("numbers are", numbers.eq(0) & had_fish, "the catch or the cohort shows fish"),
        (
            "maturity is",
            maturity.eq(0) & has_younger_spawners & numbers.gt(0),
            "younger fish are mature",
        ),
    ):
        if cells.any(axis=None):
            warn(
                f"The {name} 0 {describe_cells(cells)}, although {reason} there. The zeros are used as they are; if "
                "they stand for no value, give the true ones in the assessment."
            )


def describe_cells(cells: pd.DataFrame) -> str:
    """The ages and the years in which some cell is true."""
    ages, years = cells.index[cells.any(axis=1)], cells.columns[cells.any()]
    return f"at {'ages' if len(ages) > 1 else 'age'} {describe(ages)} in {describe(years)}"


def mean_of_known(values: pd.DataFrame, unknown: pd.DataFrame) -> np.ndarray:
    """By age. An age that is unknown in all these years has the mean of the values that stand in."""
    return values.mask(unknown.mul(~unknown.all(axis=1), axis=0)).mean(axis=1).to_numpy()
