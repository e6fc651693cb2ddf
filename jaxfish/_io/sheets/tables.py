"""Finds the table in a sheet, among titles, notes and totals.

A table's header is its row of column headings. Its side is the column that gives each row's age or
year.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base import limits
from jaxfish._base.errors import InputError
from jaxfish._base.years import EARLIEST_YEAR
from jaxfish._io.sheets.cells import Row, Sheet
from jaxfish._io.sheets.headings import (
    AXIS_HEADINGS,
    YEAR_HEADINGS,
    find_column,
    is_derived,
    is_total,
    parse_label,
    parse_year,
    plus_age_among,
    without_unit,
)
from jaxfish._io.sheets.numerals import DecimalMark, is_empty, is_number, read_number

WITHIN_LIMITS = f"at most {limits.AGES} ages and {limits.ASSESSED_YEARS:,} years"

_BARE_NUMBERS = re.compile(r"[\d.e+\-\n]*")  # one to a line
_CORNERS = ("年齢\\年", "年齢/年", "age\\year", "age/year")
_PARTS_BY_HEADING = {
    "season": "seasons",
    "step": "seasons",
    "quarter": "seasons",
    "area": "areas",
}


@dataclass(frozen=True)
class TextTable:
    """A table whose cells are still text, because its decimal mark may depend on other tables.

    Attributes:
        sheet: The sheet that holds it.
        rows: The rows that hold its values.
        index: What each of those rows stands for: as a rule an age or a year.
        columns: The heading of each column of values, by the position of that column.
        plus_age: The age whose heading marks a plus group, if any does.
    """

    sheet: Sheet
    rows: list[Row]
    index: list[Any]
    columns: Mapping[int, int | str]
    plus_age: int | None = None

    @property
    def cells(self) -> list[str]:
        """The cells that hold its values, row by row."""
        return [row[column] for row in self.rows for column in self.columns]

    def parse(self, usual_mark: DecimalMark | None = None) -> pd.DataFrame:
        """Read the numbers. `usual_mark` is the decimal mark, if the cells leave that open."""
        cells, mark = self.sheet.with_one_mark(self.cells, usual_mark)
        values = _parse_all_at_once(cells) if mark == "." else None
        if values is None:
            values = self._parse_one_by_one(iter(cells), mark)
        grid = values.reshape(len(self.rows), -1)
        return pd.DataFrame(grid, index=list(self.index), columns=list(self.columns.values()))

    def _parse_one_by_one(self, cells: Iterator[str], mark: DecimalMark) -> np.ndarray:
        """Read numbers in any form, and name the first cell that is none."""
        values = []
        for key, row in zip(self.index, self.rows, strict=True):
            row_name = str(key).strip("()")  # a long table's key is a pair
            for heading in self.columns.values():
                place = f"line {row.line} ({row_name}), column {heading}"
                values.append(read_number(next(cells), mark, place, self.sheet.source))
        return np.array(values)


def _parse_all_at_once(cells: list[str]) -> np.ndarray | None:
    """Read cells quickly if each is empty or a number as NumPy writes it. Otherwise give None."""
    filled = (cell for cell in cells if not is_empty(cell))
    if _BARE_NUMBERS.fullmatch("\n".join(filled)):
        with suppress(ValueError):
            return np.array(["nan" if is_empty(cell) else cell for cell in cells], float)
    return None


def find_matrix(sheet: Sheet) -> TextTable:
    """Find the table that has years along one edge and ages along the other."""
    header, below = _split_at_labels(sheet)
    _refuse_parts_of_stock(header, below, sheet)
    side = find_column(header.cells, AXIS_HEADINGS + _CORNERS)
    if side is None and parse_label(header[0]) is not None:  # R writes no corner cell
        if max(len(row.cells) for row in below) != len(header.cells) + 1:
            problem = f"line {header.line}: expected years above, and ages in the first column"
            raise InputError(problem, source=sheet.source)
        header = Row(header.line, ["", *header.cells])
    labels = _labels_by_column(header)
    first_column = min(labels)
    if side is None:
        side = first_column - 1
    for column in range(first_column, len(header.cells)):
        heading = header[column]
        is_other = is_derived(heading) or heading in _PARTS_BY_HEADING
        is_understood = column == side or column in labels or is_other
        if not is_understood and any(is_number(row[column]) for row in below):
            raise InputError(
                f"line {header.line}: found the heading '{heading}', expected a year or an age",
                source=sheet.source,
            )
    table = table_from_rows(sheet, header, _down_to_last_age(below, side), side, labels)
    headings = [*header.cells, *(row[side] for row in table.rows)]
    return replace(table, plus_age=plus_age_among(headings))


def _down_to_last_age(rows: list[Row], side: int) -> list[Row]:
    """Drop the rows of other figures that follow the plus group or the total, such as %SPR."""
    for position in reversed(range(len(rows))):
        heading = rows[position][side]
        if is_total(heading) or plus_age_among([heading]) is not None:
            return rows[: position + 1]
        if parse_label(heading) is not None or is_number(heading):
            break
    return rows


def _refuse_parts_of_stock(header: Row, below: list[Row], sheet: Sheet) -> None:
    """Refuse a matrix that has rows for each of several seasons or areas."""
    for column, heading in enumerate(header.cells):
        if heading not in _PARTS_BY_HEADING:
            continue
        count = len({row[column] for row in below} - {""})
        if count > 1:
            raise InputError(
                f"line {header.line}: the column '{heading}' gives {count} "
                f"{_PARTS_BY_HEADING[heading]}, and jaxfish projects one stock by whole years; "
                "join them into yearly matrices first",
                source=sheet.source,
            )


def _split_at_labels(sheet: Sheet) -> tuple[Row, list[Row]]:
    """Give the first row that has two or more ages or years, and the rows below it."""
    for position, header in enumerate(sheet.rows[:-1]):
        width = len(_labels_by_column(header))
        if width < 2:
            continue
        below = sheet.rows[position + 1 :]
        if max(width, len(below)) > 2 * limits.ASSESSED_YEARS:
            problem = f"found {len(below):,} rows of {width:,} values, expected {WITHIN_LIMITS}"
            raise InputError(problem, source=sheet.source)
        return header, below
    problem = "found no row of years or ages with rows of numbers below it"
    raise InputError(problem, source=sheet.source)


def _labels_by_column(header: Row) -> dict[int, int]:
    labels = map(parse_label, header.cells)
    return {column: label for column, label in enumerate(labels) if label is not None}


def ages_by_years(matrix: pd.DataFrame) -> pd.DataFrame:
    """Turn a matrix so that its ages are in the rows, whichever way it was saved."""
    has_years_in_rows = matrix.index.min() >= EARLIEST_YEAR > int(matrix.columns.max())
    return matrix.T if has_years_in_rows else matrix


def find_named_columns(sheet: Sheet, synonyms: Mapping[str, tuple[str, ...]]) -> TextTable | None:
    """Find a table with a column `year`, and take the columns that have these names or synonyms."""
    names = {word: name for name, words in synonyms.items() for word in (name, *words)}
    for position, header in enumerate(sheet.rows[:-1]):
        headings = list(map(without_unit, header.cells))
        side = find_column(headings, YEAR_HEADINGS)
        if side is None:
            continue
        columns = {column: names[word] for column, word in enumerate(headings) if word in names}
        if columns:
            return table_from_rows(sheet, header, sheet.rows[position + 1 :], side, columns)
    return None


def find_all_columns(sheet: Sheet) -> TextTable | None:
    """Find a table with a row for each year, and take every column that has a heading.

    The years are in the column `year`, or else in the first column.
    """
    for position, header in enumerate(sheet.rows[:-1]):
        headings = list(map(without_unit, header.cells))
        side = find_column(headings, YEAR_HEADINGS)
        if side is None:
            is_above_year = parse_year(sheet.rows[position + 1][0]) is not None
            if not is_above_year or parse_label(headings[0]) is not None:
                continue
            side = 0
        columns = {column: word for column, word in enumerate(headings) if word and column != side}
        if columns:
            return table_from_rows(sheet, header, sheet.rows[position + 1 :], side, columns)
    return None


def table_from_rows(
    sheet: Sheet, header: Row, below: list[Row], side: int, columns: Mapping[int, int | str]
) -> TextTable:
    """Make a table of the rows that have an age or a year at the side. Skip notes and totals.

    Args:
        sheet: The sheet that holds the rows.
        header: The row of headings.
        below: The rows below the headings.
        side: The position of the column of ages or years.
        columns: The heading of each column of values, by its position.
    """
    rows = []
    labels = []
    for row in below:
        label = parse_label(row[side])
        if label is None:
            if _is_note_or_total(row, side, columns, sheet.delimiter):
                continue
            problem = f"line {row.line}: found '{row[side]}', expected an age or a year"
            raise InputError(problem, source=sheet.source)
        check_width(row, len(header.cells), sheet)
        rows.append(row)
        labels.append(label)
    if not rows:
        raise InputError("found headings but no rows of numbers", source=sheet.source)
    return TextTable(sheet, rows, labels, columns)


def check_width(row: Row, width: int, sheet: Sheet) -> None:
    """Refuse a row whose numbers cannot be matched to this many headings."""
    is_too_long = any(map(is_number, row.cells[width:]))
    is_too_short = sheet.delimiter == " " and len(row.cells) < width  # spaces hide a gap
    if is_too_long or is_too_short:
        raise InputError(
            f"line {row.line}: found {len(row.cells)} cells under {width} headings; "
            "is a cell missing, or does a number hold the separator?",
            source=sheet.source,
        )


def _is_note_or_total(row: Row, side: int, columns: Mapping[int, object], delimiter: str) -> bool:
    """Tell whether a row that has no age or year can safely be passed over."""
    if row[0].startswith("#"):
        return True
    if any(is_derived(cell.rstrip(":")) for cell in row.cells[: side + 1]):
        return True
    if delimiter == " " and not is_number(row.cells[-1]):  # a sentence, split into its words
        return True
    return not any(is_number(row[column]) for column in columns)
