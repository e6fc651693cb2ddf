"""Reads a fit of the state-space model SAM, and recognises the tables that are saved from one.

A fit is an R list with the estimates in `pl`, the inputs in `data` and the settings in `conf`.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from jaxfish._base import limits
from jaxfish._base.errors import InputError
from jaxfish._base.years import describe
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.formats.fleets import mean_weighted_by
from jaxfish._io.r_data.search import NamedObject
from jaxfish._io.r_data.tables import labelled
from jaxfish._io.r_data.values import RValue
from jaxfish._io.sheets.parts import MatrixPart
from jaxfish._io.sheets.tables import WITHIN_LIMITS
from jaxfish._io.sheets.yearly import YearlyTable
from jaxfish._io.source import Source
from jaxfish._stock.building import FormatTraits
from jaxfish._stock.replicates import GivenReplicates, standard_normals

_INPUT_BY_MATRIX = {
    "weight": "stockMeanWeight",
    "maturity": "propMat",
    "natural_mortality": "natMor",
    "m_before_spawning": "propM",
    "catch_weight": "catchMeanWeight",
    "f_before_spawning": "propF",
}
# A fit may take an input for an observation, and use a smoothed one: its setting, and its estimate.
_SMOOTHED = {
    "weight": ("stockWeightModel", "logSW"),
    "maturity": ("matureModel", "logitMO"),
    "natural_mortality": ("mortalityModel", "logNM"),
    "catch_weight": ("catchWeightModel", "logCW"),
}
_TOTALS = {"logssb": "ssb", "logCatch": "catch"}
_TABLES = {"ntable", "faytable"}
_CATCH_FLEET = 0  # its type
_SUM_OF_FLEETS = 7  # the type of a catch that was observed only for several fleets together
_MOST_FLEETS = 100
_HIGHEST_LOG = 700.0  # whose exponential is still a float


def is_sam_fit(value: RValue) -> bool:
    has_states = {"logN", "logF"} <= set(value.member("pl").names)
    return has_states and {"data", "conf"} <= set(value.names)


def read_sam_fit(source: Source, chosen: NamedObject) -> RawAssessment:
    """Read a fit, with its fleets joined into one."""
    fit = _SamFit(chosen.value, f"{source.path}, {chosen.name}")
    parts = [
        MatrixPart("numbers", fit.table(fit.numbers), f"{fit.place}$pl$logN"),
        MatrixPart("fishing_mortality", fit.table(fit.f.sum(axis=0)), f"{fit.place}$pl$logF"),
        MatrixPart("catch", fit.table(fit.observed_catch()), f"{fit.place}$data$logobs"),
    ]
    for name, member in _INPUT_BY_MATRIX.items():
        if len(fit.value.member("data", member)):
            parts.append(
                MatrixPart(name, fit.table(fit.joined(name)), f"{fit.place}$data${member}")
            )
    plus_group = fit.value.member("conf", "maxAgePlusGroup").first_number
    stated = {} if plus_group is None else {"plus_group": bool(plus_group)}
    hint = "expected it among the fit's data"
    assessment = RawAssessment(source.path, parts, hint, stated, fit.totals())
    return _as_sam(assessment, fit.last_year_of_catch())


def read_replicates(value: RValue, place: str, year: int) -> GivenReplicates:
    """Draw one year's numbers and F from the covariance that the fit gives for their logarithms."""
    fit = _SamFit(value, place)
    mean, covariance = fit.states(year)
    variances, axes = np.linalg.eigh(covariance)
    states = mean + standard_normals(len(mean)) @ (axes * np.sqrt(variances.clip(min=0))).T
    log_numbers, log_f = np.split(states.T, [len(fit.ages)])
    numbers, f = (each.T[..., None] for each in (_exp(log_numbers), fit.f_from(log_f).sum(axis=0)))
    return GivenReplicates("SAM's covariance", list(fit.ages), [year], numbers, f, is_sample=False)


def as_sam_tables(assessment: RawAssessment, names: Iterable[str]) -> RawAssessment:
    """Add what holds for any SAM fit, if the matrices came from tables with SAM's names."""
    if not _TABLES.intersection(map(str.lower, names)):
        return assessment
    return _as_sam(assessment, assessment.last_year_with("catch"))


def _as_sam(assessment: RawAssessment, last_of_catch: int | None) -> RawAssessment:
    """SAM goes on into a year that has surveys and no catch. That year's F is not an estimate."""
    stated = {**assessment.stated_arguments, "catch_equation": "baranov"}
    sam = replace(assessment, stated_arguments=stated, traits=FormatTraits(is_model_fit=True))
    last_of_f = sam.last_year_with("fishing_mortality")
    if last_of_catch is None or last_of_f is None or last_of_catch >= last_of_f:
        return sam
    years = describe(range(last_of_catch + 1, last_of_f + 1))
    return sam.ending_in(last_of_catch, f"SAM's fit has no catch in {years}")


