"""Sets given replicates against a stock: checks them, and centres them on its estimate."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base import checks, limits
from jaxfish._base.display import short
from jaxfish._base.errors import InputError, warn, within
from jaxfish._base.years import describe
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.mortality import Mortality
from jaxfish._stock.replicate_totals import ratio, ssb_factors
from jaxfish._stock.replicates import (
    RUN_OFF,
    ByReplicate,
    GivenReplicates,
    Replicates,
    shuffled,
    standard_normals,
)
from jaxfish._stock.validation import as_numbers, whole_numbers

_OTHER_UNIT = 5.0  # numbers that are typically this many times off are in another unit
_OFF_CENTRE = 1.1
_MOST_SD = 3.0


def with_uncertainty(
    stock: AssessedStock, replicates: object, numbers_sd: object, centre_replicates: object
) -> AssessedStock:
    """The stock with what a user's arguments of these names say of its uncertainty."""
    centre = centre_replicates is None or checks.switch(centre_replicates, "centre_replicates")
    if replicates is None or replicates is False:
        if centre_replicates is False:
            warn("centre_replicates has no effect, since the stock has no replicates.")
        return stock if numbers_sd is None else _with_numbers_sd(stock, numbers_sd)
    if numbers_sd is not None:
        raise InputError("is set together with replicates, expected only one of them", "numbers_sd")
    with within("replicates"):
        given = _as_given(replicates, stock)
        _check_size(given)
        factors = _factors(given, stock)
        _check_unit(factors, stock)
    return _finished(replace(stock, replicates=_without_run_offs(factors)), centre)


def with_own_replicates(
    stock: AssessedStock, given: GivenReplicates, centre: bool
) -> AssessedStock:
    """The stock with replicates that were made from it, and so are in its unit."""
    return _finished(replace(stock, replicates=_factors(given, stock)), centre)


def _with_numbers_sd(stock: AssessedStock, numbers_sd: object) -> AssessedStock:
    """Independent lognormal errors, with a median of 1, in the last year's numbers at each age."""
    sd = checks.at_age(numbers_sd, "numbers_sd", stock.ages, at_most=_MOST_SD)
    factors = _at_all_ages(np.exp(sd * standard_normals(len(sd))), stock)
    replicates = Replicates("numbers_sd", factors, np.ones_like(factors), is_sample=False)
    return replace(stock, replicates=replicates)


def _at_all_ages(factors: np.ndarray, stock: AssessedStock) -> ByReplicate:
    """Factors at the last year's ages, with 1 for any older age that only earlier years have."""
    older = len(stock.all_ages["numbers"]) - len(stock.ages)
    return np.pad(factors, ((0, 0), (0, older)), constant_values=1)[..., None]


def _as_given(replicates: Any, stock: AssessedStock) -> GivenReplicates:
    """From a table of starting numbers, or from arrays of the numbers and F by name."""
    if isinstance(replicates, GivenReplicates):
        return replicates
    if isinstance(replicates, Mapping):
        arrays = checks.table(replicates, ("numbers", "fishing_mortality"), "")
        shape = stock.all_ages["numbers"].shape
        numbers, f = (
            _array(arrays.get(name), name, shape) for name in ("numbers", "fishing_mortality")
        )
        if len(f) != len(numbers):
            raise InputError(
                f"found {len(f)} replicates, expected {len(numbers)}", "fishing_mortality"
            )
        ages = stock.all_ages["numbers"].index.tolist()
        return GivenReplicates("the given replicates", ages, list(stock.years), numbers, f)
    if np.ndim(replicates) != 2:
        expected = "a table with a row for each replicate and a column for each age"
        raise InputError(f"found {type(replicates).__name__}, expected {expected}")
    table = pd.DataFrame(replicates)
    has_ages = not isinstance(table.columns, pd.RangeIndex) or table.columns.start > 0
    named = whole_numbers(table.columns, "age", limits.AGES, None) if has_ages else None
    return GivenReplicates("the table", named, None, as_numbers(table)[..., None], None)


