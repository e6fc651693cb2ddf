"""The checked data of a cohort analysis: catches and traits by age and year, and indices."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from jaxfish._base import limits
from jaxfish._base.errors import InputError, warn
from jaxfish._base.years import describe
from jaxfish._stock import odd_cells, placeholders
from jaxfish._stock.plus_group import fill_blank_ages, oldest_ages
from jaxfish._stock.ranges import labelled_input, other_axis, values_at_age
from jaxfish._stock.units import Units
from jaxfish._stock.validation import SHARES, Matrices, as_matrix, check_cells, whole_numbers

FEWEST_AGES = 3
FEWEST_YEARS = 3
_TRAITS = ("weight", "maturity", "natural_mortality")


@dataclass(frozen=True, eq=False)
class CatchData:
    """What a `Catches` holds.

    Attributes:
        matrices: The catch and the three traits, in every year of the catch and any survey year.
            An age above a year's oldest has no catch, and the traits of that oldest.
        oldest_age: Of each of those years.
        last_year: The last with a catch.
        indices: A row for each year and a column for each index. Its cells are not yet checked.
        given: The matrices as they were given, which the assessed stock is built from.
        stated: The `catch_equation` and `plus_group`, as far as the file states them.
        released: The hatchery fish among the recruits, if the file has them.
        places: How messages name the catch and the indices, if they came from files.
    """

    matrices: Matrices
    oldest_age: pd.Series
    last_year: int
    indices: pd.DataFrame
    given: Matrices
    units: Units
    stated: Mapping[str, object] = field(default_factory=dict)
    released: pd.Series | None = None
    places: Mapping[str, str | Path] = field(default_factory=dict)

    @classmethod
    def of(cls, given: Mapping[str, object], indices: object, units: Units) -> "CatchData":
        """Check the matrices, which go by their names in `Stock`, and the table of indices."""
        catch = as_matrix(given["catch"], "catch")
        last_year = _last_year(catch)
        aligned = {name: _aligned(each, name, catch, last_year) for name, each in given.items()}
        aligned = dict(odd_cells.with_shares_capped(aligned, SHARES))
        oldest_age = _oldest_ages(catch.loc[:, :last_year], aligned["weight"])
        oldest_age = oldest_age.reindex(catch.columns, method="ffill")
        matrices = fill_blank_ages(aligned, oldest_age)
        _check_catch(matrices["catch"].loc[:, :last_year])
        return cls(
            matrices=_with_whole_traits(matrices, last_year),
            oldest_age=oldest_age,
            last_year=last_year,
            indices=_index_table(indices),
            given=aligned,
            units=units,
        )

    @property
    def ages(self) -> range:
        """All that any year has."""
        ages = self.matrices["catch"].index
        return range(ages[0], ages[-1] + 1)

    @property
    def last_ages(self) -> range:
        """Those of the last year."""
        return range(self.ages[0], self.oldest_age[self.last_year] + 1)

    @property
    def years(self) -> range:
        """Those with a catch."""
        return range(self.oldest_age.index[0], self.last_year + 1)

    @property
    def has_survey_year(self) -> bool:
        return self.oldest_age.index[-1] > self.last_year

    @property
    def has_age(self) -> pd.DataFrame:
        """For each age and year, whether the age is no older than the year's oldest."""
        return _has_age(self.matrices["catch"].index, self.oldest_age)

    def peeled(self) -> "CatchData":
        """The data without their last column. After a survey year, the new last becomes one.

        An index that is blank in the dropped year is blanked in the year before, and so keeps its
        delay.
        """
        years = self.oldest_age.index
        indices = self.indices.reindex(years)
        is_late = indices.loc[years[-1]].isna()
        indices = indices.drop(years[-1])
        indices.loc[years[-2], is_late] = np.nan
        last_year = self.last_year - 1
        return replace(
            self,
            matrices={name: each.loc[:, : years[-2]] for name, each in self.matrices.items()},
            oldest_age=self.oldest_age.loc[:last_year].reindex(years[:-1], method="ffill"),
            last_year=last_year,
            indices=indices,
        )

    def error(self, problem: str, name: str) -> InputError:
        """The error for a fault in the "catch" or the "indices". It names their file if it can."""
        if name in self.places:
            return InputError(problem, source=self.places[name])
        return InputError(problem, name)

    def describe(self) -> str:
        facts = [f"Catches of ages {describe(self.ages)} in {describe(self.years)}"]
        if self.has_survey_year:
            facts.append(f"the survey year {self.last_year + 1}")
        if self.oldest_age.nunique() > 1:
            least, most = self.oldest_age.min(), self.oldest_age.max()
            facts.append(f"an oldest age that varies from {least} to {most}")
        return ", ".join(facts)


def _has_age(ages: pd.Index, oldest_age: pd.Series) -> pd.DataFrame:
    return pd.DataFrame(ages.to_numpy()[:, None] <= oldest_age.to_numpy(), ages, oldest_age.index)


def _last_year(catch: pd.DataFrame) -> int:
    """The last year with a catch. One more may follow it, which is the survey year."""
    has_catch = catch.fillna(0).ne(0).any()
    years = catch.columns[has_catch[::-1].cummax()[::-1]]
    if len(catch.index) < FEWEST_AGES or len(years) < FEWEST_YEARS:
        found = f"{len(catch.index)} ages and {len(years)} years of catches"
        raise InputError(f"found {found}, expected at least {FEWEST_AGES} of each", "catch")
    later = catch.columns[len(years) :]
    if len(later) > 1:
        expected = "at most one such year at the end, which is the survey year; remove the others"
        raise InputError(f"found no catch in {describe(later)}, expected {expected}", "catch")
    return int(years[-1])


