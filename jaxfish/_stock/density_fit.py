"""The relations of weight and maturity to numbers, fitted age by age."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from jaxfish._base import years
from jaxfish._base.errors import InputError, warn
from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.logarithm import log
from jaxfish._stock.assessed import AssessedStock

DENSITY_TRAITS = ("weight", "catch_weight", "maturity")

_FEWEST_YEARS = 3  # a line through two would have no residuals
_FEWEST_FISH = 1e-30  # which have a logarithm
_LEAST_RANGE = 1e-9  # of a maturity that never changed
_NO_WEIGHT = -1e3  # the log of a weight of 0


class WeightRelation(NamedTuple):
    """log w = intercept + slope x log N, with residuals of this sd. Each field is a column."""

    intercept: Values
    slope: Values
    sd: Values

    def __call__(self, numbers: Values, normal: Values | None = None) -> Values:
        xp = namespace(numbers, self.slope)
        log_weight = self.intercept + self.slope * log(xp.maximum(numbers, _FEWEST_FISH))
        if normal is not None:
            log_weight += self.sd * normal - self.sd**2 / 2
        return xp.exp(log_weight)


class MaturityRelation(NamedTuple):
    """m = intercept + slope x N, kept within the assessed values. Each field is a column.

    With a `smoothness`, the derivatives are those of corners that are rounded over that share of
    the assessed range. The maturity itself stays as it is.
    """

    intercept: Values
    slope: Values
    sd: Values
    lowest: Values
    highest: Values
    smoothness: Values | None = None

    def __call__(self, numbers: Values, normal: Values | None = None) -> Values:
        maturity = self.intercept + self.slope * numbers
        if normal is not None:
            maturity += self.sd * normal
        kept = namespace(maturity).clip(maturity, self.lowest, self.highest)
        if self.smoothness is None:
            return kept
        width = self.smoothness * jnp.maximum(self.highest - self.lowest, _LEAST_RANGE)
        rounded = _ramp(maturity - self.lowest, width) - _ramp(maturity - self.highest, width)
        return rounded + jax.lax.stop_gradient(kept - rounded)


def _ramp(values: Values, width: Values) -> Values:
    """max(values, 0), with a parabola in place of the corner within this distance of it."""
    within = jnp.clip(values + width, 0, 2 * width)
    return within**2 / (4 * width) + jnp.maximum(values - width, 0)


Relation = WeightRelation | MaturityRelation


def fit_relation(stock: AssessedStock, trait: str, fitted: list[int]) -> Relation:
    """The least-squares line of one of the `DENSITY_TRAITS` at each age, over these years."""
    if len(fitted) < _FEWEST_YEARS:
        found = f"{len(fitted)} ({years.describe(fitted)})"
        raise InputError(
            f"found {found}, expected at least {_FEWEST_YEARS} to fit a trait", "years"
        )
    assessed = assessed_values(stock, trait)
    values = assessed[fitted]
    numbers = stock.numbers[fitted].where(values.notna())
    _warn_of_gaps(values, trait)
    if trait == "maturity":
        lines = _lines(numbers, values, trait)
        lowest = np.nanmin(assessed.to_numpy(), axis=1, keepdims=True)
        highest = np.nanmax(assessed.to_numpy(), axis=1, keepdims=True)
        return MaturityRelation(*lines, lowest, highest)

    is_weightless = values.max(axis=1) == 0
    _check_positive(values[~is_weightless], trait.replace("_", " "))
    _check_positive(numbers[~is_weightless], "number of fish")
    with np.errstate(divide="ignore"):
        log_numbers = numbers.apply(np.log).mask(is_weightless, 0, axis=0)
        log_values = values.apply(np.log).mask(is_weightless, _NO_WEIGHT, axis=0)
    relation = WeightRelation(*_lines(log_numbers, log_values, trait))
    _warn_of_steep_slopes(relation, trait, stock.ages)
    return relation


def assessed_values(stock: AssessedStock, trait: str) -> pd.DataFrame:
    """A trait by age and year. It is NaN where a year lacks that age, or its value is unknown."""
    values = getattr(stock, trait).loc[:, : stock.last_year]
    is_missing = np.greater.outer(stock.ages, stock.oldest_age[values.columns].to_numpy())
    if trait in stock.unknown:
        is_missing |= stock.unknown[trait].loc[values.index, values.columns].to_numpy(bool)
    return values.mask(is_missing)


def _lines(x: pd.DataFrame, y: pd.DataFrame, trait: str) -> tuple[Values, Values, Values]:
    """The intercept, the slope and the root mean square residual of each row, as columns."""
    lines = []
    for age, row_x, row_y in zip(y.index, x.to_numpy(), y.to_numpy(), strict=True):
        is_known = ~np.isnan(row_y)
        known, own_x, own_y = y.columns[is_known], row_x[is_known], row_y[is_known]
        if len(known) < _FEWEST_YEARS:
            problem = f"the {trait} at age {age} is known in only {len(known)} of them"
            raise InputError(f"{problem}, expected at least {_FEWEST_YEARS}", "years")
        if not np.ptp(own_y):
            lines.append((own_y[0], 0.0, 0.0))
            continue
        if np.ptp(own_x) <= 1e-9 * np.abs(own_x).max():
            problem = f"the numbers at age {age} are the same in {years.describe(known)}"
            raise InputError(f"{problem}, so its {trait} cannot be fitted to them", "years")
        slope, intercept = np.polyfit(own_x, own_y, 1)
        lines.append((intercept, slope, np.std(own_y - slope * own_x)))
    intercept, slope, sd = np.array(lines).T[..., None]
    return intercept, slope, sd


def _check_positive(table: pd.DataFrame, name: str) -> None:
    faults = np.argwhere(table.to_numpy() <= 0)
    if len(faults):
        row, column = faults[0]
        place = f"at age {table.index[row]} in {table.columns[column]}"
        problem = f"the {name} {place} is {table.iat[row, column]!s}, which has no logarithm"
        raise InputError(f"{problem}; leave that year out", "years")


def _warn_of_gaps(values: pd.DataFrame, trait: str) -> None:
    gaps = values.isna()
    if gaps.any(axis=None):
        ages = years.describe(values.index[gaps.any(axis=1)])
        span = years.describe(values.columns[gaps.any()])
        warn(
            f"The {trait.replace('_', ' ')} at age {ages} is blank or unknown in some of {span}. "
            "Those cells are left out of its fit to the numbers."
        )


def _warn_of_steep_slopes(relation: WeightRelation, trait: str, ages: Values) -> None:
    is_steep = np.abs(relation.slope[:, 0]) >= 1
    if is_steep.any():
        steep_ages = years.describe(np.array(ages)[is_steep])
        warn(
            f"The fitted {trait.replace('_', ' ')} at age {steep_ages} "
            "changes more than in proportion to the numbers, which real fish hardly do. Check "
            "biology.density.years."
        )
