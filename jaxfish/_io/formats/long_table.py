"""A table with a row for each year and age: with a column for each matrix, or with a name and a value."""

import itertools
import random
from collections import defaultdict
from dataclasses import dataclass

import pandas as pd

from jaxfish._base import limits
from jaxfish._base.errors import InputError
from jaxfish._io.assessment import Part
from jaxfish._io.cells import Delimited, Mark, Row, Sheet
from jaxfish._io.large import check_large_tables, is_prose, neither_assessment_nor_series
from jaxfish._io.names import matrix_named, total_named
from jaxfish._io.tables import AGE, YEAR, Table, label, table_below, without_unit
from jaxfish._io.yearly_tables import Yearly, reading_yearly

_VARIABLE, _VALUE = ("variable", "slot", "stat", "quantity", "name", "項目"), ("value", "data", "値")
_HEADER_ROWS = 100  # among which the headings are sought
_SAMPLED_LINES = 20_000  # of a large table: twenty for each year that it may have


@dataclass(frozen=True)
class _Header:
    """The row of headings, and the positions of the columns that matter."""

    row: Row
    year: int
    age: int
    variable: int | None
    value: int | None
    matrices: dict[int, str]

    @classmethod
    def of(cls, row: Row) -> "_Header | None":
        headings = {cell: without_unit(cell) for cell in set(row.cells)}

        def position(names: tuple[str, ...]) -> int | None:
            return min((row.cells.index(cell) for cell, word in headings.items() if word in names), default=None)

        year, age = position(YEAR), position(AGE)
        if year is None or age is None:
            return None
        variable, value = position(_VARIABLE), position(_VALUE)
        names = {cell: matrix_named(cell) for cell in headings}
        matrices = {at: name for at, cell in enumerate(row.cells) if (name := names[cell])}
        if not matrices and (variable is None or value is None):
            return None
        return cls(row, year, age, variable, value, matrices)

    def parts(self, sheet: Sheet, below: list[Row]) -> list[Part]:
        """The matrices in these rows."""

        def part(name: str, title: str, column: int, rows: list[Row]) -> Part:
            table = table_below(sheet, rows, self.year, {column: title}, len(self.row.cells))
            return Part(name, _matrix(table, self.age), f"{sheet.source}, '{title}'", title)

        if self.variable is None or self.value is None:
            return [part(name, self.row[at], at, below) for at, name in self.matrices.items() if below]
        by_variable = defaultdict(list)
        for row in below:
            if row[self.age] != "all":  # FLR lists totals among its values at age
                by_variable[row[self.variable]].append(row)
        names = {word: matrix_named(word) for word in by_variable}
        return [part(name, word, self.value, by_variable[word]) for word, name in names.items() if name]

    def totals(self, sheet: Sheet, below: list[Row]) -> list[Yearly]:
        """The SSB, the catch in weight and the releases, at age or in one row a year."""
        if self.variable is None or self.value is None:
            found = [(title, at, below) for at, title in enumerate(self.row.cells) if total_named(title)]
        else:
            titles = filter(total_named, dict.fromkeys(row[self.variable] for row in below))
            found = [(title, self.value, [row for row in below if row[self.variable] == title]) for title in titles]
        totals = []
        for title, column, rows in found:
            name = str(total_named(title))
            with reading_yearly(name):
                table = table_below(sheet, rows, self.year, {column: title}, len(self.row.cells))
                is_at_age = len(set(table.index)) < len(table.index)
                table = _matrix(table, self.age) if is_at_age else table
                totals.append(Yearly(name, table, f"{sheet.source}, '{title}'", title))
        return totals


def _header_and_rows(sheet: Sheet) -> tuple[_Header, list[Row]] | None:
    for number, row in enumerate(sheet.rows[:_HEADER_ROWS]):
        header = _Header.of(row)
        if header is not None:
            return header, sheet.rows[number + 1 :]
    return None


def find_long_table(sheet: Sheet) -> list[Part]:
    """Nothing, if the sheet has no such headings."""
    found = _header_and_rows(sheet)
    return [] if found is None else found[0].parts(sheet, found[1])


def find_long_totals(sheet: Sheet) -> list[Yearly]:
    found = _header_and_rows(sheet)
    return [] if found is None else found[0].totals(sheet, found[1])


def check_large_text(text: Delimited) -> None:
    """Refuse a large text that cannot be an assessment or a series, without splitting all of it into cells."""
    has_axes = all(any(word in text.text for word in words) for words in (YEAR, AGE))
    rows = itertools.islice(text.rows(), _HEADER_ROWS if has_axes else 0)
    header = next(filter(None, map(_Header.of, rows)), None)
    if header is None:
        check_large_tables(text)
    else:
        _check_sample(text, header)


def _check_sample(text: Delimited, header: _Header) -> None:
    """Read a sample of a long table's lines. Too many years, or an age twice, in those is so in the whole."""
    lines = text.text.split("\n")
    numbers = range(header.row.line + 1, len(lines) + 1)
    is_whole_rows = '"' not in text.text or len(text.outline) == len(lines)  # a quoted cell may span several lines
    count = min(len(numbers), _SAMPLED_LINES) if is_whole_rows else 0
    drawn = random.Random(0).sample(numbers, count)  # even steps could fall in with the table's own period
    sample = [Row(number, text.cells_of(lines[number - 1])) for number in sorted(drawn)]
    sample = [row for row in sample if row[header.year][:1].isdigit() or label(row[header.year]) is not None]
    if header.parts(Sheet(text.source, sample, text.delimiter), sample):
        return
    if is_prose(text):  # whose words may well include year, age and catch
        raise neither_assessment_nor_series(text)
    if not _names_a_matrix(text, header):
        check_large_tables(text)


def _names_a_matrix(text: Delimited, header: _Header) -> bool:
    """Whether a heading or a row anywhere names one. A sample can miss a few matrices among many other rows."""
    if header.variable is None or header.value is None:
        return True
    words = {Row(0, text.cells_of(line))[header.variable] for line in set(text.outline)}
    return any(map(matrix_named, words))


class _Pivoted(Table):
    """Its rows are the long table's, and its index their years and ages."""

    def frame(self, mark: Mark | None = None) -> pd.DataFrame:
        return super().frame(mark).iloc[:, 0].set_axis(pd.MultiIndex.from_tuples(self.index)).unstack(0)


def _matrix(table: Table, column: int) -> Table:
    if len(set(table.index)) > limits.ASSESSED_YEARS:
        problem = f"found more than {limits.ASSESSED_YEARS:,} years, from {min(table.index)} to {max(table.index)}"
        raise InputError(f"{problem}; expected at most {limits.ASSESSED_YEARS:,}", source=table.sheet.source)
    lines: dict[tuple[int, int], Row] = {}
    for year, row in zip(table.index, table.rows, strict=True):
        if (age := label(row[column])) is None or age > limits.AGES:
            raise InputError(f"line {row.line}: found '{row[column]}', expected an age", source=table.sheet.source)
        if (earlier := lines.setdefault((year, age), row)) is not row:
            problem = f"line {row.line}: found age {age} of {year} again, after line {earlier.line}"
            raise InputError(f"{problem}; expected one stock and one fleet", source=table.sheet.source)
    return _Pivoted(table.sheet, table.rows, list(lines), table.columns)
