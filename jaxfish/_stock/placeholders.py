"""Cells that hold 0 for want of a value, and cells that are empty for want of a catch."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from jaxfish._base.errors import warn
from jaxfish._base.years import describe
from jaxfish._stock.assessed import up_to
from jaxfish._stock.validation import Matrices

_NEVER_ZERO = ("weight", "catch_weight", "natural_mortality")
_NOTABLE = 0.01  # a share of the fish that rounding would not turn into 0


def fill_unfished_cells(matrices: Matrices) -> Matrices:
    """The matrices with 0 for each catch and catch weight that is empty where F is 0."""
    is_unfished = matrices["fishing_mortality"].eq(0)
    filled = dict(matrices)
    for name in ("catch", "catch_weight"):
        if name in matrices:
            filled[name] = matrices[name].mask(matrices[name].isna() & is_unfished, 0.0)
    return filled


def catch_weight_of(matrices: Matrices) -> pd.DataFrame:
    """The weights of the fish in the catch.

    They are the stock's weights if no others are given, or if the others only repeat those, with 0
    where no fish were caught.
    """
    weight = matrices["weight"]
    given = matrices.get("catch_weight", weight)
    is_blank = given.eq(0) & matrices["fishing_mortality"].eq(0)
    repeats_weight = given.mask(is_blank, weight).equals(weight)
    return weight if repeats_weight else given


def find_unknown(matrices: Matrices) -> Matrices:
    """For each trait, whether each cell is a 0 that stands for no value.

    That is a weight or M of 0 at an age that has one in other years, and the maturity of a year in
    which no fish are mature, if some are in other years.
    """
    unknown = {}
    for name in _NEVER_ZERO:
        age_has_values = matrices[name].gt(0).any(axis=1)
        unknown[name] = matrices[name].eq(0).mul(age_has_values, axis=0)
    is_immature = matrices["maturity"].eq(0)
    year_is_immature = is_immature.all()
    unknown["maturity"] = is_immature & year_is_immature & ~year_is_immature.all()
    return unknown


def interpolate_unknown(matrices: Matrices, unknown: Matrices) -> Matrices:
    """The matrices with each unknown weight or M taken from the nearest years that have one."""
    filled = dict(matrices)
    for name in _NEVER_ZERO:
        if unknown[name].any(axis=None):
            known = matrices[name].mask(unknown[name])
            estimates = known.interpolate(axis=1, limit_direction="both")
            filled[name] = matrices[name].mask(unknown[name], estimates)
    return filled


def mean_of_known(values: pd.DataFrame, unknown: pd.DataFrame) -> np.ndarray:
    """The mean of each age's known cells. An age with none has the mean of what stands in."""
    age_has_known = ~unknown.all(axis=1)
    left_out = unknown.mul(age_has_known, axis=0)
    return values.mask(left_out).mean(axis=1).to_numpy()


def warn_of_unknown(
    matrices: Matrices,
    unknown: Matrices,
    last_year: int,
    *,
    has_catch_weights: bool,
    had_gaps: Collection[str],
) -> None:
    """Warn of the unknown cells that bear on the assessed years, and of missing last recruits.

    `had_gaps` names the matrices in which some of those cells were empty, and not 0.
    """

    def warn_of(name: str, matters: pd.DataFrame) -> None:
        cells = (unknown[name] & matters).loc[:, :last_year]
        if cells.any(axis=None):
            found = "0 or empty" if name in had_gaps else "0"
            warn(
                f"The {name.replace('_', ' ')} is {found} {describe_cells(cells)}, which is "
                "taken as unknown: the values of the nearest years stand in. Give the true values "
                "in the assessment."
            )

    has_fish = matrices["numbers"].gt(0)
    warn_of("weight", has_fish)
    if has_catch_weights:
        warn_of("catch_weight", has_fish & matrices["fishing_mortality"].gt(0))
    warn_of("natural_mortality", has_fish)

    is_immature = unknown["maturity"].loc[:, :last_year].any()
    if is_immature.any():
        years = describe(is_immature.index[is_immature])
        warn(f"The maturity is 0 at every age in {years}, so there is no SSB then.")

    last_numbers = matrices["numbers"][last_year]
    if last_numbers.iloc[0] == 0:
        warn(
            f"The assessment has no fish of age {last_numbers.index[0]} in {last_year}, so the "
            "projection starts without that year class. If its size is only unknown, give an "
            "estimate, or set an earlier stock.last_year."
        )


def warn_of_contradicted(matrices: Matrices, oldest_age: pd.Series) -> None:
    """Warn of zeros that other cells speak against. No value can stand in, so they are used.

    `oldest_age` is that of each assessed year.
    """

    def warn_of(subject: str, cells: pd.DataFrame, reason: str) -> None:
        if cells.any(axis=None):
            warn(
                f"The {subject} 0 {describe_cells(cells)}, although {reason} there. The zeros are "
                "used as they are; if they stand for no value, give the true ones in the "
                "assessment."
            )

    assessed = up_to(matrices, oldest_age.index[-1])
    numbers = assessed["numbers"]
    f = assessed["fishing_mortality"]
    catch = assessed.get("catch", 0 * numbers)
    warn_of("F is", f.eq(0) & (catch > _NOTABLE * numbers), "fish were caught")

    alive_at_end = numbers * np.exp(-f - assessed["natural_mortality"])
    survivors = alive_at_end.shift(1).shift(1, axis=1)  # a year older, and a year later
    catch_shows_fish = catch > _NOTABLE * catch.sum()
    cohort_shows_fish = survivors > _NOTABLE * numbers.iloc[1:].sum()
    year_has_age = numbers.index.to_numpy()[:, None] <= oldest_age.to_numpy()
    had_fish = (catch_shows_fish | cohort_shows_fish) & year_has_age
    warn_of("numbers are", numbers.eq(0) & had_fish, "the catch or the cohort shows fish")

    maturity = assessed["maturity"]
    has_younger_spawners = maturity.cummax().gt(0)
    is_past_usual_onset = maturity.median(axis=1).cummax() > 0
    should_spawn = has_younger_spawners.mul(is_past_usual_onset, axis=0) & numbers.gt(0)
    warn_of("maturity is", maturity.eq(0) & should_spawn, "younger fish are mature")


def describe_cells(cells: pd.DataFrame) -> str:
    """The ages and the years in which some cell is true: "at ages 2-3 in 1990"."""
    ages = cells.index[cells.any(axis=1)]
    years = cells.columns[cells.any()]
    return f"at {'ages' if len(ages) > 1 else 'age'} {describe(ages)} in {describe(years)}"