def _aligned(given: object, name: str, catch: pd.DataFrame, last_year: int) -> pd.DataFrame:
    """A matrix with the ages and the years of the catch. Only a survey year may be lacking."""
    values = labelled_input(given, name)
    if not isinstance(values, pd.DataFrame):
        at_age = values_at_age(values, name, catch.index)
        return pd.DataFrame(dict.fromkeys(catch.columns, at_age), catch.index)
    filled_ages = values.dropna(how="all").index
    if not catch.index.isin(values.index).all() or not filled_ages.isin(catch.index).all():
        raise other_axis(name, "ages", tuple(values.index), tuple(catch.index))
    own, needed = (tuple(map(int, each.columns)) for each in (values, catch.loc[:, :last_year]))
    if not set(needed) <= set(own):
        raise other_axis(name, "years", own, needed)
    return values.reindex(index=catch.index, columns=catch.columns)


def _oldest_ages(catch: pd.DataFrame, weight: pd.DataFrame) -> pd.Series:
    """Each year's oldest age. Above it the catch is blank, or else 0 and without a weight."""
    weight = weight[catch.columns]
    is_blank = catch.isna() | (catch.eq(0) & weight.fillna(0).eq(0))
    # A 0 without a weight in a single year is rather an age of which nobody caught one to weigh.
    beside_blank = is_blank.shift(1, axis=1, fill_value=False)
    beside_blank |= is_blank.shift(-1, axis=1, fill_value=False)
    counts = catch.mask(is_blank & beside_blank)
    is_weighed = pd.DataFrame(1.0, catch.index, catch.columns)
    oldest = oldest_ages({"numbers": counts, "fishing_mortality": counts, "weight": is_weighed})

    is_above = ~_has_age(catch.index, oldest)
    is_doubtful = is_above & (weight.gt(0) | catch.eq(0))
    if is_doubtful.any(axis=None):
        warn(
            f"The catch is missing {placeholders.describe_cells(is_doubtful)}, which is read as a "
            "younger plus group. If no such fish were caught, give them a catch of 0 and a weight."
        )
    too_few = oldest[oldest < catch.index[FEWEST_AGES - 1]]
    if len(too_few):
        problem = f"found too few ages in {describe(too_few.index)}, expected {FEWEST_AGES} or more"
        raise InputError(problem, "catch")
    return oldest


def _check_catch(catch: pd.DataFrame) -> None:
    is_missing = catch.isna() | catch.eq(odd_cells.NOT_OBSERVED)
    if is_missing.any(axis=None):
        expected = "a cohort analysis needs the catch of every cell, with 0 where there was none"
        raise InputError(f"{first_cell(is_missing)}: found no value; {expected}", "catch")
    check_cells(catch, "catch", int(catch.columns[-1]), is_share=False)


def first_cell(is_marked: pd.DataFrame) -> str:
    """Name the first of some cells, and count the others."""
    cells = np.argwhere(is_marked.to_numpy())
    row, column = cells[0]
    others = f" (and {len(cells) - 1} more)" if len(cells) > 1 else ""
    return f"age {is_marked.index[row]}, year {is_marked.columns[column]}{others}"


def _with_whole_traits(matrices: Matrices, last_year: int) -> Matrices:
    """The catch and the traits, checked, with values for the unknown ones and for a survey year."""
    catch = matrices["catch"].fillna(0)
    stand_ins = {"numbers": catch, "catch": catch, "weight": matrices["weight"]}
    traits = {name: matrices[name] for name in _TRAITS}
    traits["weight"] = odd_cells.with_unknown_weights(stand_ins, last_year)["weight"]
    for name in _TRAITS:
        check_cells(traits[name], name, last_year, is_share=name in SHARES)

    lacking = []
    for name, trait in traits.items():
        is_later = trait.columns.to_numpy() > last_year
        is_unfilled = trait.eq(0).all().to_numpy() & is_later
        traits[name] = trait.mask(np.broadcast_to(is_unfilled, trait.shape)).ffill(axis=1)
        if not traits[name].equals(trait):
            lacking.append(name.replace("_", " "))
    if lacking:
        warn(
            f"The survey year {last_year + 1} lacks some or all of the {' and '.join(lacking)}, so "
            f"the values of {last_year} stand in."
        )
    # The assessed stock treats a weight or an M of 0 in the same way, and warns of it.
    traits["catch_weight"] = traits["weight"]
    known = placeholders.interpolate_unknown(traits, placeholders.find_unknown(traits))
    return {"catch": catch} | {name: known[name] for name in _TRAITS}


def _index_table(indices: object) -> pd.DataFrame:
    """The indices by year. The years are the table's column `year`, or else its index."""
    if indices is None:
        return pd.DataFrame(index=pd.Index([], dtype=int))
    if isinstance(indices, pd.Series):
        indices = indices.to_frame()
    if not isinstance(indices, pd.DataFrame):
        expected = "a DataFrame with a row for each year and a column for each index"
        raise InputError(f"found {type(indices).__name__}, expected {expected}", "indices")
    table = indices.rename(columns=lambda name: "year" if str(name).lower() == "year" else name)
    if "year" in table:
        table = table.set_index("year")
    years = whole_numbers(table.index, "year", limits.ASSESSED_YEARS, "indices")
    return table.set_axis(years).rename(columns=str).sort_index().copy()
