"""Writes the advice that a workbook was published with as comments for a starter study."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from jaxfish._base.errors import InputError
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.published import FutureColumn, PublishedCurve
from jaxfish._io.sheets.names import stated_unit
from jaxfish._recruitment.relationship import Recruitment
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.misfit import typical_ratio
from jaxfish._stock.units import GRAMS, NUMBERS

_POINTS = ("target", "limit", "ban")
_STARTER_CURVE = "hockey_stick"
_FAR_OFF = 10.0  # times the recruits, beyond which a curve is in other units than the assessment


@dataclass(frozen=True)
class Offers:
    """Lines of comment for each section of a study. Each is empty if the file offers none."""

    assessment: RawAssessment
    stock: AssessedStock

    @property
    def of_stock(self) -> str:
        if all(part.name != "natural_mortality" for part in self.assessment.stand_ins):
            return ""
        values = self._at_age(self.assessment.published.future["natural_mortality"][0])
        if values is None:
            return ""
        return _comments(
            "M of the past; the default is the file's M of the future",
            [f"natural_mortality = {_numbers(values)}"],
        )

    @property
    def of_biology(self) -> str:
        lines = []
        for trait in ("weight", "catch_weight", "maturity", "natural_mortality"):
            setting = self._by_period(trait)
            if setting is not None:
                lines.append(f"{trait} = {setting}")
        return _comments("The file's own assumptions for the future", lines)

    @property
    def of_fishing(self) -> str:
        years = self.assessment.published.current_years
        lines = [] if years is None else [f'years = "{years}"']
        return _comments("The file's own current F, in place of the line above", lines)

    @property
    def of_recruitment(self) -> str:
        return "".join(map(self._of_curve, self.assessment.published.curves))

    @property
    def of_points(self) -> str:
        published = self.assessment.published
        if not set(_POINTS) <= set(published.tonnes_by_point):
            return ""
        tonnes = self._grams_per_biomass / GRAMS["t"]
        keys = {point: _number(published.tonnes_by_point[point] / tonnes) for point in _POINTS}
        columns = published.future.get("f_msy", [])
        f_msy = self._at_age(columns[0]) if columns else None
        if f_msy is None:
            lines = [f"{point} = {ssb}" for point, ssb in keys.items()]
            return _comments(f"The file's own points{self._unit_doubt}", lines)
        line = f"given = {_table({'f': _numbers(f_msy), **keys})}"
        return _comments(f"The file's own points, instead of a search{self._unit_doubt}", [line])

    def _of_curve(self, curve: PublishedCurve) -> str:
        """A workbook gives b in tonnes, and a in the unit that its notes name."""
        parameters = dict(curve.parameters)
        tonnes = self._grams_per_biomass / GRAMS["t"]
        parameters["b"] *= 1 / tonnes if curve.name == "hockey_stick" else tonnes
        numbers_unit = self.assessment.unit_of("numbers")
        if curve.slope_unit is not None and numbers_unit is not None:
            parameters["a"] *= curve.slope_unit * self._grams_per_biomass / NUMBERS[numbers_unit]
        title = "The file's own curve, instead of a fit"
        lines = []
        if curve.name != _STARTER_CURVE:
            title += " and in place of the curve above"
            lines.append(f'curve = "{curve.name}"')
        if not self._is_near_recruits(curve.name, parameters):
            title += ". It is far from the past recruits, so check the units of a and b"
        values = {name: _number(value) for name, value in parameters.items()}
        return _comments(title, [*lines, f"parameters = {_table(values)}"])

    def _is_near_recruits(self, name: str, parameters: dict[str, float]) -> bool:
        pairs = self.stock.assessed_pairs
        try:
            expected = np.asarray(Recruitment(name, **parameters)(pairs["ssb"].to_numpy()))
        except InputError:
            return False
        ratio = typical_ratio(pairs["recruits"].to_numpy(), expected.clip(min=1e-300))
        return 1 / _FAR_OFF < ratio < _FAR_OFF

    @property
    def _grams_per_biomass(self) -> float:
        """The unit of the assessment's biomass. It is taken for tonnes if the titles lack it."""
        return self.assessment.grams_per_biomass or GRAMS["t"]

    @property
    def _unit_doubt(self) -> str:
        return "" if self.assessment.grams_per_biomass else ". They are in tonnes: check the unit"

    def _by_period(self, trait: str) -> str | None:
        """Write a trait as its values at age, or as a table of them by future years."""
        columns = self.assessment.published.future.get(trait, [])
        first_future_year = self.stock.last_year + 1
        by_period = {}
        for column in columns:
            values = self._at_age(column)
            if values is None:
                return None
            setting = _numbers(values * self._weight_factor(trait, column))
            if column.first_year is None:
                return setting if len(columns) == 1 else None
            first_year = max(column.first_year, first_future_year)
            if column.last_year is None:
                by_period[f'"{first_year}-"'] = setting
            elif column.last_year >= first_year:
                by_period[f'"{first_year}-{column.last_year}"'] = setting
        return _table(by_period) if by_period else None

    def _weight_factor(self, trait: str, column: FutureColumn) -> float:
        own = stated_unit(trait, column.heading)
        wanted = self.assessment.unit_of("weight")
        return 1.0 if own is None or wanted is None else GRAMS[own] / GRAMS[wanted]

    def _at_age(self, column: FutureColumn) -> np.ndarray | None:
        has_ages = column.values.index.tolist() == list(self.stock.ages)
        return column.values.to_numpy() if has_ages else None


def _comments(title: str, lines: list[str]) -> str:
    return "".join(f"# {line}\n" for line in (f"{title}:", *lines)) if lines else ""


def _table(values: dict[str, str]) -> str:
    return "{ " + ", ".join(f"{key} = {value}" for key, value in values.items()) + " }"


def _numbers(values: Iterable[float]) -> str:
    return f"[{', '.join(map(_number, values))}]"


def _number(value: float) -> str:
    """Always with a point, since a whole number from 1000 up would be taken for a year."""
    return repr(float(f"{value:.10g}"))
