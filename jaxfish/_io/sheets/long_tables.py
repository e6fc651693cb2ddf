"""Finds a long table: one with a row for each year and age.

It has a column for each matrix; or else one column that names a variable and one for its value.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from jaxfish._base import limits
from jaxfish._base.errors import InputError
from jaxfish._io.sheets.cells import Row, Sheet
from jaxfish._io.sheets.headings import (
    AGE_HEADINGS,
    YEAR_HEADINGS,
    parse_label,
    plus_age_among,
    without_unit,
)
from jaxfish._io.sheets.names import matrix_named, total_named
from jaxfish._io.sheets.numerals import DecimalMark
from jaxfish._io.sheets.parts import MatrixPart
from jaxfish._io.sheets.tables import TextTable, table_from_rows
from jaxfish._io.sheets.yearly import YearlyTable, tolerating_bad_total

_VARIABLE_HEADINGS = ("variable", "slot", "stat", "quantity", "name", "項目")
_VALUE_HEADINGS = ("value", "data", "値")
_HEADER_ROWS = 100  # among which the headings are sought


class _VariableColumns(NamedTuple):
    """The positions of the column that names a variable, and of the column of its values."""

    name: int
    value: int


@dataclass(frozen=True)
class LongHeader:
    """The row of headings of a long table, and the positions of the columns that matter.

    `variable_columns` is None if each matrix has a column of its own.
    """

    row: Row
    year_column: int
    age_column: int
    variable_columns: _VariableColumns | None


class _LongQuantity(NamedTuple):
    """Where the values of one matrix or total lie in a long table."""

    name: str
    title: str  # as the file writes it
    column: int
    rows: list[Row]


class _LongMatrix(TextTable):
    """One matrix of a long table. It has one column, and its index is pairs of year and age."""

    def parse(self, usual_mark: DecimalMark | None = None) -> pd.DataFrame:
        """Read the numbers, and arrange them with the ages in rows and the years in columns."""
        values = super().parse(usual_mark).iloc[:, 0]
        return values.set_axis(pd.MultiIndex.from_tuples(self.index)).unstack(0)


@dataclass(frozen=True)
class LongTable:
    """The header of a long table and the rows below it."""

    sheet: Sheet
    header: LongHeader
    rows: list[Row]

    def matrices(self) -> list[MatrixPart]:
        """Give the matrices that the table names."""
        rows = self.rows
        if self.header.variable_columns is not None:  # FLR lists totals among its values at age
            rows = [row for row in rows if row[self.header.age_column] != "all"]
        if not rows:
            return []
        parts = []
        for quantity in self._quantities(rows, matrix_named):
            matrix = self._by_year_and_age(self._by_year(quantity))
            place = self._place(quantity)
            parts.append(MatrixPart(quantity.name, matrix, place, quantity.title, matrix.plus_age))
        return parts

    def totals(self) -> list[YearlyTable]:
        """Give the totals and releases that the table names, at age or in one row a year."""
        totals = []
        for quantity in self._quantities(self.rows, total_named):
            with tolerating_bad_total(quantity.name):
                table = self._by_year(quantity)
                is_at_age = len(set(table.index)) < len(table.index)
                if is_at_age:
                    table = self._by_year_and_age(table)
                place = self._place(quantity)
                totals.append(YearlyTable(quantity.name, table, place, quantity.title))
        return totals

    def _quantities(
        self, rows: list[Row], name_of: Callable[[str], str | None]
    ) -> list[_LongQuantity]:
        """Find the columns, or else the variables, whose titles `name_of` knows."""
        name_of = functools.cache(name_of)  # a very wide header repeats its headings
        quantities = []
        variable_columns = self.header.variable_columns
        if variable_columns is None:
            for column, title in enumerate(self.header.row.cells):
                if name := name_of(title):
                    quantities.append(_LongQuantity(name, title, column, rows))
            return quantities
        rows_by_title = defaultdict(list)
        for row in rows:
            rows_by_title[row[variable_columns.name]].append(row)
        for title, titled_rows in rows_by_title.items():
            if name := name_of(title):
                quantities.append(_LongQuantity(name, title, variable_columns.value, titled_rows))
        return quantities

    def _place(self, quantity: _LongQuantity) -> str:
        return f"{self.sheet.source}, '{quantity.title}'"

    def _by_year(self, quantity: _LongQuantity) -> TextTable:
        """Make a table of one column, with the year of each row as its index."""
        header = self.header
        columns = {quantity.column: quantity.title}
        return table_from_rows(self.sheet, header.row, quantity.rows, header.year_column, columns)

    def _by_year_and_age(self, by_year: TextTable) -> _LongMatrix:
        """Add each row's age to its index. Refuse too many years, and any age twice in a year."""
        source = self.sheet.source
        years = by_year.index
        if len(set(years)) > limits.ASSESSED_YEARS:
            raise InputError(
                f"found more than {limits.ASSESSED_YEARS:,} years, from {min(years)} to "
                f"{max(years)}; expected at most {limits.ASSESSED_YEARS:,}",
                source=source,
            )
        lines: dict[tuple[int, int], int] = {}
        for year, row in zip(years, by_year.rows, strict=True):
            age_cell = row[self.header.age_column]
            age = parse_label(age_cell)
            if age is None or age > limits.AGES:
                problem = f"line {row.line}: found '{age_cell}', expected an age"
                raise InputError(problem, source=source)
            if (year, age) in lines:
                raise InputError(
                    f"line {row.line}: found age {age} of {year} again, after line "
                    f"{lines[year, age]}; expected one stock and one fleet",
                    source=source,
                )
            lines[year, age] = row.line
        plus_age = plus_age_among({row[self.header.age_column] for row in by_year.rows})
        return _LongMatrix(self.sheet, by_year.rows, list(lines), by_year.columns, plus_age)


def find_long_table(sheet: Sheet) -> LongTable | None:
    """Find the long table in a sheet, if it has one."""
    header = find_long_header(sheet.rows)
    if header is None:
        return None
    first_below = sheet.rows.index(header.row) + 1
    return LongTable(sheet, header, sheet.rows[first_below:])


def find_long_header(rows: Iterable[Row]) -> LongHeader | None:
    """Find the first row that has the headings of a long table, near the top of a sheet."""
    for row in itertools.islice(rows, _HEADER_ROWS):
        header = _parse_header(row)
        if header is not None:
            return header
    return None


def _parse_header(row: Row) -> LongHeader | None:
    """Read a row as a header. It needs a year, an age, and a matrix or a variable and a value."""
    word_by_cell = {cell: without_unit(cell) for cell in set(row.cells)}

    def first_column(wanted: tuple[str, ...]) -> int | None:
        cells = [cell for cell, word in word_by_cell.items() if word in wanted]
        return min(map(row.cells.index, cells), default=None)

    year = first_column(YEAR_HEADINGS)
    age = first_column(AGE_HEADINGS)
    if year is None or age is None:
        return None
    variable = first_column(_VARIABLE_HEADINGS)
    value = first_column(_VALUE_HEADINGS)
    if variable is not None and value is not None:
        return LongHeader(row, year, age, _VariableColumns(variable, value))
    if any(map(matrix_named, word_by_cell)):
        return LongHeader(row, year, age, variable_columns=None)
    return None
