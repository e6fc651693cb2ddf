"""Finds a trait that never changes and so is given once: as one number, or as its values at age."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from jaxfish._base.errors import InputError
from jaxfish._base.years import EARLIEST_YEAR
from jaxfish._io.sheets.cells import Row, Sheet
from jaxfish._io.sheets.headings import consecutive_labels, is_number_or_label, parse_year
from jaxfish._io.sheets.numerals import DecimalMark, read_number

_CellRows: TypeAlias = list[list[str]]


@dataclass(frozen=True)
class ConstantTrait:
    """A trait that is given once, and whose cells are still text.

    Attributes:
        sheet: The sheet that holds it.
        rows: The rows that hold its ages and values.
        cells: Its values.
        ages: The age of each value, or None if the sheet gives no ages.
    """

    sheet: Sheet
    rows: list[Row]
    cells: list[str]
    ages: list[int] | None = None

    def parse(self, usual_mark: DecimalMark | None = None) -> pd.Series | np.ndarray | float:
        """Read the numbers. `usual_mark` is the decimal mark, if the cells leave that open."""
        cells, mark = self.sheet.with_one_mark(self.cells, usual_mark)
        place = f"from line {self.rows[0].line}"
        values = [read_number(cell, mark, place, self.sheet.source) for cell in cells]
        if self.ages is not None:
            return pd.Series(values, index=self.ages)
        return np.array(values) if len(values) > 1 else values[0]


def find_constant_trait(sheet: Sheet) -> ConstantTrait | None:
    """Find one number, a row or column of numbers, or such a row or column beside its ages.

    A sheet that holds more than that gives None.
    """
    rows = [row for row in sheet.rows if any(map(is_number_or_label, row.cells))]
    grid = [_without_outer_text(row) for row in rows]
    if _has_year_above_column(grid):
        rows = rows[1:]
        grid = grid[1:]
    if _has_year_before_row(grid):
        grid[1] = grid[1][1:]
    is_rectangle = len({len(line) for line in grid}) == 1
    if not is_rectangle:
        return None
    transposed = [list(column) for column in zip(*grid, strict=True)]

    for lines in (grid, transposed):
        # 0, 1 may be a maturity. Any other run is headings without their values.
        if len(lines) == 1 and consecutive_labels(lines[0]) in ([], [0, 1]):
            return ConstantTrait(sheet, rows, lines[0])

    in_rows = _beside_ages(sheet, rows, grid)
    in_columns = _beside_ages(sheet, rows, transposed)
    if in_rows and in_columns and in_rows != in_columns:
        raise InputError(
            f"line {rows[0].line}: the ages may be the first row or the first column; "
            "give only the values",
            source=sheet.source,
        )
    return in_rows or in_columns


def _without_outer_text(row: Row) -> list[str]:
    """Give the cells of a row from its first number or label to its last."""
    columns = [column for column, cell in enumerate(row.cells) if is_number_or_label(cell)]
    return row.cells[columns[0] : columns[-1] + 1]


def _has_year_above_column(grid: _CellRows) -> bool:
    """Tell whether one year stands as the heading above pairs of an age and a value."""
    return len(grid) > 2 and len(grid[0]) == 1 and len(grid[1]) == 2


def _has_year_before_row(grid: _CellRows) -> bool:
    """Tell whether a row of ages is followed by one row of values that begins with its year."""
    if len(grid) != 2:
        return False
    ages, values = grid
    return len(values) == len(ages) + 1 and parse_year(values[0]) is not None


def _beside_ages(sheet: Sheet, rows: list[Row], lines: _CellRows) -> ConstantTrait | None:
    """Read two lines of cells as ages and their values, in either order, if they can be that."""
    if len(lines) != 2:
        return None
    first, second = lines
    ages = consecutive_labels(first)
    values = second
    if not ages and len(second) > 2:
        ages = consecutive_labels(second)
        values = first
    if not ages or ages[0] >= EARLIEST_YEAR:
        return None
    return ConstantTrait(sheet, rows, values, ages)
