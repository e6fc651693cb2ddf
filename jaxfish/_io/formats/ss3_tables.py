"""Arranges the tables of Stock Synthesis's Report.sso as arrays, whichever version wrote them."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from jaxfish._base import limits
from jaxfish._base.errors import InputError, warn
from jaxfish._io.formats.fleets import mean_weighted_by
from jaxfish._io.formats.ss3_groups import Groups, f_that_takes
from jaxfish._io.formats.ss3_sections import AtAgeRows, Report
from jaxfish._stock.mortality import Mortality

PRINTED_PRECISION = 2e-3  # a relative difference that the report's digits can leave

_ASSESSED = {"era": ("time",)}  # as opposed to the unfished state and the forecast


@dataclass(frozen=True)
class Tables:
    """The tables of a report. Its arrays have the axes (fleets,) groups, ages and years."""

    report: Report

    def refuse_unusable(self) -> None:
        report = self.report
        if not report.title("DEFINITIONS"):
            problem = "is a file of Stock Synthesis, but not a whole Report.sso; name that instead"
            raise InputError(problem, source=report.path)
        counts = {"seasons": report.definition("n_seasons"), "areas": report.definition("n_areas")}
        if not any((count or 1) > 1 for count in counts.values()):  # older versions define less
            counts = {"seasons": self._count("seas"), "areas": self._count("area")}
        splits = [f"{count:.0f} {name}" for name, count in counts.items() if (count or 1) > 1]
        if splits:
            raise InputError(
                f"has {' and '.join(splits)}, and jaxfish projects one stock by whole years; run "
                "the model with one area and one season, or join them into a folder of matrices",
                source=report.path,
            )
        duration = report.definition("season_durations") or 1.0
        if duration < 1 - PRINTED_PRECISION:
            raise InputError(
                f"has steps of {duration:g} of a year, and jaxfish projects by whole years; save "
                "its matrices in a folder, with F and M per step",
                source=report.path,
            )
        if "pope" in report.title("TIME_SERIES"):
            raise InputError(
                "has harvest rates in place of F (Pope's method); run the model with a continuous "
                "F, such as F_Method 3",
                source=report.path,
            )

    @cached_property
    def years(self) -> list[int]:
        years = sorted(set(self._whole_numbers("NUMBERS_AT_AGE", self._numbers, "yr").tolist()))
        if not 2 <= len(years) <= limits.ASSESSED_YEARS:
            problem = f"found {len(years)} assessed years, expected 2 to {limits.ASSESSED_YEARS:,}"
            raise self.report.error("NUMBERS_AT_AGE", problem)
        return years

    @cached_property
    def morphs(self) -> pd.DataFrame:
        """The columns that describe each group, with its number as the index."""
        keys = self._numbers.keys
        numbers = self._whole_numbers("NUMBERS_AT_AGE", self._numbers, "morph")
        return keys.set_axis(numbers).groupby(level=0).first()

    @cached_property
    def stated_ssb(self) -> pd.Series:
        return self._series(r"spawnbio").sum(axis=1, min_count=1)

    @cached_property
    def mature_biomass(self) -> pd.Series:
        return self._series(r"mature_bio").sum(axis=1, min_count=1)

    @cached_property
    def dead_biomass(self) -> pd.DataFrame:
        """The catch in weight, with a column for each fleet."""
        return self._series(r"dead\(b\):_\d{1,4}").rename(columns=lambda name: int(name[9:]))

    def groups(self) -> Groups:
        numbers = self._complete("NUMBERS_AT_AGE", self._by_group("NUMBERS_AT_AGE", self._numbers))
        m = self._natural_mortality()
        selex = self.report.at_age("AGE_SELEX", {"factor": ("fecund", "bodywt")})
        is_fecundity = selex.keys.get("factor", pd.Series(dtype=object)) == "fecund"
        if not is_fecundity.any():
            raise self.report.error("AGE_SELEX", "found no rows of Fecund, the spawning output")
        dead = self.report.at_age("CATCH_AT_AGE", {**_ASSESSED, "type": ("dead",)})
        catch = self._by_fleet("CATCH_AT_AGE", dead)
        weights = self.report.at_age("MEAN_BODY_WT(begin)", {})
        total_catch = sum(catch.values(), np.zeros_like(numbers))
        return Groups(
            numbers=numbers,
            f=self._fishing_mortality(numbers, m, total_catch),
            m=m,
            weight=self._trait("MEAN_BODY_WT(begin)", weights),
            fecundity=self._fecundity(selex.where(is_fecundity)),
            catch_weight=self._catch_weight(catch, selex.where(~is_fecundity)),
        )

    def _natural_mortality(self) -> np.ndarray:
        """Older versions give one row for each sex and growth pattern, for all years."""
        rows = self.report.at_age("Natural_Mortality", _ASSESSED | {"beg/mid": ("b",)})
        if "yr" in rows.keys:
            return self._trait("Natural_Mortality", rows)
        shared = [key for key in ("sex", "bio_pattern") if key in rows.keys and key in self.morphs]
        at_age = []
        for _, morph in self.morphs.iterrows():
            own = rows.values[(rows.keys[shared] == morph[shared]).all(axis=1).to_numpy()]
            if not len(own) or own.shape[1] != self._shape[1]:
                raise self.report.error("Natural_Mortality", "expected each sex at each age")
            at_age.append(own[0])
        return np.repeat(np.array(at_age)[:, :, None], len(self.years), axis=2)

    def _fishing_mortality(
        self, numbers: np.ndarray, m: np.ndarray, catch: np.ndarray
    ) -> np.ndarray:
        """The report's F if that gives the dead catch, and otherwise the F that does.

        The report's may count discards that survive, and older versions have none.
        """
        if self.report.title("F_AT_AGE"):
            by_fleet = self._by_fleet("F_AT_AGE", self.report.at_age("F_AT_AGE", _ASSESSED))
            f = sum(by_fleet.values(), np.zeros_like(numbers))
            caught = numbers * Mortality.of(f, m).caught("baranov")
            if np.allclose(caught, catch, rtol=PRINTED_PRECISION, atol=1e-9 * catch.max()):
                return f
            warn(
                "F_AT_AGE does not give the dead catch of CATCH_AT_AGE, so the F that does is used."
            )
        return f_that_takes(catch, numbers, m)

    def _catch_weight(self, catch: dict[int, np.ndarray], body_weights: AtAgeRows) -> np.ndarray:
        """The fleets' weights, each scaled to give the fleet's dead catch in weight.

        They are the weights of the selected fish, of which the small may be discarded alive.
        """
        fleets = self._whole_numbers("AGE_SELEX", body_weights, "fleet")
        weights = []
        for fleet, numbers in catch.items():
            own = body_weights.where(pd.Series(fleets == fleet))
            weight = self._trait("AGE_SELEX", own)
            if fleet in self.dead_biomass:
                ours = (numbers * weight).sum(axis=(0, 1))
                scale = self.dead_biomass[fleet].to_numpy() / np.where(ours > 0, ours, np.nan)
                is_off = (np.abs(scale - 1) > PRINTED_PRECISION) & (scale > 0.5) & (scale < 2)
                weight = weight * np.where(is_off, scale, 1.0)
            weights.append(weight)
        if not weights:
            return np.full(self._shape, np.nan)
        return mean_weighted_by(np.array(weights), np.array(list(catch.values())))

    @cached_property
    def _numbers(self) -> AtAgeRows:
        return self.report.at_age("NUMBERS_AT_AGE", {**_ASSESSED, "beg/mid": ("b",)})

    @cached_property
    def _time_series(self) -> pd.DataFrame:
        return self.report.table("TIME_SERIES", _ASSESSED)

    @cached_property
    def _shape(self) -> tuple[int, int, int]:
        return len(self.morphs), self._numbers.values.shape[1], len(self.years)

    def _count(self, column: str) -> int:
        return self._numbers.keys[column].nunique() if column in self._numbers.keys else 1

    def _series(self, pattern: str) -> pd.DataFrame:
        """The columns of TIME_SERIES whose headings match, by assessed year."""
        table = self._time_series
        years = self._whole_numbers("TIME_SERIES", AtAgeRows(table, np.empty(0)), "yr")
        headings = [heading for heading in table.columns if re.fullmatch(pattern, heading)]
        values = {heading: pd.to_numeric(table[heading], errors="coerce") for heading in headings}
        series = pd.DataFrame(values, table.index, dtype=float).set_axis(years)
        series = series.where((series >= 0) & (series < 1e30))
        return series[~series.index.duplicated()].reindex(self.years)

    def _by_fleet(self, name: str, rows: AtAgeRows) -> dict[int, np.ndarray]:
        """The values of each fleet that has any above 0."""
        fleets = self._whole_numbers(name, rows, "fleet")
        fishing = np.unique(fleets[rows.values.any(axis=1)]).tolist()
        self._check_size(name, len(fishing))
        own_rows = {fleet: rows.where(pd.Series(fleets == fleet)) for fleet in fishing}
        return {fleet: np.nan_to_num(self._by_group(name, own)) for fleet, own in own_rows.items()}

    def _trait(self, name: str, rows: AtAgeRows) -> np.ndarray:
        return self._complete(name, _carried_forward(self._by_group(name, rows)))

    def _fecundity(self, rows: AtAgeRows) -> np.ndarray:
        """Males have no rows."""
        values = _carried_forward(self._by_group("AGE_SELEX", rows))
        values[np.isnan(values).all(axis=(1, 2))] = 0.0
        return self._complete("AGE_SELEX", values)

    def _by_group(self, name: str, rows: AtAgeRows) -> np.ndarray:
        """Arrange rows by group, age and year. Those that are missing give NaN."""
        self._check_size(name, 1)
        group_count, age_count, year_count = self._shape
        if rows.values.shape[1] != age_count:
            raise self.report.error(name, f"expected {age_count} ages, as in NUMBERS_AT_AGE")
        groups = self.morphs.index.get_indexer(pd.Index(self._whole_numbers(name, rows, "morph")))
        years = pd.Index(self.years).get_indexer(pd.Index(self._whole_numbers(name, rows, "yr")))
        is_used = (groups >= 0) & (years >= 0)
        values = np.full((group_count, year_count, age_count), np.nan)
        values[groups[is_used], years[is_used]] = rows.values[is_used]
        return values.transpose(0, 2, 1)

    def _complete(self, name: str, values: np.ndarray) -> np.ndarray:
        """Refuse a missing row."""
        is_missing = np.isnan(values[:, 0])
        if is_missing.any():
            group, year = np.argwhere(is_missing)[0]
            problem = f"found no row for morph {self.morphs.index[group]} in {self.years[year]}"
            raise self.report.error(name, problem)
        return values

    def _check_size(self, name: str, fleet_count: int) -> None:
        if fleet_count * np.prod(self._shape, dtype=float) > limits.WORKBOOK_CELLS:
            expected = f"at most {limits.WORKBOOK_CELLS:,} fleets x morphs x ages x years"
            raise self.report.error(name, f"expected {expected}")

    def _whole_numbers(self, name: str, rows: AtAgeRows, column: str) -> np.ndarray:
        if column not in rows.keys:
            raise self.report.error(name, f"found no column '{column}'")
        cells = rows.keys[column].tolist()
        for cell in set(cells):
            if not re.fullmatch(r"[0-9]{1,4}", cell):
                problem = f"found '{cell}' as {column}, expected a whole number"
                raise self.report.error(name, problem)
        return np.array(cells, int)


def _carried_forward(values: np.ndarray) -> np.ndarray:
    """A trait is printed only when it changes, so a missing year has the last row before it."""
    return np.array([pd.DataFrame(of_group).ffill(axis=1) for of_group in values])
