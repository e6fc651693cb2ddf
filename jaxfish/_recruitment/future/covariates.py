"""Future values of the covariates: given by year, or resampled from the past."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxfish._base import checks, limits, years
from jaxfish._base.display import short
from jaxfish._base.errors import InputError, warn
from jaxfish._base.years import Years
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree
from jaxfish._numerics.random import RandomStream
from jaxfish._recruitment.covariates import CENTRE, Covariates
from jaxfish._recruitment.ensemble import Ensemble
from jaxfish._recruitment.series import RecruitmentSeries

RESAMPLE = "resample"
_FAR = 1  # a value that lies so many times the past's range beyond it is suspect


class CovariateValues(Pytree):
    """What is known of the covariates' future.

    Attributes:
        given: The values of each future year, or 0 where there is none.
        is_given: Where there is one.
        pool: The values of the past years that the other years are drawn from.
        last: The values of the last assessed year, or their mean in the pool if it has none.
    """

    given: Float[Values, "covariates years"]
    is_given: Bool[Values, "covariates years"]
    pool: Float[Values, "covariates past"]
    last: Float[Values, " covariates"]

    @classmethod
    def of(
        cls,
        covariates: Covariates,
        series: RecruitmentSeries,
        future_covariates: object,
        covariate_years: Years | None,
    ) -> "CovariateValues":
        """The last two arguments are those of `Model`."""
        pool_years = _years_of_pool(covariates, series, covariate_years)
        pool = covariates.at(pool_years)
        future = range(series.last_year + 1, series.last_year + 1 + limits.FUTURE_YEARS)
        values = covariates.at(future).copy()
        for name, setting in _by_name(future_covariates, covariates).items():
            _lay_over(values[covariates.names.index(name)], setting, name, future)

        for name, own, past in zip(covariates.names, values, pool, strict=True):
            _warn_if_far(name, own, np.append(past, covariates.table[name].loc[: series.last_year]))
            if not np.isnan(own).all() and np.isnan(own[-1]):
                given_years = years.describe(np.array(future)[~np.isnan(own)])
                warn(
                    f"The covariate {name} is given for {given_years} only. The other years, and "
                    f"with them the reference points, resample {years.describe(pool_years)}, with "
                    f"a mean of {short(past.mean())}. To hold a value for good, set it for years "
                    f'such as "{future[0]}-" in recruitment.future_covariates.'
                )
        last = covariates.at([series.last_year])[:, 0]
        last = np.where(np.isnan(last), pool.mean(axis=1), last)
        return cls(np.nan_to_num(values), ~np.isnan(values), pool, last)


class CovariateEffects(Pytree):
    """What the covariates add to future log recruits, in each row of an ensemble."""

    values: CovariateValues
    effects: Float[Values, "covariates rows"]
    centres: Float[Values, "covariates rows"]

    @classmethod
    def of(cls, members: Ensemble, values: CovariateValues) -> "CovariateEffects":
        assert members.covariates is not None
        centres = [CENTRE + name for name in members.covariates.names]
        effects = list(members.covariates.effects)
        table = members.parameters
        return cls(values, table[effects].to_numpy().T, table[centres].to_numpy().T)

    def only(self, rows: np.ndarray) -> Self:
        return self._replace(effects=self.effects[:, rows], centres=self.centres[:, rows])

    def until(self, years: int) -> Self:
        """Without the values beyond so many future years."""
        given, is_given = self.values.given[:, :years], self.values.is_given[:, :years]
        return self._replace(values=self.values._replace(given=given, is_given=is_given))

    def draw(
        self,
        row: Values,
        stream: RandomStream,
        steps: Int[Values, " years"],
        iterations: Int[Values, " width"],
    ) -> Float[Values, "years width"]:
        """What they add in these iterations. All covariates take the same past year."""
        picked = (stream.uniform(steps, iterations) * self.values.pool.shape[1]).astype(int)
        return self._added(row, self._in_years(steps, picked))

    def mean_factor(self, steps: Int[np.ndarray, " years"]) -> Float[np.ndarray, "years rows"]:
        """The mean of what they multiply the recruits by. Step -1 is the last assessed year."""
        rows = np.arange(self.effects.shape[1])
        past_count = self.values.pool.shape[1]
        total = sum(
            np.exp(self._added(rows, self._in_years(np.maximum(steps, 0), past_year)))
            for past_year in range(past_count)
        )
        last = np.exp(self._added(rows, list(self.values.last)))
        return np.where(steps[:, None] < 0, last, total / past_count)

    def lasting_factor(self) -> Float[np.ndarray, " rows"]:
        """The geometric mean of what they multiply the recruits by in the far future."""
        values = self.values
        means = np.where(values.is_given[:, -1], values.given[:, -1], values.pool.mean(axis=1))
        return np.exp(self._added(np.arange(self.effects.shape[1]), list(means)))

    def _in_years(self, steps: Values, past_year: Values) -> list[Values]:
        """Each covariate's value in these years: the given one, or else that of a past year."""
        given = self.values.given[:, steps, None]
        is_given = self.values.is_given[:, steps, None]
        return [
            given[number] + ~is_given[number] * pool[past_year]
            for number, pool in enumerate(self.values.pool)
        ]

    def _added(self, row: Values, values: list[Values]) -> Values:
        terms = zip(self.effects, self.centres, values, strict=True)
        return sum(effect[row] * (value - centre[row]) for effect, centre, value in terms)


