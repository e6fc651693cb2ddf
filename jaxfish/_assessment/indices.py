"""The indices that a cohort analysis is tuned to: what each measures, and its observations."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxfish._assessment.data import CatchData
from jaxfish._base import checks, years
from jaxfish._base.errors import InputError, suggest, warn
from jaxfish._stock.validation import as_numbers, plain_name

KEYS = ("name", "measures", "ages", "m_before", "f_before", "power", "weight", "group")
ESTIMATED = "estimated"
# The traits that each measure multiplies the numbers by.
_TRAITS_OF_MEASURE = {
    "numbers": (),
    "biomass": ("weight",),
    "ssb": ("weight", "maturity"),
    "selected_biomass": ("weight",),
}
MEASURES = tuple(_TRAITS_OF_MEASURE)


@dataclass(frozen=True)
class IndexSetting:
    """One checked `[[assessment.index]]`.

    Attributes:
        name: As the user wrote it.
        column: As the table of indices has it.
        m_before, f_before: The shares of the year's M and F that come before the observation.
        power: None if it is estimated.
        group: Of the indices that share one sigma. None is a group of its own.
    """

    name: str
    column: str
    measures: str
    ages: tuple[int, ...]
    m_before: float
    f_before: float
    power: float | None
    weight: float
    group: str | None

    @classmethod
    def of(cls, table: object, data: CatchData) -> "IndexSetting":
        given = checks.table(table, KEYS, '{ name = "survey", measures = "ssb" }')
        if "name" not in given:
            raise InputError("is missing; it names a column of the indices", "name")
        if "measures" not in given:
            raise InputError(f"is missing, expected one of {', '.join(MEASURES)}", "measures")
        group = given.get("group")
        checks.instance(group, "group", str | int | None, "a name in quotes")
        return cls(
            name=str(given["name"]),
            column=_column(given["name"], data),
            measures=checks.choice(given["measures"], "measures", MEASURES),
            ages=_ages(given.get("ages"), data.ages),
            m_before=checks.number(given.get("m_before", 0), "m_before", at_least=0, at_most=1),
            f_before=checks.number(given.get("f_before", 0), "f_before", at_least=0, at_most=1),
            power=_power(given.get("power", 1)),
            weight=checks.number(given.get("weight", 1), "weight", at_least=0),
            group=None if group is None else str(group),
        )

    @property
    def is_selected(self) -> bool:
        """Whether each age counts by the year's selectivity."""
        return self.measures == "selected_biomass"

    @property
    def fewest_years(self) -> int:
        """With fewer, its q and its power fit it exactly whatever the stock is."""
        return 3 if self.power is None else 2

    def per_fish(self, data: CatchData) -> Float[np.ndarray, "ages years"]:
        """What one fish adds to the quantity, before any mortality and selectivity."""
        per_fish = data.has_age.to_numpy() * np.isin(data.ages, self.ages)[:, None]
        for trait in _TRAITS_OF_MEASURE[self.measures]:
            per_fish = per_fish * data.matrices[trait].to_numpy()
        return per_fish.astype(float)

    def observed(self, data: CatchData) -> pd.Series:
        """Its value in each year of the data, which is NaN where it cannot be fitted."""
        values = pd.to_numeric(data.indices[self.column]).reindex(data.oldest_age.index)
        # A survey year has neither an F nor recruits.
        if data.has_survey_year and (self.is_selected or not self.per_fish(data)[1:, -1].any()):
            values = values.mask(values.index > data.last_year)
        return values.astype(float)


def checked_indices(tables: Any, data: CatchData) -> tuple[IndexSetting, ...]:
    """Check each index's settings and its observations, and say which of those are not used."""
    if isinstance(tables, Mapping):
        tables = [tables]
    settings = []
    for number, table in enumerate([] if tables is None else _as_list(tables), start=1):
        try:
            settings.append(IndexSetting.of(table, data))
        except InputError as error:
            name = table.get("name") if isinstance(table, Mapping) else None
            which = f"in number {number}" if name is None else f"for '{name}'"
            key = ".".join(filter(None, ["index", error.key]))
            raise InputError(f"{which}, {error.problem}", key) from None
    checks.distinct([setting.column for setting in settings], "index.name")
    for setting in settings:
        _check_observations(setting, data)
    if settings and not any(setting.weight for setting in settings):
        raise InputError("found 0 for every index, expected some weight", "index.weight")
    return tuple(settings)


def _as_list(tables: Any) -> list[object]:
    return list(tables) if checks.is_list(tables) else [tables]


