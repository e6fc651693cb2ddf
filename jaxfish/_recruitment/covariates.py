"""Covariates of log recruitment, such as a temperature.

log recruits = log curve + the sum over the covariates of effect x (value - centre) + a deviation.
A fit puts each centre at the mean of its fitted years, so the curve is that of average conditions.
"""

import dataclasses
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxfish._base import checks, limits, years
from jaxfish._base.errors import InputError, warn, within
from jaxfish._numerics.arrays import Values
from jaxfish._stock.validation import as_numbers, plain_name, whole_numbers

EFFECT = "effect_"
CENTRE = "centre_"
_MOST = 20
_FAR = 5  # a value that lies so many interquartile ranges beyond the quartiles is suspect
_MISSING_CODE = re.compile(r"-?9+\.?9+")


@dataclass(frozen=True, eq=False)
class Covariates:
    """The values of some covariates.

    Attributes:
        table: A column for each, by the year in which the fish recruit. A value may be NaN.
        fitted_years: The years of the fit that they belong to, if they belong to one.
    """

    table: pd.DataFrame
    fitted_years: tuple[int, ...] = ()

    @classmethod
    def of(cls, given: object) -> "Covariates | None":
        """Check the argument `covariates`."""
        if given is None or isinstance(given, Covariates):
            return given
        with within("covariates"):
            table = _checked_table(given)
            for name, values in table.items():
                _check_odd_values(str(name), values.dropna())
        return cls(table)

    @property
    def names(self) -> list[str]:
        return list(self.table.columns)

    @property
    def effects(self) -> tuple[str, ...]:
        """The names of their parameters."""
        return tuple(EFFECT + name for name in self.names)

    @cached_property
    def centres(self) -> dict[str, float]:
        """The mean of each over the fitted years, under the name of its column."""
        means = self.at(self.fitted_years).mean(axis=1)
        return {CENTRE + name: float(mean) for name, mean in zip(self.names, means, strict=True)}

    def name_like(self, heading: object) -> str:
        """The name that a heading stands for. Files are read without the units in brackets."""
        name = plain_name(heading)
        return name if name in self.names else re.split(r"[(\[]", name)[0].rstrip()

    def at(self, calendar: Iterable[int]) -> Float[np.ndarray, "covariates years"]:
        return self.table.reindex(list(calendar)).to_numpy().T

    def centred(self, calendar: Iterable[int]) -> Float[np.ndarray, "covariates years"]:
        """The values, less their means over the fitted years."""
        return self.at(calendar) - np.array([*self.centres.values()])[:, None]

    def log_factor(self, parameters: Mapping[str, Values], calendar: Iterable[int]) -> Values:
        """What they add to log recruits, with the years on the last axis."""
        return sum(
            parameters[EFFECT + name] * (values - parameters.get(CENTRE + name, 0.0))
            for name, values in zip(self.names, self.at(calendar), strict=True)
        )

    def check_covers(self, calendar: Iterable[int], advice: str) -> None:
        """Refuse years that lack a value. The message ends with `advice`."""
        calendar = np.array(list(calendar), int)
        for name, values in zip(self.names, self.at(calendar), strict=True):
            if np.isnan(values).any():
                lacking = years.describe(calendar[np.isnan(values)])
                raise InputError(f"found no value of {name} in {lacking}; {advice}", "covariates")

    def fitted_to(self, calendar: Iterable[int]) -> "Covariates":
        """Those of a fit to these years, each of which must be able to show an effect there."""
        fitted = dataclasses.replace(self, fitted_years=tuple(map(int, calendar)))
        self.check_covers(fitted.fitted_years, "leave such years out with `years` or `exclude`")
        centred = fitted.centred(fitted.fitted_years)
        sizes = np.abs(self.at(fitted.fitted_years)).max(axis=1, keepdims=True)
        relative = centred / np.where(sizes > 0, sizes, 1)
        for count, name in enumerate(self.names, start=1):
            if np.linalg.matrix_rank(relative[:count], tol=1e-10) < count:
                cause = "is constant" if count == 1 else "is constant, or follows from the others,"
                problem = f"{name} {cause} in the fitted years, so its effect cannot be known"
                raise InputError(problem, "covariates")
        return fitted


def _checked_table(given: object) -> pd.DataFrame:
    if isinstance(given, pd.Series):
        given = given.to_frame("covariate" if given.name is None else given.name)
    if not isinstance(given, pd.DataFrame):
        expected = "a table with a row for each year and a column for each covariate"
        raise InputError(f"found {type(given).__name__}, expected {expected}")
    table = given.rename(columns=plain_name)
    checks.distinct(list(table.columns), "")
    if "year" in table:
        table = table.set_index("year")
    if not 1 <= len(table.columns) <= _MOST:
        raise InputError(f"found {len(table.columns)} covariates, expected 1 to {_MOST}")
    most_years = limits.ASSESSED_YEARS + limits.FUTURE_YEARS
    calendar = whole_numbers(table.index, "year", most_years, None)

    values = as_numbers(table)
    is_wrong = ~np.isfinite(values) & table.notna().to_numpy()
    if is_wrong.any():
        row, column = np.argwhere(is_wrong)[0]
        place = f"{table.columns[column]} of {calendar[row]}"
        raise InputError(f"{place}: found {table.iat[row, column]!s}, expected a number")
    return pd.DataFrame(values, pd.Index(calendar, name="year"), table.columns).sort_index()


def _check_odd_values(name: str, values: pd.Series) -> None:
    """Refuse a code for a missing value, and warn of other values that may be no measurements."""
    if len(values) < 4:
        return
    is_code = values.map(lambda value: bool(_MISSING_CODE.fullmatch(f"{value:.10g}")))
    low, high = values[~is_code].quantile([0.25, 0.75])
    margin = _FAR * (high - low) or _FAR * np.ptp(values[~is_code])
    is_far = (values < low - margin) | (values > high + margin)
    if (is_far & is_code).any():
        year = values.index[is_far & is_code][0]
        problem = f"found {values[year]:g}, which looks like a code for a missing value"
        raise InputError(f"{name} of {year}: {problem}; leave the cell empty")
    if is_far.any():
        warn(
            f"The covariate {name} is {values[is_far].iloc[0]:g} in {values.index[is_far][0]}, far "
            f"from its usual values of {low:.3g} to {high:.3g}. It is used as it is."
        )
    if values.iloc[0] in (0, 1) and (np.diff(values) == 1).all():
        warn(f"The covariate {name} only counts the rows. It is used as a trend over the years.")
