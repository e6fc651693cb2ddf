"""The relations of weight and maturity to numbers, fitted age by age."""

from typing import NamedTuple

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
    """m = intercept + slope x N, kept within the assessed values. Each field is a column."""

    intercept: Values
    slope: Values
    sd: Values
    lowest: Values
    highest: Values

    def __call__(self, numbers: Values, normal: Values | None = None) -> Values:
        maturity = self.intercept + self.slope * numbers
        if normal is not None:
            maturity += self.sd * normal
        return namespace(maturity).clip(maturity, self.lowest, self.highest)


Relation = WeightRelation | MaturityRelation


def fit_relation(stock: AssessedStock, trait: str, fitted: list[int]) -> Relation:
    """The least-squares line of one of the `DENSITY_TRAITS` at each age, over these years."""
    if len(fitted) < _FEWEST_YEARS:
        found = f"{len(fitted)} ({years.describe(fitted)})"
        raise InputError(
            f"found {found}, expected at least {_FEWEST_YEARS} to fit a trait", "years"
        )
    numbers = stock.numbers[fitted]
    values = getattr(stock, trait)[fitted]
    if trait == "maturity":
        assessed = stock.maturity.loc[:, : stock.last_year].to_numpy()
        lowest, highest = assessed.min(axis=1), assessed.max(axis=1)
        return MaturityRelation(*_lines(numbers, values, trait), lowest[:, None], highest[:, None])

    is_weighed = values.any(axis=1)
    _check_positive(values[is_weighed], trait.replace("_", " "))
    _check_positive(numbers[is_weighed], "number of fish")
    with np.errstate(divide="ignore"):
        log_numbers = numbers.apply(np.log).where(is_weighed, 0, axis=0)
        log_values = values.apply(np.log).where(is_weighed, _NO_WEIGHT, axis=0)
    relation = WeightRelation(*_lines(log_numbers, log_values, trait))
    _warn_of_steep_slopes(relation, trait, stock.ages)
    return relation


def _lines(x: pd.DataFrame, y: pd.DataFrame, trait: str) -> tuple[Values, Values, Values]:
    """The intercept, the slope and the root mean square residual of each row, as columns."""
    lines = []
    for age, own_x, own_y in zip(x.index, x.to_numpy(), y.to_numpy(), strict=True):
        if not np.ptp(own_y):
            lines.append((own_y[0], 0.0, 0.0))
            continue
        if np.ptp(own_x) <= 1e-9 * np.abs(own_x).max():
            problem = f"the numbers at age {age} are the same in {years.describe(x.columns)}"
            raise InputError(f"{problem}, so its {trait} cannot be fitted to them", "years")
        slope, intercept = np.polyfit(own_x, own_y, 1)
        lines.append((intercept, slope, np.std(own_y - slope * own_x)))
    intercept, slope, sd = np.array(lines).T[..., None]
    return intercept, slope, sd


def _check_positive(table: pd.DataFrame, name: str) -> None:
    faults = np.argwhere(~(table.to_numpy() > 0))
    if len(faults):
        row, column = faults[0]
        place = f"at age {table.index[row]} in {table.columns[column]}"
        problem = f"the {name} {place} is {table.iat[row, column]!s}, which has no logarithm"
        raise InputError(f"{problem}; leave that year out", "years")


def _warn_of_steep_slopes(relation: WeightRelation, trait: str, ages: Values) -> None:
    is_steep = np.abs(relation.slope[:, 0]) >= 1
    if is_steep.any():
        steep_ages = years.describe(np.array(ages)[is_steep])
        warn(
            f"The fitted {trait.replace('_', ' ')} at age {steep_ages} "
            "changes more than in proportion to the numbers, which real fish hardly do. Check "
            "biology.density.years."
        )
