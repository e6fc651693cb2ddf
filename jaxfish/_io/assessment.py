"""What a reader has found of an assessment, and its way to a `Stock` or to a cohort analysis."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from jaxfish._assessment.data import CatchData
from jaxfish._base.errors import InputError, warn
from jaxfish._base.years import describe
from jaxfish._io.published import PublishedAdvice
from jaxfish._io.sheets.names import USUAL_NAMES, in_words
from jaxfish._io.sheets.numerals import DecimalMark, evident_mark
from jaxfish._io.sheets.parts import MatrixPart, MatrixValues
from jaxfish._io.sheets.yearly import RELEASES, YearlyTable
from jaxfish._io.totals import read_totals
from jaxfish._stock.building import PLAIN_MATRICES, FormatTraits, build_stock
from jaxfish._stock.mortality import BEFORE_SPAWNING
from jaxfish._stock.odd_cells import NOT_OBSERVED
from jaxfish._stock.stated import with_stated_totals
from jaxfish._stock.stock import Stock, stock_of
from jaxfish._stock.units import GRAMS, NUMBERS, Units

_NEEDED = ("numbers", "fishing_mortality", "weight", "maturity", "natural_mortality")
_NEEDED_TO_ASSESS = ("catch", "weight", "maturity", "natural_mortality")
_RESULTS = ("numbers", "fishing_mortality")
_SETTABLE = ("maturity", "natural_mortality")  # a user may give these if the file lacks them
_SETTINGS = ("catch_equation", "plus_group", "last_year", "units")  # the rest are matrices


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
        stand_ins: The M or the maturity of the file's projection, for a past that has none.
        remarks: What the reader assumed about an argument of `Stock`, by the argument's name. It
            becomes a warning unless the user gives that argument.
        traits: What the format says about the matrices.
        published: What the file says about the advice that was given with it.
        object_name: The `stock.object` that a study of the file needs, if it needs one.
        read_indices: Gives the file's own indices and their place. Only a cohort analysis asks.
    """

    path: Path
    parts: list[MatrixPart]
    hint: str
    stated_arguments: Mapping[str, object] = field(default_factory=dict)
    yearly_tables: list[YearlyTable] = field(default_factory=list)
    stand_ins: list[MatrixPart] = field(default_factory=list)
    remarks: Mapping[str, str] = field(default_factory=dict)
    traits: FormatTraits = PLAIN_MATRICES
    published: PublishedAdvice = field(default_factory=PublishedAdvice)
    object_name: str | None = None
    read_indices: Callable[[], tuple[pd.DataFrame, str]] | None = None

    def stock(self, options: Mapping[str, object], *, has_replicates: bool = False) -> Stock:
        """Make the checked stock, and set it against the file's own totals.

        `options` are the user's arguments of `Stock`. Those that are not None come before what
        the file states. `has_replicates` is whether the caller is going to add some.
        """
        given = _without_none(options)
        matrices, stand_ins = self._with_stand_ins(given)
        self._check_complete(_NEEDED, matrices, given)
        has_equation = "catch_equation" in given or "catch_equation" in self.stated_arguments
        if "catch" not in matrices and not has_equation and not self.traits.is_model_fit:
            raise self._missing("catch", other_key="catch_equation")
        given_units = _without_none(asdict(Units.of(given.get("units"))))
        arguments: dict[str, Any] = {**self._from_headings(), **self.stated_arguments, **matrices}
        for name, factor in self._catch_factors().items():
            arguments[name] = _converted(arguments[name], factor)
        arguments |= given
        arguments["units"] = asdict(self._stated_units) | given_units
        settings = {key: arguments.pop(key) for key in _SETTINGS if key in arguments}
        with self._placing_errors(matrices, given):
            stock = build_stock(arguments, **settings, traits=self.traits)
        for key, remark in self.remarks.items():
            if key not in given and not (key == "replicates" and has_replicates):
                warn(remark)
        if "natural_mortality" in stand_ins:
            warn(
                "The file gives M only among the parameters of its projection, and that M is used "
                "for the past too. stock.natural_mortality sets it."
            )

        totals = read_totals(
            self.yearly_tables, stock.recruit_age, self._usual_mark, self._stated_units.numbers
        )
        has_shares = any(name in arguments for name in BEFORE_SPAWNING)
        has_past_maturity = "maturity" not in stand_ins
        return stock_of(
            with_stated_totals(
                stock, totals, has_shares=has_shares, has_past_maturity=has_past_maturity
            )
        )

    @property
    def has_results(self) -> bool:
        """Whether it has any numbers or F, and not only the data to estimate them from."""
        return any(part.name in _RESULTS for part in self.parts)

    def catch_data(
        self, options: Mapping[str, object], indices: pd.DataFrame | None, place: str | Path | None
    ) -> CatchData:
        """Make the checked data of a cohort analysis. Any numbers and F in the file are not read.

        `options` are as for `stock`, and `place` is that of the indices.
        """
        inputs = replace(self, parts=[part for part in self.parts if part.name not in _RESULTS])
        return inputs._catch_data(_without_none(options), indices, place)

    def _catch_data(
        self, given: dict[str, object], indices: pd.DataFrame | None, place: str | Path | None
    ) -> CatchData:
        matrices, stand_ins = self._with_stand_ins(given)
        self._check_complete(_NEEDED_TO_ASSESS, matrices, given)
        for name in stand_ins:
            warn(
                f"The file gives the {in_words(name)} only for its projection, and that is used "
                f"for the past too. stock.{name} sets it."
            )
        for name, factor in self._catch_factors().items():
            matrices[name] = _converted(matrices[name], factor)
        arguments: dict[str, object] = {**self.stated_arguments, **matrices, **given}
        settings = {key: arguments.pop(key) for key in _SETTINGS if key in arguments}
        given_units = _without_none(asdict(Units.of(settings.get("units"))))
        units = Units.of(asdict(self._units_with("catch")) | given_units)
        places = {"catch": self._first_part("catch").place} | _without_none({"indices": place})
        try:
            with self._placing_errors(matrices, given):
                data = CatchData.of(arguments, indices, units)
        except InputError as error:
            if error.key != "indices":
                raise
            raise InputError(error.problem, source=place) from None

        releases = [table for table in self.yearly_tables if table.name in RELEASES]
        totals = read_totals(releases, data.ages[0], self._usual_mark, self.unit_of("catch"))
        stated = _without_none({key: settings.get(key) for key in ("catch_equation", "plus_group")})
        return replace(data, stated=stated, released=totals.released, places=places)

    def _with_stand_ins(
        self, given: Collection[str]
    ) -> tuple[dict[str, MatrixValues], dict[str, MatrixPart]]:
        """The matrices with the stand-ins for what the user has not given, and those stand-ins."""
        stand_ins = {part.name: part for part in self.stand_ins if part.name not in given}
        matrices = self._matrices | {name: part.parse(None) for name, part in stand_ins.items()}
        return matrices, stand_ins

    @contextmanager
    def _placing_errors(self, matrices: Collection[str], given: Collection[str]) -> Iterator[None]:
        """An error in what came from the file names the place there."""
        try:
            yield
        except InputError as error:
            if error.key is not None and error.key in matrices and error.key not in given:
                place = self._first_part(error.key).place
                raise InputError(error.problem, source=place) from None
            if error.key in self.stated_arguments and error.key not in given:
                raise InputError(error.problem, error.key, self.path) from None
            raise

    def table(self, name: str) -> pd.DataFrame | None:
        """Give a matrix, if the file has it with each of its ages and years once."""
        table = self._matrices.get(name)
        if not isinstance(table, pd.DataFrame) or table.empty:
            return None
        has_labels = all(axis.dtype.kind == "i" and axis.is_unique for axis in table.axes)
        return table if has_labels else None

    def last_year_with(self, name: str) -> int | None:
        """Give the last year in which a matrix has a value, if it is given by year."""
        table = self.table(name)
        if table is None:
            return None
        has_values = (table.notna() & table.ne(NOT_OBSERVED)).any()
        return max(has_values.index[has_values].tolist(), default=None)

    def ending_in(self, last_year: int, reason: str) -> "RawAssessment":
        """Give the assessment with this default `last_year`. `reason` begins the remark on it."""
        remark = f"{reason}, so the projection starts from {last_year}. stock.last_year sets that."
        return replace(
            self,
            stated_arguments={**self.stated_arguments, "last_year": last_year},
            remarks={**self.remarks, "last_year": remark},
        )

    def with_tables(self, tables: Mapping[str, pd.DataFrame]) -> "RawAssessment":
        """Give the assessment with other values in some of its matrices."""
        parts = [
            replace(self._first_part(name), values=tables.get(name, values))
            for name, values in self._matrices.items()
        ]
        return replace(self, parts=parts)

    def unit_of(self, name: str) -> str | None:
        """Give the unit that the title of a matrix states, if it does."""
        return self._unit_by_matrix.get(name)

    def _first_part(self, name: str) -> MatrixPart:
        return next(part for part in self.parts + self.stand_ins if part.name == name)

    def _from_headings(self) -> dict[str, object]:
        """Give a plus group as an argument of `Stock`, if a heading marks the oldest age as one."""
        numbers = self.table("numbers")
        marked = {part.plus_age for part in self.parts}
        return {"plus_group": True} if numbers is not None and numbers.index.max() in marked else {}

    @cached_property
    def _usual_mark(self) -> DecimalMark | None:
        """The decimal mark of the matrices that show theirs, if they agree on one."""
        marks = {evident_mark(part.text_cells) for part in self.parts} - {None}
        return marks.pop() if len(marks) == 1 else None

    @cached_property
    def _matrices(self) -> dict[str, MatrixValues]:
        """The numbers of each matrix, with the parts of one that was wrapped joined."""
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

    def _check_complete(
        self, needed: Collection[str], matrices: Collection[str], given: Collection[str]
    ) -> None:
        """Refuse a needed matrix that both the file and the user give, or that neither does."""
        for name in needed:
            if name in matrices and name in given:
                problem = "is in the assessment already; to change its future values, use `biology`"
                raise InputError(problem, name)
            if name not in matrices and name not in given:
                raise self._missing(name, other_key=name if name in _SETTABLE else None)

    def _missing(self, name: str, other_key: str | None) -> InputError:
        """Make the error for a missing matrix. `other_key` is a setting that would do instead."""
        problem = f"found no {in_words(name)} at age; {self.hint.replace('{}', USUAL_NAMES[name])}"
        if other_key is not None:
            problem += f", or set stock.{other_key}"
        if name in _RESULTS and not self.has_results and "catch" in self._matrices:
            problem += ". To estimate them from the catch, name this path under [assessment]"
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

    @property
    def grams_per_biomass(self) -> float | None:
        """The unit of numbers x weight, if the titles of both give theirs."""
        return self._grams_with("numbers")

    def _grams_with(self, counts: str) -> float | None:
        numbers = self.unit_of(counts)
        weight = self.unit_of("weight")
        return None if numbers is None or weight is None else NUMBERS[numbers] * GRAMS[weight]

    @property
    def _stated_units(self) -> Units:
        return self._units_with("numbers")

    def _units_with(self, counts: str) -> Units:
        """The results' units, from the titles of the weights and of the "numbers" or "catch"."""
        grams = self._grams_with(counts)
        return Units(self.unit_of(counts), None if grams is None else _unit_of_mass(grams))


def _converted(values: Any, factor: float) -> MatrixValues:
    """Bring a catch or its weights to another unit, but not the marks of what was not observed."""
    if isinstance(values, pd.DataFrame):
        return values.mask(values == NOT_OBSERVED) * factor
    return values * factor


def _unit_of_mass(grams: float) -> str:
    """Name the unit that has this many grams, such as "thousand t" or "10 t"."""
    for unit, size in GRAMS.items():
        if size == grams:
            return unit
    return f"{grams / GRAMS['t']:,g} t"


def _without_none(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}