@dataclass(frozen=True)
class _SamFit:
    """The members of a fit. Its arrays have the axes (fleets,) ages and years."""

    value: RValue
    place: str

    @cached_property
    def years(self) -> list[int]:
        return self._whole_numbers("data", "years")

    @cached_property
    def ages(self) -> range:
        youngest = self._whole_numbers("conf", "minAge")[0]
        oldest = self._whole_numbers("conf", "maxAge")[0]
        return range(youngest, oldest + 1)

    @cached_property
    def catch_fleets(self) -> list[int]:
        """The positions of the fleets that catch fish, as opposed to surveys."""
        types = self._whole_numbers("data", "fleetTypes")
        fleets = [position for position, kind in enumerate(types) if kind == _CATCH_FLEET]
        if not 1 <= len(fleets) <= _MOST_FLEETS:
            expected = f"1 to {_MOST_FLEETS}"
            raise self._error(
                f"found {len(fleets)} fleets with a catch at age, expected {expected}"
            )
        return fleets

    @cached_property
    def numbers(self) -> np.ndarray:
        if len(self.ages) > limits.AGES or len(self.years) > limits.ASSESSED_YEARS:
            found = f"{len(self.ages):,} ages and {len(self.years):,} years"
            raise self._error(f"found {found}, expected {WITHIN_LIMITS}")
        log_numbers = self._array("pl", "logN")
        if log_numbers.shape != (len(self.ages), len(self.years)):
            raise self._error(
                "expected a row for each age and a column for each year", "pl", "logN"
            )
        return _exp(log_numbers)

    @cached_property
    def f(self) -> np.ndarray:
        """Each fleet's F."""
        log_f = self._array("pl", "logF")
        keys = self._array("conf", "keyLogFsta")
        is_whole = keys.shape[0] > self.catch_fleets[-1] and keys.shape[1] == len(self.numbers)
        if not is_whole or log_f.shape[1] != len(self.years):
            raise self._error("expected F for each fleet, age and year", "conf", "keyLogFsta")
        return self.f_from(log_f)

    def states(self, year: int) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the covariance of a year's log numbers, followed by its rows of `logF`."""
        suffixes = dict(zip(self.years[::-1], ("Y", "Ym1"), strict=False))
        if year not in suffixes or not len(self.f):
            found = f"has a covariance only for {describe(suffixes)}"
            raise self._error(f"{found}, and the stock's last year is {year}", "sdrep")
        name = f"cov{suffixes[year]}"
        if not len(self.value.member("sdrep", name)):
            raise self._error("is missing; set stock.numbers_sd instead", "sdrep", name)
        column = self.years.index(year)
        mean = np.concatenate([self._array("pl", each)[:, column] for each in ("logN", "logF")])
        stated = self.value.member("sdrep", f"est{suffixes[year]}").numbers
        covariance = self._array("sdrep", name)
        # A fit that smooths its biology has further states, after these.
        is_alike = len(stated) >= len(mean) and np.allclose(stated[: len(mean)], mean, atol=1e-3)
        if not is_alike or covariance.shape != (len(stated),) * 2:
            raise self._error(f"is not that of the log N and log F of {year}", "sdrep", name)
        if not np.isfinite(covariance).all():
            raise self._error("has empty cells, as if the fit had not converged", "sdrep", name)
        return mean, covariance[: len(mean), : len(mean)]

    def f_from(self, log_f: np.ndarray) -> np.ndarray:
        """Each fleet's F at age. A key gives the row of `log_f` for each age, or -1 for none."""
        keys = self._array("conf", "keyLogFsta")
        rows = keys[self.catch_fleets]
        if not np.isin(rows, np.arange(-1, len(log_f))).all():
            raise self._error("names a row that pl$logF lacks", "conf", "keyLogFsta")
        return np.where(rows[:, :, None] < 0, 0.0, _exp(log_f)[rows.astype(int)])

    def table(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, self.ages, self.years)

    def observed_catch(self) -> np.ndarray:
        """The catch of all fleets. It is NaN where one of them fishes and has no observation."""
        keys, catches = self._observations
        fleet_numbers = [position + 1 for position in self.catch_fleets]
        axes = zip((fleet_numbers, self.ages, self.years), keys.T[[1, 2, 0]], strict=True)
        cells = np.array([pd.Index(axis).get_indexer(labels) for axis, labels in axes])
        is_catch = (cells >= 0).all(axis=0)
        by_fleet = np.full(self.f.shape, np.nan)
        by_fleet[tuple(cells[:, is_catch])] = catches[is_catch]
        year_has_catch = ~np.isnan(by_fleet).all(axis=(0, 1))
        is_unfished = np.isnan(by_fleet) & (self.f == 0) & year_has_catch
        return np.where(is_unfished, 0, by_fleet).sum(axis=0)

    def last_year_of_catch(self) -> int | None:
        """The last year in which the catch of any fleet was observed."""
        keys, values = self._observations
        types = self._whole_numbers("data", "fleetTypes")
        is_catch = np.isin(types, [_CATCH_FLEET, _SUM_OF_FLEETS])
        is_observed = np.isin(keys[:, 1], np.flatnonzero(is_catch) + 1) & ~np.isnan(values)
        observed_years = set(keys[is_observed, 0].tolist())
        return max((year for year in self.years if year in observed_years), default=None)

    def joined(self, name: str) -> np.ndarray:
        """An input for all fleets together. A share of F is weighted by F, and a weight by catch.

        At one age the fleets' catches are in the ratio of their F, so F serves for both.
        """
        by_fleet = self._input(name)
        if len(by_fleet) == 1:
            return by_fleet[0]
        if len(by_fleet) != len(self.f):
            raise self._error(
                "expected a layer for each catch fleet", "data", _INPUT_BY_MATRIX[name]
            )
        if name == "catch_weight":
            by_fleet = np.where(by_fleet > 0, by_fleet, np.nan)
        mean = mean_weighted_by(by_fleet, self.f)
        return np.where(self.f.any(axis=0), mean, by_fleet[0])

    def totals(self) -> list[YearlyTable]:
        """The SSB and the catch that the fit reports."""
        reported = self.value.member("sdrep", "value")
        names = np.array(reported.names)
        if len(names) != len(reported.numbers):
            return []
        tables = []
        for key, name in _TOTALS.items():
            values = _exp(reported.numbers[names == key])
            if 1 < len(values) <= len(self.years):
                table = pd.DataFrame([values], columns=self.years[: len(values)])
                tables.append(YearlyTable(name, table, f"{self.place}$sdrep"))
        return tables

    @cached_property
    def _observations(self) -> tuple[np.ndarray, np.ndarray]:
        """A row of the year, fleet and age for each observation, and their values."""
        keys = self._array("data", "aux")
        values = _exp(self.value.member("data", "logobs").numbers)
        if keys.shape[0] != len(values) or keys.shape[1] < 3:
            raise self._error("expected the year, fleet and age of each observation", "data", "aux")
        return keys, values

    def _input(self, name: str) -> np.ndarray:
        """An input with a layer for each fleet, or only one. It is NaN in the years it lacks."""
        member = _INPUT_BY_MATRIX[name]
        place = f"{self.place}$data${member}"
        given = self.value.member("data", member)
        layers = np.atleast_3d(given.as_array(range(2, 4), place)).T
        if len(layers) > _MOST_FLEETS:
            raise self._error("expected a layer for each catch fleet", "data", member)
        smoothed = self._smoothed(name, layers.shape)
        if smoothed is not None:
            layers = smoothed
        labels = given.axis_labels[1::-1] if len(given.axis_labels) > 1 else []
        if not labels or not all(labels):  # it begins with the first year and age
            _, age_count, year_count = layers.shape
            labels = [
                _counting_from(self.ages[0], age_count),
                _counting_from(self.years[0], year_count),
            ]
        tables = [labelled(layer, labels, place) for layer in layers]
        if tables[0].index.has_duplicates or tables[0].columns.has_duplicates:
            raise InputError("expected each age and each year once", source=place)
        return np.array([table.reindex(index=self.ages, columns=self.years) for table in tables])

    def _smoothed(self, name: str, shape: tuple[int, ...]) -> np.ndarray | None:
        """The estimate of an input in this shape, if the fit used one. It may run on for longer."""
        setting, member = _SMOOTHED.get(name, ("", ""))
        if not self.value.member("conf", setting).first_number:
            return None
        estimate = self.value.member("pl", member)
        if len(estimate):
            layers = np.atleast_3d(estimate.as_array(range(2, 4), f"{self.place}$pl${member}")).T
            if layers.shape[:2] == shape[:2] and layers.shape[2] >= shape[2]:
                values = _exp(layers[:, :, : shape[2]])
                return values / (1 + values) if member.startswith("logit") else values
        raise self._error(
            f"is set, but pl${member} lacks the estimates; save the fit's tables instead",
            "conf",
            setting,
        )

    def _array(self, *names: str) -> np.ndarray:
        return self.value.member(*names).as_array(range(2, 3), "$".join([self.place, *names]))

    def _whole_numbers(self, *names: str) -> list[int]:
        numbers = self.value.member(*names).numbers
        if not len(numbers) or not np.isin(numbers, np.arange(10_000)).all():
            raise self._error("expected whole numbers from 0 to 9999", *names)
        if names[-1] == "years" and len(set(numbers)) < len(numbers):
            raise self._error("expected each year once", *names)
        return numbers.astype(int).tolist()

    def _error(self, problem: str, *names: str) -> InputError:
        return InputError(problem, source="$".join([self.place, *names]))


def _counting_from(first: int, count: int) -> list[str]:
    return [str(first + step) for step in range(count)]


def _exp(logs: np.ndarray) -> np.ndarray:
    return np.exp(np.minimum(logs, _HIGHEST_LOG))