def _column(name: object, data: CatchData) -> str:
    """The column of this name. Files are read in lower case and half width."""
    columns = list(data.indices.columns)
    if not columns:
        raise InputError("found no table of indices, such as index.csv beside the catch", "name")
    matches = [column for column in columns if column == str(name)]
    for cut in (columns, [column.partition("(")[0] for column in columns]):  # a unit may follow
        matches = matches or [
            column
            for column, own in zip(columns, cut, strict=True)
            if plain_name(own) == plain_name(name)
        ]
    if not matches:
        raise InputError(f"the indices have no such column; {suggest(name, columns)}", "name")
    if len(matches) > 1:
        raise InputError(f"the indices have {len(matches)} such columns, expected one", "name")
    return matches[0]


def _ages(given: object, known: range) -> tuple[int, ...]:
    if given is None:
        return tuple(known)
    items = checks.listed(given, "ages")
    onward = [item.replace("+", "-") if isinstance(item, str) else item for item in items]
    try:
        return tuple(years.select(onward, "ages", known[0], known[-1]))
    except InputError:
        expected = f'ages from {known[0]} to {known[-1]}, such as "{known[0]}-{known[1]}"'
        raise InputError(f"found {given!r}, expected {expected}", "ages") from None


def _power(given: object) -> float | None:
    if isinstance(given, str):
        checks.choice(given, "power", [ESTIMATED])
        return None
    return checks.number(given, "power", above=0)


def _check_observations(index: IndexSetting, data: CatchData) -> None:
    cells = data.indices[index.column]
    values = as_numbers(cells.to_frame())[:, 0]
    is_wrong = cells.notna() & ~(np.isfinite(values) & (values > 0))
    if is_wrong.any():
        year = cells.index[is_wrong][0]
        found = f"{cells[year]:g}" if isinstance(cells[year], float) else f"{cells[year]!s}"
        expected = "a number above 0; leave a year without an observation blank"
        raise data.error(
            f"index '{index.name}', year {year}: found {found}, expected {expected}", "indices"
        )

    used = index.observed(data).dropna().index
    counts_fish = pd.Series(index.per_fish(data).any(axis=0), data.oldest_age.index)
    empty = used[~counts_fish[used]]
    if len(empty):
        problem = f"the {index.measures} of its ages is 0 in {years.describe(empty)}"
        raise InputError(f"for '{index.name}', {problem}, whatever the stock", "index.ages")
    closed = used[~data.matrices["catch"][used].any()]
    if index.is_selected and len(closed):
        problem = f"nothing was caught in {years.describe(closed)}, so there is no selectivity"
        raise data.error(f"index '{index.name}': {problem}; leave it blank there", "indices")
    if len(used) < index.fewest_years:
        found = f"{len(used)} values within the years of the catch"
        raise data.error(
            f"index '{index.name}': found {found}, expected at least {index.fewest_years}",
            "indices",
        )
    _warn_of_unused_years(index, cells.dropna().index.difference(used), data)
    _warn_of_split_plus_group(index, used, data)
    if data.last_year + 1 in used:
        _warn_of_survey_year(index, data)


def _warn_of_split_plus_group(index: IndexSetting, used: pd.Index, data: CatchData) -> None:
    """Where the plus group is younger, an index of its first age is set against all of it."""
    oldest = data.oldest_age[used]
    is_split = oldest.isin(index.ages) & (oldest.max() not in index.ages)
    if is_split.any():
        warn(
            f"The index '{index.name}' is fitted to the whole plus group in "
            f"{years.describe(used[is_split])}, but not in its other years, which biases the fit. "
            "Leave it blank there, or make those years an index of their own."
        )


def _warn_of_survey_year(index: IndexSetting, data: CatchData) -> None:
    """The method takes a survey year's recruits and F as 0, which may not be what the index saw."""
    assumed = []
    if index.per_fish(data)[0, -1] > 0:
        assumed.append("has no recruits")
    if index.f_before > 0:
        assumed.append("is not fished")
    if assumed:
        warn(
            f"In the survey year {data.last_year + 1}, the index '{index.name}' is fitted to a "
            f"stock that {' and '.join(assumed)}, which can bias the whole assessment. If that is "
            "not what it saw, leave that year blank."
        )


def _warn_of_unused_years(index: IndexSetting, unused: pd.Index, data: CatchData) -> None:
    outside = unused.difference(data.oldest_age.index)
    if len(outside):
        advice = ""
        if data.last_year + 1 in outside:
            advice = f" To fit {data.last_year + 1} as a survey year, give the catch a column of 0."
        warn(
            f"The index '{index.name}' is not used in {years.describe(outside)}, which the catch "
            f"lacks.{advice}"
        )
    if len(unused) > len(outside):
        unknown = "selectivity is" if index.is_selected else "recruits are"
        warn(
            f"The index '{index.name}' is not used in the survey year {data.last_year + 1}, whose "
            f"{unknown} unknown."
        )