def _array(values: Any, name: str, shape: tuple[int, int]) -> ByReplicate:
    try:
        array = np.array(values, float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.shape[1:] != shape:
        expected = f"replicates x {shape[0]} ages x {shape[1]} years"
        raise InputError(f"found an array of shape {array.shape}, expected {expected}", name)
    return array


def _check_size(given: GivenReplicates) -> None:
    count = len(given.numbers)
    if not 1 <= count <= limits.REPLICATES:
        raise InputError(f"found {count:,} replicates, expected 1 to {limits.REPLICATES:,}")


def _factors(given: GivenReplicates, stock: AssessedStock) -> Replicates:
    """The replicates over the estimate, cell by cell."""
    if given.years is None:
        numbers = _factors_of_start(given, stock)
        return Replicates(given.origin, numbers, np.ones_like(numbers), given.is_sample)

    ages = stock.all_ages["numbers"].index.tolist()
    years = _years_held(given.years, stock)
    _check_ages(given, ages)
    rows = [(given.ages or ages).index(age) for age in ages]
    columns = [given.years.index(year) for year in years]

    def over_estimate(name: str, values: ByReplicate | None) -> ByReplicate:
        estimate = stock.all_ages[name][years].to_numpy()
        if values is None:
            return np.ones((len(given.numbers), *estimate.shape))
        has_fish = stock.all_ages["numbers"][years].to_numpy() > 0
        values = np.where(has_fish, values[:, rows][..., columns], estimate)
        _check_cells(values, name, ages, years)
        return ratio(values, estimate)

    numbers, f = (
        over_estimate("numbers", given.numbers),
        over_estimate("fishing_mortality", given.f),
    )
    estimate = stock.all_ages["numbers"][stock.last_year].to_numpy()
    _warn_of_unused_cohorts(given.numbers[:, rows, columns[-1]], estimate, ages, stock.last_year)
    if len(years) > 1 and not numbers[:, 0].all():
        replicate, column = np.argwhere(numbers[:, 0] == 0)[0]
        place = f"replicate {replicate + 1}, age {ages[0]}, year {years[column]}"
        raise InputError(f"{place}: found no recruits, where the assessment has some")
    return Replicates(given.origin, numbers, f, given.is_sample)


def _years_held(years: list[int], stock: AssessedStock) -> list[int]:
    """All the assessed years, or the last alone. One more may follow, such as a survey year."""
    if years == [stock.last_year]:
        return years
    assessed = list(range(stock.years[0], stock.last_year + 1))
    if not set(assessed) <= set(years) or max(years) > stock.years[-1] + 1:
        found = f"found the years {describe(years)}"
        raise InputError(f"{found}, expected {describe(stock.years)} as in the assessment")
    return assessed


def _check_ages(given: GivenReplicates, ages: list[int]) -> None:
    count = given.numbers.shape[1]
    expected = f"the assessment's {len(ages)} ages, {describe(ages)}"
    if given.ages is None and count != len(ages):
        raise InputError(f"found {count} numbers in a row, expected one for each of {expected}")
    if given.ages is not None and sorted(given.ages) != ages:
        raise InputError(f"found the ages {describe(given.ages)}, expected {expected}")


def _check_cells(values: ByReplicate, name: str, ages: list[int], years: list[int]) -> None:
    is_wrong = ~(np.isfinite(values) & (values >= 0))
    if is_wrong.any():
        replicate, row, column = np.argwhere(is_wrong)[0]
        found = short(float(values[replicate, row, column])) or "no value"
        place = f"replicate {replicate + 1}, age {ages[row]}, year {years[column]}"
        raise InputError(
            f"{place}: found {found} as the {name.replace('_', ' ')}, expected 0 or more"
        )


def _factors_of_start(given: GivenReplicates, stock: AssessedStock) -> ByReplicate:
    """The factors on the last year's numbers that leave a table's numbers a year later."""
    ages, year = list(stock.ages), stock.last_year
    _check_ages(given, ages)
    numbers = given.numbers[:, [(given.ages or ages).index(age) for age in ages]]
    _check_cells(numbers[:, 1:], "numbers", ages[1:], [year + 1])
    f, m = stock.fishing_mortality[year].to_numpy(), stock.natural_mortality[year].to_numpy()
    survivors = Mortality.of(f, m).survivors(stock.numbers[year].to_numpy(), stock.plus_group)
    younger = ratio(numbers[:, 1:, 0], survivors)
    _warn_of_unused_cohorts(numbers[:, 1:, 0], survivors, ages[1:], year + 1)
    if (numbers[:, 0] > 0).any():
        warn(
            f"The replicates' numbers at age {ages[0]} are not used: the recruits of {year + 1} "
            "come from the curve. recruitment.fixed can set them."
        )
    return _at_all_ages(np.hstack([younger, younger[:, -1:]]), stock)


def _check_unit(replicates: Replicates, stock: AssessedStock) -> None:
    """Centring would hide a wrong unit, or the replicates of another stock."""
    has_fish = stock.all_ages["numbers"][stock.last_year].to_numpy() > 0
    typical = np.median(replicates.numbers[:, has_fish, -1], axis=1)
    if replicates.has_history:
        typical = np.median(replicates.numbers[:, 0], axis=1)
    factor = float(np.median(typical))
    if not 1 / _OTHER_UNIT < factor < _OTHER_UNIT:
        unit = f" ({stock.units.numbers})" if stock.units.numbers else ""
        raise InputError(
            f"the numbers of {replicates.origin} are typically {short(factor)} times the "
            f"assessment's, expected them in its unit{unit}"
        )


def _without_run_offs(replicates: Replicates) -> Replicates:
    """A refit whose F has run off to 0 has so many fish that it would decide every mean."""
    last = replicates.numbers[..., -1]
    has_run_off = (ratio(last, np.median(last, axis=0)) > RUN_OFF).any(axis=1)
    if not (replicates.has_history and has_run_off.any()):
        return replicates
    warn(
        f"{has_run_off.sum():,} of the {len(replicates):,} refits in {replicates.origin} have over "
        f"{RUN_OFF} times the usual numbers at some age of the last year, as when F runs off to 0. "
        "They are left out."
    )
    is_kept = ~has_run_off
    return replace(replicates, numbers=replicates.numbers[is_kept], f=replicates.f[is_kept])


def _warn_of_unused_cohorts(
    numbers: np.ndarray, estimate: np.ndarray, ages: list[int], year: int
) -> None:
    """Replicates are held as factors on the estimate, and so cannot fill a cohort that it lacks."""
    is_lost = (estimate == 0) & (numbers > 0).any(axis=0)
    if is_lost.any():
        lost = describe(np.array(ages)[is_lost].tolist())
        warn(
            f"The replicates' numbers at age {lost} in {year} are not used, since the assessment "
            "has no such fish. Give that cohort an estimate in the assessment itself."
        )


def _finished(stock: AssessedStock, centre: bool) -> AssessedStock:
    """The stock with its replicates centred if that is asked for, and the warnings about them."""
    replicates = stock.replicates
    assert replicates is not None
    median_ratio = float(np.median(ssb_factors(stock)[:, -1]))
    # A short run takes only the first replicates, and a file may have them sorted.
    order = shuffled(len(replicates))
    numbers, f = replicates.numbers[order], replicates.f[order]
    if centre:
        numbers, f = (ratio(each, np.median(each, axis=0)) for each in (numbers, f))
    replicates = replace(replicates, numbers=numbers, f=f, median_ssb_ratio=median_ratio)
    stock = replace(stock, replicates=replicates)

    if not 1 / _OFF_CENTRE < median_ratio < _OFF_CENTRE:
        done = "They are pooled as they are, which moves the advice; centre_replicates mends that."
        if centre:
            done = "They have been centred on it, so that their median is the estimate."
        warn(
            f"The replicates do not centre on the estimate: by {replicates.origin}, the median SSB "
            f"of {stock.last_year} is {median_ratio:.3g} times it. {done}"
        )
    return stock
