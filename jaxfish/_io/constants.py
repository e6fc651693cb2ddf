"""A trait that is given once: one number, or its values at age."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxfish._base.errors import InputError
from jaxfish._io import cells
from jaxfish._io.cells import Mark, Row, Sheet
from jaxfish._io.tables import label, run_of


@dataclass(frozen=True)
class Constant:
    sheet: Sheet
    rows: list[Row]
    cells: list[str]
    ages: list[int] | None = None

    def frame(self, mark: Mark | None = None) -> pd.Series | np.ndarray | float:
        mark, place = cells.decimal_mark(self.cells, self.sheet, mark), f"from line {self.rows[0].line}"
        values = np.array([cells.value(cell, mark, place, self.sheet.source) for cell in self.cells])
        return pd.Series(values, self.ages) if self.ages else values if len(values) > 1 else float(values[0])


def find_constant(sheet: Sheet) -> Constant | None:
    """One number, a row or column of them, or such a row or column beside its ages. None if there is more."""
    rows = [row for row in sheet.rows if any(map(_is_figure, row.cells))]
    grid = [_figures(row) for row in rows]
    if len(grid) > 2 and len(grid[0]) == 1 and len(grid[1]) == 2:  # one year as the heading of a column
        rows, grid = rows[1:], grid[1:]
    if len(grid) == 2 and len(grid[1]) == len(grid[0]) + 1 and (label(grid[1][0]) or 0) >= 1000:  # or of a row
        grid[1] = grid[1][1:]
    if len({len(line) for line in grid}) != 1:
        return None
    readings = []
    for lines in (grid, [list(column) for column in zip(*grid, strict=True)]):
        ages = run_of(lines[0])
        if len(lines) == 2 and not ages and len(lines[1]) > 2:
            lines, ages = lines[::-1], run_of(lines[1])
        if len(lines) == 1 and ages in ([], [0, 1]):  # a longer run is headings without their values
            return Constant(sheet, rows, lines[0])
        if len(lines) == 2 and ages and ages[0] < 1000:
            readings.append(Constant(sheet, rows, lines[1], ages))
    if len(readings) == 2 and readings[0] != readings[1]:
        problem = f"line {rows[0].line}: the ages may be the first row or the first column; give only the values"
        raise InputError(problem, source=sheet.source)
    return readings[0] if readings else None


def _figures(row: Row) -> list[str]:
    """From its first figure to its last."""
    places = [at for at, cell in enumerate(row.cells) if _is_figure(cell)]
    return row.cells[places[0] : places[-1] + 1]


def _is_figure(cell: str) -> bool:
    return cells.is_number(cell) or label(cell) is not None
