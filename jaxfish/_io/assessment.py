"""What a reader has found of an assessment, and its way to a `Stock`."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from jaxfish._base.errors import InputError
from jaxfish._base.years import describe
from jaxfish._io.sheets.names import USUAL_NAMES, in_words
from jaxfish._io.sheets.numerals import DecimalMark, evident_mark
from jaxfish._io.sheets.parts import MatrixPart, MatrixValues
from jaxfish._io.sheets.yearly import YearlyTable
from jaxfish._io.totals import read_totals
from jaxfish._stock.mortality import BEFORE_SPAWNING
from jaxfish._stock.stated import with_stated_totals
from jaxfish._stock.stock import Stock, assessed_of, stock_of
from jaxfish._stock.units import GRAMS, NUMBERS, Units

_NEEDED = ("numbers", "fishing_mortality", "weight", "maturity", "natural_mortality")
_SETTABLE = ("maturity", "natural_mortality")  # a user may give these if the file lacks them


@dataclass(frozen=True)
class RawAssessment:
    """An assessment as its file has it, before any check of its ages, years and values.

    Attributes:
        path: The file or folder.
        parts: Its matrices, in the order of the file.
        hint: What the message for a missing matrix says was expected in this format. `{}` stands
            for the usual name of the matrix.
        stated_arguments: Other arguments of `Stock` that the file gives, such as `plus_group`.
        yearly_tables: The file's own totals, and its releases of hatchery fish.
    """

    path: Path
    parts: list[MatrixPart]
    hint: str
    stated_arguments: Mapping[str, object] = field(default_factory=dict)
    yearly_tables: list[YearlyTable] = field(default_factory=list)

    def stock(self, options: Mapping[str, object]) -> Stock:
        """Make the checked stock, and set it against the file's own totals.

        `options` are the user's arguments of `Stock`. Those that are not None come before what
        the file states.
        """
        given = _without_none(options)
        matrices = self._parse_matrices()
        self._check_complete(matrices, given)
        given_units = _without_none(asdict(Units.of(given.get("units"))))
        arguments: dict[str, Any] = {**self.stated_arguments, **matrices}
        for name, factor in self._catch_factors().items():
            arguments[name] = arguments[name] * factor
        arguments |= given
        arguments["units"] = asdict(self._stated_units) | given_units
        try:
            stock = Stock(**arguments)
        except InputError as error:
            if error.key in matrices and error.key not in given:
                place = self._first_part(error.key).place
                raise InputError(error.problem, source=place) from None
            raise

        totals = read_totals(
            self.yearly_tables, stock.recruit_age, self._usual_mark, self._stated_units.numbers
        )
        has_shares = any(name in arguments for name in BEFORE_SPAWNING)
        return stock_of(with_stated_totals(assessed_of(stock), totals, has_shares=has_shares))

    def _first_part(self, name: str) -> MatrixPart:
        return next(part for part in self.parts if part.name == name)

    @cached_property
    def _usual_mark(self) -> DecimalMark | None:
        """The decimal mark of the matrices that show theirs, if they agree on one."""
        marks = {evident_mark(part.text_cells) for part in self.parts} - {None}
        return marks.pop() if len(marks) == 1 else None

    def _parse_matrices(self) -> dict[str, MatrixValues]:
        """Read the numbers of each matrix, and join the parts of one that was wrapped."""
        matrices: dict[str, MatrixValues] = {}
        for part in self.parts:
            values = part.parse(self._usual_mark)
            if part.name in matrices:
                values = self._join_years(matrices[part.name], values, part)
            matrices[part.name] = values
        return matrices

    def _join_years(
        self, earlier: MatrixValues, later: MatrixValues, later_part: MatrixPart
    ) -> pd.DataFrame:
        """Add more years to a matrix. Refuse a part that is rather a second such matrix."""
        first_part = self._first_part(later_part.name)
        repeated = in_words(later_part.name)
        if isinstance(earlier, pd.DataFrame) and isinstance(later, pd.DataFrame):
            shared_years = earlier.columns.intersection(later.columns)
            units = {first_part.unit, later_part.unit} - {None}
            has_each_age_once = earlier.index.is_unique and later.index.is_unique
            if not shared_years.empty:
                repeated += f" of {describe(map(int, shared_years))}"
            elif len(units) <= 1 and has_each_age_once:
                return pd.concat([earlier, later], axis=1)
        problem = f"found the {repeated} again, after {first_part.place}; expected it once"
        raise InputError(problem, source=later_part.place)

    def _check_complete(self, matrices: Collection[str], given: Collection[str]) -> None:
        """Refuse a needed matrix that both the file and the user give, or that neither does."""
        for name in _NEEDED:
            if name in matrices and name in given:
                problem = "is in the assessment already; to change its future values, use `biology`"
                raise InputError(problem, name)
            if name not in matrices and name not in given:
                raise self._missing(name, other_key=name if name in _SETTABLE else None)
        has_catch_equation = "catch_equation" in given or "catch_equation" in self.stated_arguments
        if "catch" not in matrices and not has_catch_equation:
            raise self._missing("catch", other_key="catch_equation")

    def _missing(self, name: str, other_key: str | None) -> InputError:
        """Make the error for a missing matrix. `other_key` is a setting that would do instead."""
        problem = f"found no {in_words(name)} at age; {self.hint.format(USUAL_NAMES[name])}"
        if other_key is not None:
            problem += f", or set stock.{other_key}"
        return InputError(problem, source=self.path)

    @cached_property
    def _unit_by_matrix(self) -> dict[str, str]:
        """The units that the titles of the matrices give."""
        return {part.name: part.unit for part in self.parts if part.unit is not None}

    def _catch_factors(self) -> dict[str, float]:
        """Give the factors that bring the catch and its weights to the units of the stock's.

        A matrix has one only where both titles give a unit, and the two differ.
        """
        counterparts = (("catch", "numbers", NUMBERS), ("catch_weight", "weight", GRAMS))
        factors = {}
        for of_catch, of_stock, sizes in counterparts:
            unit = self._unit_by_matrix.get(of_catch)
            wanted = self._unit_by_matrix.get(of_stock)
            if unit is not None and wanted is not None and unit != wanted:
                factors[of_catch] = sizes[unit] / sizes[wanted]
        return factors

    @cached_property
    def _stated_units(self) -> Units:
        """The units of the results that follow from the titles of the numbers and the weights."""
        numbers = self._unit_by_matrix.get("numbers")
        weight = self._unit_by_matrix.get("weight")
        if numbers is None or weight is None:
            return Units(numbers, biomass=None)
        return Units(numbers, biomass=_unit_of_mass(NUMBERS[numbers] * GRAMS[weight]))


def _unit_of_mass(grams: float) -> str:
    """Name the unit that has this many grams, such as "thousand t" or "10 t"."""
    for unit, size in GRAMS.items():
        if size == grams:
            return unit
    return f"{grams / GRAMS['t']:,g} t"


def _without_none(values: Mapping[str, object]) -> dict[str, object]:
    return {key: value for key, value in values.items() if value is not None}
