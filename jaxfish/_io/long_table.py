"""A table with a row for each year and age: with a column for each matrix, or with a name and a value."""

import re

import pandas as pd

from jaxfish._base import limits
from jaxfish._base.errors import InputError
from jaxfish._io.assessment import Part
from jaxfish._io.cells import Mark, Row, Sheet
from jaxfish._io.names import matrix_named
from jaxfish._io.tables import AGE, YEAR, Table, label, table_below

_VARIABLE, _VALUE = ("variable", "slot", "stat", "quantity", "name", "項目"), ("value", "data", "値")


def find_long_table(sheet: Sheet) -> list[Part]:
    """Nothing, if the sheet has no such headings."""
    for number, header in enumerate(sheet.rows[:100]):
        words = [re.sub(r"\s*[(\[].*", "", cell) for cell in header.cells]
        year, age, variable, value = (
            next((at for at, word in enumerate(words) if word in kind), None) for kind in (YEAR, AGE, _VARIABLE, _VALUE)
        )
        columns = {at: name for at, cell in enumerate(header.cells) if (name := matrix_named(cell))}
        if year is None or age is None or not (columns or (variable is not None and value is not None)):
            continue
        below = sheet.rows[number + 1 :]
        if variable is None or value is None:
            found = [(name, header[at], at, below) for at, name in columns.items()]
        else:
            names = {word: matrix_named(word) for word in dict.fromkeys(row[variable] for row in below)}
            by_age = [row for row in below if row[age] != "all"]  # FLR lists totals among its values at age
            found = [
                (name, word, value, [r for r in by_age if r[variable] == word]) for word, name in names.items() if name
            ]
        return [
            Part(
                name,
                _matrix(table_below(sheet, rows, year, {at: title}, len(words)), age),
                f"{sheet.source}, '{title}'",
                title,
            )
            for name, title, at, rows in found
            if rows
        ]
    return []


class _Pivoted(Table):
    """Its rows are the long table's, and its index their years and ages."""

    def frame(self, mark: Mark | None = None) -> pd.DataFrame:
        return super().frame(mark).iloc[:, 0].set_axis(pd.MultiIndex.from_tuples(self.index)).unstack(0)


def _matrix(table: Table, column: int) -> Table:
    lines: dict[tuple[int, int], Row] = {}
    for year, row in zip(table.index, table.rows, strict=True):
        if (age := label(row[column])) is None or age > limits.AGES:
            raise InputError(f"line {row.line}: found '{row[column]}', expected an age", source=table.sheet.source)
        if (earlier := lines.setdefault((year, age), row)) is not row:
            problem = f"line {row.line}: found age {age} of {year} again, after line {earlier.line}"
            raise InputError(f"{problem}; expected one stock and one fleet", source=table.sheet.source)
    return _Pivoted(table.sheet, table.rows, list(lines), table.columns)
