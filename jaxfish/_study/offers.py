"""Writes the advice that a workbook was published with as comments for a starter study.

Where the workbook has several columns or rows for one thing, each is offered under its own heading.
"""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from jaxfish._base.errors import InputError
from jaxfish._base.years import describe
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.published.curves import PublishedCurve
from jaxfish._io.published.future import TRAITS, FutureColumn
from jaxfish._io.published.points import POINTS
from jaxfish._io.sheets.names import stated_unit
from jaxfish._recruitment.relationship import given_relationship
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.misfit import typical_ratio
from jaxfish._stock.units import GRAMS, NUMBERS

_STARTER_CURVE = "hockey_stick"
_RECENT_YEARS = 5
_FAR_OFF = 10.0  # times the assessment's own values, beyond which an offer is in other units
_YEARS_OF_F = re.compile(r"f\s*(\d{4})(?:\s*[-~〜]\s*f?(\d{4})|(?![\d\s]*[-~〜、,・]))")
_ROUNDING_OF_F = 0.011  # between a mean of rounded F and its rounded mean
_LONGEST_HEADING = 120


@dataclass(frozen=True)
class Offers:
    """Lines of comment for each section of a study. Each is empty if the file offers none."""

    assessment: RawAssessment
    stock: AssessedStock

    @property
    def of_stock(self) -> str:
        if all(part.name != "natural_mortality" for part in self.assessment.stand_ins):
            return ""
        columns = self._columns("natural_mortality")[:1]
        lines = [f"natural_mortality = {_numbers(column.values)}" for column in columns]
        return _comments("M of the past; the default is the file's M of the future", lines)

    @property
    def of_biology(self) -> str:
        lines = [line for trait in TRAITS for line in self._of_trait(trait)]
        title = "The file's own assumptions for the future"
        if not all(map(self._is_near_past_weights, self._columns("weight"))):
            title += ". The weights are far from the past ones, so check their unit"
        return _comments(title, lines)

    @property
    def of_fishing(self) -> str:
        lines = [line for each in self._columns("current_f") for line in self._of_current_f(each)]
        return _comments("The file's own current F. Take one line in place of that above", lines)

    @property
    def of_recruitment(self) -> str:
        return self._of_curves() + self._of_stocking()

    def _of_stocking(self) -> str:
        recent = self.stock.released.loc[: self.stock.last_year].tail(_RECENT_YEARS)
        if not self.stock.released.any():
            return ""
        title = f"The hatchery fish that recruited in {describe(recent.index)}, as a yearly mean"
        return _comments(title, [f"stocking = {{ released = {_number(recent.mean())} }}"])

    def _of_curves(self) -> str:
        curves = self.assessment.published.curves
        if len(curves) == 1:
            return self._of_curve(curves[0], "The file's own curve")
        title = f"One of the file's {len(curves)} curves, which may be regimes or be averaged"
        return "".join(self._of_curve(curve, title) for curve in curves)

    @property
    def of_points(self) -> str:
        all_points = self.assessment.published.points
        all_f: list[FutureColumn | None] = [*self._columns("f_msy")] or [None]
        offers = []
        for points, f_msy in itertools.product(all_points, all_f):
            keys = {key: _number(points.grams[key] / self._grams_per_biomass) for key in POINTS}
            title = "The file's own points"
            if len(all_points) > 1:
                title += f" under {_quoted(points.heading)}"
            if f_msy is None:
                lines = [f"{point} = {ssb}" for point, ssb in keys.items()]
            else:
                title += f" with {_quoted(f_msy.heading)}, instead of a search"
                lines = [f"given = {_table({'f': _numbers(f_msy.values), **keys})}"]
            offers.append(_comments(title + self._unit_doubt, lines))
        return "".join(offers)

    def _of_trait(self, trait: str) -> list[str]:
        """Write a trait as a table by future years, if all its columns say which are theirs."""
        columns = self._columns(trait)
        settings = [_numbers(each.values * self._weight_factor(trait, each)) for each in columns]
        periods = [self._future_years(column) for column in columns]
        if columns and all(periods) and len(set(periods)) == len(periods):
            return [f"{trait} = {_table(dict(zip(periods, settings, strict=True)))}"]
        return [
            f"{trait} = {setting}  # {_quoted(column.heading)}"
            for column, setting in zip(columns, settings, strict=True)
        ]

    def _future_years(self, column: FutureColumn) -> str:
        """Write a column's period as a key. Give nothing if it has none, or only past years."""
        if column.period is None:
            return ""
        first, last = column.period
        first = max(first or 0, self.stock.last_year + 1)
        if last is None:
            return f'"{first}-"'
        return f'"{first}-{last}"' if last >= first else ""

    def _of_current_f(self, column: FutureColumn) -> list[str]:
        """Its heading may name years, but FRA does not always take their plain mean."""
        as_printed = f"current = {_numbers(column.values)}  # {_quoted(column.heading)}"
        found = _YEARS_OF_F.search(column.heading)
        if found is None:
            return [as_printed]
        first, last = int(found[1]), int(found[2] or found[1])
        if not self.stock.years[0] <= first <= last <= self.stock.last_year:
            return [as_printed]
        years = f'years = "{first}-{last}"'
        mean = self.stock.fishing_mortality.loc[:, first:last].mean(axis=1)
        if np.allclose(mean, column.values, rtol=0, atol=_ROUNDING_OF_F):
            return [years]
        return [f"{years}  # their mean is {_numbers(mean.round(2))}, unlike the next", as_printed]

    def _of_curve(self, curve: PublishedCurve, title: str) -> str:
        """A workbook gives b in tonnes and a as the assessment would, unless it says otherwise."""
        parameters = dict(curve.parameters)
        mass_factor = (curve.mass_unit or GRAMS["t"]) / self._grams_per_biomass
        parameters["b"] *= mass_factor if curve.name == "hockey_stick" else 1 / mass_factor
        numbers_unit = self.assessment.unit_of("numbers")
        if curve.slope_unit is not None and numbers_unit is not None:
            parameters["a"] *= curve.slope_unit * self._grams_per_biomass / NUMBERS[numbers_unit]
        if curve.description:
            title += f" ({_quoted(curve.description)})"
        title += ", instead of a fit"
        lines = []
        if curve.name != _STARTER_CURVE:
            title += " and in place of the curve above"
            lines.append(f'curve = "{curve.name}"')
        title += self._unit_doubt
        if not self._is_near_recruits(curve.name, parameters):
            title += ". It is far from the past recruits, so check the units of a and b"
        if curve.lacks_rho:
            title += ". It has autocorrelation, but its rho was not found: add that"
        values = {name: _number(value) for name, value in parameters.items()}
        return _comments(title, [*lines, f"parameters = {_table(values)}"])

    def _is_near_recruits(self, name: str, parameters: dict[str, float]) -> bool:
        pairs = self.stock.assessed_pairs
        try:
            expected = np.asarray(
                given_relationship({"curve": name}, parameters, None)(pairs["ssb"].to_numpy())
            )
        except InputError:
            return False
        return _are_near(pairs["recruits"].to_numpy(), expected.clip(min=1e-300))

    def _is_near_past_weights(self, column: FutureColumn) -> bool:
        future = column.values.to_numpy() * self._weight_factor("weight", column)
        return _are_near(self.stock.weight[self.stock.last_year].to_numpy(), future)

    @property
    def _grams_per_biomass(self) -> float:
        """The unit of the assessment's biomass. It is taken for tonnes if the titles lack it."""
        return self.assessment.grams_per_biomass or GRAMS["t"]

    @property
    def _unit_doubt(self) -> str:
        if self.assessment.grams_per_biomass:
            return ""
        return ". Numbers x weight is taken for tonnes: check that"

    def _weight_factor(self, trait: str, column: FutureColumn) -> float:
        own = stated_unit(trait, column.heading)
        wanted = self.assessment.unit_of("weight")
        return 1.0 if own is None or wanted is None else GRAMS[own] / GRAMS[wanted]

    def _columns(self, name: str) -> list[FutureColumn]:
        """Those that have the stock's ages."""
        columns = self.assessment.published.future.get(name, [])
        return [each for each in columns if each.values.index.tolist() == list(self.stock.ages)]


def _are_near(values: np.ndarray, others: np.ndarray) -> bool:
    return 1 / _FAR_OFF < typical_ratio(values, others) < _FAR_OFF


def _comments(title: str, lines: list[str]) -> str:
    return "".join(f"# {line}\n" for line in (f"{title}:", *lines)) if lines else ""


def _quoted(heading: str) -> str:
    """The file's own words, on one line, so that they stay within a comment."""
    words = "".join(each if each.isprintable() else " " for each in heading[:_LONGEST_HEADING])
    return f"'{' '.join(words.split())}'"


def _table(values: dict[str, str]) -> str:
    return "{ " + ", ".join(f"{key} = {value}" for key, value in values.items()) + " }"


def _numbers(values: Iterable[float]) -> str:
    return f"[{', '.join(map(_number, values))}]"


def _number(value: float) -> str:
    """Always with a point, since a whole number from 1000 up would be taken for a year."""
    return repr(float(f"{value:.10g}"))
