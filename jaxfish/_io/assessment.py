"""What a reader has found of an assessment, on its way to a `Stock`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from jaxfish._base.errors import InputError
from jaxfish._base.years import describe
from jaxfish._io.cells import Mark, Sheet, evident_mark
from jaxfish._io.constants import Constant, find_constant
from jaxfish._io.names import USUAL, stated_unit
from jaxfish._io.tables import Table, ages_by_years, find_matrix
from jaxfish._io.totals import stated_in
from jaxfish._io.yearly_tables import Yearly
from jaxfish._stock.mortality import BEFORE_SPAWNING
from jaxfish._stock.stated import reconcile
from jaxfish._stock.stock import Stock, assessed_of
from jaxfish._stock.units import GRAMS, NUMBERS, Units
from jaxfish._stock.validation import TRAITS_GIVEN_ONCE

_NEEDED = ("numbers", "fishing_mortality", "weight", "maturity", "natural_mortality")
_SETTABLE = ("maturity", "natural_mortality")


@dataclass(frozen=True)
class Part:
    """A matrix, or some of its years."""

    name: str
    values: Any  # numbers, or cells that are still text
    place: str  # for messages
    title: str = ""

    @classmethod
    def found_in(cls, sheet: Sheet, name: str, place: str, title: str = "") -> "Part":
        constant = find_constant(sheet) if name in TRAITS_GIVEN_ONCE else None
        table = constant or find_matrix(sheet)
        above = [
            cell for row in sheet.rows if row.line < table.rows[0].line for cell in row.cells[:3]
        ]
        return cls(name, table, place, " ".join([title, *above]))


@dataclass(frozen=True)
class RawAssessment:
    source: Path
    parts: list[Part]
    lacking: str  # the end of the message for a missing matrix; {} stands for its usual name
    stated: dict[str, Any] = field(
        default_factory=dict
    )  # arguments of `Stock` that the file itself gives
    yearly: list[Yearly] = field(default_factory=list)

    def stock(self, options: Mapping[str, Any]) -> Stock:
        """The options are arguments of `Stock`, and come before what the file states."""
        given, matrices = (
            {key: value for key, value in options.items() if value is not None},
            self._matrices(),
        )
        places = {part.name: part.place for part in reversed(self.parts) if part.name not in given}
        for name in _NEEDED:
            if name in given and name in matrices:
                raise InputError(
                    "is in the assessment already; to change its future values, use `biology`", name
                )
            if name not in given and name not in matrices:
                self._refuse_without(name, f", or set stock.{name}" if name in _SETTABLE else "")
        if "catch" not in matrices and "catch_equation" not in self.stated | given:
            self._refuse_without("catch", ", or set stock.catch_equation")
        own_units = {
            key: unit for key, unit in vars(Units.of(given.pop("units", None))).items() if unit
        }
        stated_units = self._convert_to_common_units(matrices)
        arguments = self.stated | matrices | given
        try:
            stock = Stock(**arguments, units=stated_units | own_units)
        except InputError as error:
            if error.key in places:
                raise InputError(error.problem, source=places[error.key]) from None
            raise
        has_shares = any(name in arguments for name in BEFORE_SPAWNING)
        stated = stated_in(
            self.yearly, stock.recruit_age, self._decimal_mark, stated_units["numbers"]
        )
        reconcile(assessed_of(stock), stated, has_shares=has_shares)
        return stock

    def _refuse_without(self, name: str, otherwise: str) -> None:
        problem = f"found no {name.replace('_', ' ')} at age; {self.lacking.format(USUAL[name])}{otherwise}"
        raise InputError(problem, source=self.source)

    @cached_property
    def _decimal_mark(self) -> Mark | None:
        texts = [part.values for part in self.parts if isinstance(part.values, Table | Constant)]
        marks = {evident_mark(table.cells) for table in texts} - {None}
        return marks.pop() if len(marks) == 1 else None

    def _matrices(self) -> dict[str, Any]:
        mark = self._decimal_mark
        matrices: dict[str, Any] = {}
        for part in self.parts:
            values = part.values
            if isinstance(values, Table):
                values = ages_by_years(values.frame(mark))
            elif isinstance(values, Constant):
                values = values.frame(mark)
            matrices[part.name] = (
                self._joined(matrices[part.name], values, part) if part.name in matrices else values
            )
        return matrices

    def _joined(self, earlier: Any, values: Any, part: Part) -> pd.DataFrame:
        """A wide table may be wrapped into several, each with some of the years."""
        first, years = next(other for other in self.parts if other.name == part.name), ""
        if isinstance(earlier, pd.DataFrame) and isinstance(values, pd.DataFrame):
            units = {stated_unit(part.name, each.title) for each in (first, part)} - {None}
            if len(twice := earlier.columns.intersection(values.columns)):
                years = f" of {describe(map(int, twice))}"
            elif len(units) < 2 and earlier.index.is_unique and values.index.is_unique:
                return pd.concat([earlier, values], axis=1)
        words = part.name.replace("_", " ")
        raise InputError(
            f"found the {words}{years} again, after {first.place}; expected it once",
            source=part.place,
        )

    def _convert_to_common_units(self, matrices: dict[str, Any]) -> dict[str, str | None]:
        """Bring the catch and its weights to the units of the stock's, where the titles give both. Returns those."""
        units = {
            part.name: unit for part in self.parts if (unit := stated_unit(part.name, part.title))
        }
        for name, like, sizes in (("catch", "numbers", NUMBERS), ("catch_weight", "weight", GRAMS)):
            if name in units and like in units and units[name] != units[like]:
                matrices[name] = matrices[name] * (sizes[units[name]] / sizes[units[like]])
        grams = NUMBERS.get(units.get("numbers", ""), 0) * GRAMS.get(units.get("weight", ""), 0)
        biomass = {size: unit for unit, size in GRAMS.items()}.get(
            grams, f"{grams / 1e6:,g} t" if grams else None
        )
        return {"numbers": units.get("numbers"), "biomass": biomass}
