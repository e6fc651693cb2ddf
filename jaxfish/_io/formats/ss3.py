"""Reads Stock Synthesis's Report.sso, of version 3.24 or 3.30, as one stock with one fleet."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from jaxfish._base import limits
from jaxfish._base.errors import InputError, warn
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.formats.fleets import mean_weighted_by
from jaxfish._io.formats.folder import matrix_files
from jaxfish._io.formats.ss3_groups import Groups, f_that_takes
from jaxfish._io.formats.ss3_sections import AtAgeRows, Report
from jaxfish._io.sheets.parts import MatrixPart
from jaxfish._io.sheets.yearly import YearlyTable
from jaxfish._io.source import Source
from jaxfish._io.text import first_lines, read_text
from jaxfish._stock.building import FormatTraits
from jaxfish._stock.mortality import BEFORE_SPAWNING, Mortality

_START = re.compile(r"\s*#V3\.\d|.*Stock_Synthesis|\s*DEFINITIONS(?: report:\d+)?\s*\nN_", re.I)
_ASSESSED = {"era": ("time",)}  # as opposed to the unfished state and the forecast
_SPAWNING_TIME = r"spawntiming as frac\. of year|spawn_timing_in_season"
_LAST_YEARS = slice(-5, None)
_PRINTED_PRECISION = 2e-3  # a relative difference that the report's digits can leave
_NOTABLE_GAP = 0.05  # between the mortality of the sexes, as a share of Z
_LIKE_BIOMASS = (0.6, 1.4)  # the output of an old female over her weight, if that is a biomass


def read_ss3(source: Source) -> RawAssessment | None:
    """Read a report, whether it is named itself or by the folder of its run."""
    path = _find_report(source.path)
    if path is None:
        return None
    model = _Model(Report(path, read_text(path)))
    model.refuse_unusable()
    groups = model.groups()
    spawning_time = min(max(model.report.definition(_SPAWNING_TIME) or 0.0, 0.0), 1.0)
    matrices = groups.joined(spawning_time)
    matrices["maturity"] *= _scale_to_stated_ssb(model, matrices, spawning_time)
    is_biomass = _output_is_biomass(model, groups)
    _warn_of_joining(model, groups, is_biomass)

    # Where fish settle in the year after they are spawned, age 0 has none.
    youngest = int(matrices["numbers"].any(axis=1).argmax())
    titles = {"numbers": "(thousands)", "weight": "(kg)" if is_biomass else ""}
    parts = []
    for name, values in matrices.items():
        table = pd.DataFrame(values, columns=model.years).iloc[youngest:]
        parts.append(MatrixPart(name, table, f"{path}, {name}", titles.get(name, "")))
    stated: dict[str, object] = {"catch_equation": "baranov", "plus_group": True}
    if spawning_time:
        stated |= dict.fromkeys(BEFORE_SPAWNING, spawning_time)
    totals = {"ssb": model.stated_ssb, "catch": model.dead_biomass.sum(axis=1, min_count=1)}
    tables = [YearlyTable(name, total.to_frame().T, str(path)) for name, total in totals.items()]
    traits = FormatTraits(has_spawning_output=True)
    return RawAssessment(path, parts, "expected its section", stated, tables, traits=traits)


def _find_report(path: Path) -> Path | None:
    if not path.is_dir():
        return path if _START.match(first_lines(path)) else None
    reports = [each for each in sorted(path.iterdir()) if each.name.lower() == "report.sso"]
    return reports[0] if reports and "numbers" not in matrix_files(path).values() else None


@dataclass(frozen=True)
class _Model:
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
        numbers = self._by_group("NUMBERS_AT_AGE", self._numbers, fill="none")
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
            weight=self._by_group("MEAN_BODY_WT(begin)", weights, fill="earlier"),
            fecundity=self._by_group("AGE_SELEX", selex.where(is_fecundity), fill="earlier or 0"),
            catch_weight=self._catch_weight(catch, selex.where(~is_fecundity)),
        )

    def _natural_mortality(self) -> np.ndarray:
        """Older versions give one row for each sex and growth pattern, for all years."""
        rows = self.report.at_age("Natural_Mortality", _ASSESSED | {"beg/mid": ("b",)})
        if "yr" in rows.keys:
            return self._by_group("Natural_Mortality", rows, fill="earlier")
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
            if np.allclose(caught, catch, rtol=_PRINTED_PRECISION, atol=1e-9 * catch.max()):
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
            weight = self._by_group("AGE_SELEX", own, fill="earlier")
            if fleet in self.dead_biomass:
                ours = (numbers * weight).sum(axis=(0, 1))
                scale = self.dead_biomass[fleet].to_numpy() / np.where(ours > 0, ours, np.nan)
                is_off = (np.abs(scale - 1) > _PRINTED_PRECISION) & (scale > 0.5) & (scale < 2)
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
        return {fleet: self._by_group(name, own, fill="0") for fleet, own in own_rows.items()}

    def _by_group(self, name: str, rows: AtAgeRows, fill: str) -> np.ndarray:
        """Arrange rows by group, age and year.

        `fill` says what a missing row stands for: "earlier" is the group's last row before it, as
        a trait is printed only when it changes, "0" is no fish, and "none" refuses it.
        """
        self._check_size(name, 1)
        group_count, age_count, year_count = self._shape
        if rows.values.shape[1] != age_count:
            raise self.report.error(name, f"expected {age_count} ages, as in NUMBERS_AT_AGE")
        groups = self.morphs.index.get_indexer(pd.Index(self._whole_numbers(name, rows, "morph")))
        years = pd.Index(self.years).get_indexer(pd.Index(self._whole_numbers(name, rows, "yr")))
        is_used = (groups >= 0) & (years >= 0)
        values = np.full((group_count, year_count, age_count), np.nan)
        values[groups[is_used], years[is_used]] = rows.values[is_used]
        if fill.startswith("earlier"):
            values = np.array([pd.DataFrame(of_group).ffill() for of_group in values])
        is_missing = np.isnan(values[:, :, 0])
        if fill == "earlier or 0":
            is_missing &= ~is_missing.all(axis=1, keepdims=True)
        if fill != "0" and is_missing.any():
            group, year = np.argwhere(is_missing)[0]
            problem = f"found no row for morph {self.morphs.index[group]} in {self.years[year]}"
            raise self.report.error(name, problem)
        return np.nan_to_num(values).transpose(0, 2, 1)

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
                raise self.report.error(
                    name, f"found '{cell}' as {column}, expected a whole number"
                )
        return np.array(cells, int)


def _scale_to_stated_ssb(
    model: _Model, matrices: dict[str, np.ndarray], spawning_time: float
) -> float:
    """Give the one factor by which the report's SSB differs from ours in all years, or else 1.

    A model of one sex may count only the females' share of it.
    """
    z = matrices["fishing_mortality"] + matrices["natural_mortality"]
    per_fish = matrices["weight"] * matrices["maturity"] * np.exp(-spawning_time * z)
    ours = (matrices["numbers"] * per_fish).sum(axis=0)
    ratios = (model.stated_ssb / np.where(ours > 0, ours, np.nan)).dropna()
    if ratios.empty:
        return 1.0
    factor = float(ratios.median())
    is_constant = np.allclose(ratios, factor, rtol=_PRINTED_PRECISION, atol=0)
    if not is_constant or factor == 0 or abs(factor - 1) <= _PRINTED_PRECISION:
        return 1.0
    warn(
        f"The report's SSB is {factor:.4g} times its numbers x Fecund in every year, so the "
        "spawning output is scaled by that, in the projections too."
    )
    return factor


def _output_is_biomass(model: _Model, groups: Groups) -> bool:
    """Tell whether the spawning output is the weight of the mature fish, rather than their eggs."""
    mature_biomass = model.mature_biomass.sum()
    if mature_biomass > 0:
        return bool(abs(model.stated_ssb.sum() / mature_biomass - 1) < 0.01)
    weight = groups.weight[:, -1].max()
    least, most = _LIKE_BIOMASS
    return bool(least * weight <= groups.fecundity[:, -1].max() <= most * weight)


def _warn_of_joining(model: _Model, groups: Groups, is_biomass: bool) -> None:
    sexes = model.morphs["sex"].nunique() if "sex" in model.morphs else 1
    joined = "fleets"
    if len(model.morphs) > 1:
        joined = "sexes and fleets" if len(model.morphs) == sexes else "morphs and fleets"
    whose = " of the females" if sexes > 1 else ""
    unit = "" if is_biomass else " It is not a biomass, so the report gives no unit for either."
    warn(
        f"Stock Synthesis's {joined} are joined into one stock, weighted by numbers, which keeps "
        f"its SSB and its dead catch. The SSB is the spawning output{whose}, and the maturity is "
        f"that output per weight of all fish.{unit}"
    )
    gap = groups.mortality_gap(_LAST_YEARS)
    if gap > _NOTABLE_GAP:
        warn(
            f"The mortality of the two sexes differs by {gap:.0%} in the last five years. The "
            "projection keeps their recent ratio at each age, which another F would change, so "
            "its SSB and reference points can differ from those of Stock Synthesis."
        )