def _years_of_pool(
    covariates: Covariates, series: RecruitmentSeries, given: Years | None
) -> list[int]:
    """By default the fitted years. Without a fit, the stock's years that have all covariates."""
    known = covariates.table.dropna().index
    if given is not None:
        first, last = covariates.table.index[[0, -1]]
        chosen = years.select(given, "covariate_years", first, last, onward=series.last_year)
        covariates.check_covers(chosen, "leave such years out of `covariate_years`")
        return chosen
    chosen = list(covariates.fitted_years) or [y for y in series.select(None, "") if y in known]
    if not chosen:
        problem = f"found the years {years.describe(covariates.table.index)}"
        raise InputError(f"{problem}, expected values in some year of the stock", "covariates")
    return chosen


def _by_name(settings: object, covariates: Covariates) -> dict[str, object]:
    if settings is None:
        return {}
    if isinstance(settings, str) and settings == RESAMPLE:
        return dict.fromkeys(covariates.names, RESAMPLE)
    if not hasattr(settings, "items") or hasattr(settings, "name"):  # a Series has no covariates
        example = f'{{ {covariates.names[0]} = {{ "2030-" = 1.5 }} }}'
        problem = f"found {type(settings).__name__}, expected a table such as {example}"
        raise InputError(problem, "future_covariates")
    return {
        checks.choice(covariates.name_like(name), "future_covariates", covariates.names): setting
        for name, setting in settings.items()
        if setting is not None
    }


def _lay_over(values: np.ndarray, setting: object, name: str, future: range) -> None:
    """Put one covariate's setting in place of its `values`, in which NaN is to be resampled."""
    key = f"future_covariates.{name}"
    if hasattr(setting, "to_dict"):
        setting = setting.to_dict()
    table = setting if isinstance(setting, Mapping) else {f"{future[0]}-": setting}
    numbers = {}
    for item, value in table.items():
        if isinstance(value, str):
            checks.choice(value, key, [RESAMPLE])
        numbers[item] = np.nan if isinstance(value, str) else checks.number(value, key)
    for year, number in years.by_year(numbers, key, future).items():
        values[year - future[0]] = number


def _warn_if_far(name: str, future: np.ndarray, past: np.ndarray) -> None:
    """Warn of values so far from the past's that they may be in another unit, or be anomalies."""
    lowest, highest = np.nanmin(past), np.nanmax(past)
    margin = _FAR * (highest - lowest)
    is_far = (future < lowest - margin) | (future > highest + margin)
    if is_far.any():
        warn(
            f"A future value of {name}, {short(future[is_far][0])}, lies far outside its past "
            f"range, {short(lowest)} to {short(highest)}. It is the value itself, not a change."
        )
