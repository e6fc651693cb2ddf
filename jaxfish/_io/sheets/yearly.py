"""Finds the tables that give a total, or the hatchery fish, by year.

Such a table has its years either across, as the headings of its columns, or down its side.
`totals.py` says what the tables mean.
"""

import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pandas as pd

from jaxfish._base import limits
from jaxfish._base.errors import InputError, warn
from jaxfish._io.sheets.cells import Row, Sheet
from jaxfish._io.sheets.headings import (
    AGE_HEADINGS,
    YEAR_HEADINGS,
    find_column,
    parse_label,
    parse_year,
    without_unit,
)
from jaxfish._io.sheets.names import total_named
from jaxfish._io.sheets.numerals import DecimalMark, is_number
from jaxfish._io.sheets.sections import split_into_sections
from jaxfish._io.sheets.tables import TextTable

RELEASES = ("released", "all_released", "release_survival")

# Under these titles, an SSB is not the assessment's own.
_OTHER_SERIES = re.compile(r"index|indices|survey|retro|指標|指数|レトロ")
# The headings of an estimate, as opposed to those of its interval.
_ESTIMATE_HEADINGS = ("estimate", "value", "mean", "median", "total", "計", "合計")
_FIRST_CELLS = 5  # of a row, which show at little cost that most rows are no rows of years


@dataclass(frozen=True)
class YearlyTable:
    """A table of one quantity, with the years along one edge.

    Attributes:
        name: The quantity: "ssb", "catch" or one of `RELEASES`.
        values: Cells that are still text, or numbers.
        place: How messages name the table.
        title: Its title in the file, which may give the unit.
    """

    name: str
    values: TextTable | pd.DataFrame
    place: str
    title: str = ""

    def by_year(self, usual_mark: DecimalMark | None) -> pd.DataFrame:
        """Give the numbers, with a column for each year. `usual_mark` is that of the matrices."""
        frame = self.values.parse(usual_mark) if isinstance(self.values, TextTable) else self.values
        has_years_across = all(parse_year(str(heading)) for heading in frame.columns)
        return frame if has_years_across else frame.T


@contextmanager
def tolerating_bad_total(name: str) -> Iterator[None]:
    """Turn an input error in the block into a warning, if the quantity `name` is a total.

    A total is only a check, so one that cannot be read refuses no file. The releases are data, and
    their errors stand.
    """
    try:
        yield
    except InputError as error:
        if name in RELEASES:
            raise
        total = "SSB" if name == "ssb" else "total catch"
        warn(f"The file's own {total} is not checked against ours: {error}")


def find_yearly_tables(sheet: Sheet) -> list[YearlyTable]:
    """Find the tables that are named by a title, by the start of a row, or by a column heading."""
    tables: list[YearlyTable] = []
    for block in _find_blocks_with_years_across(sheet):
        tables += block.tables()
    tables += _find_tables_with_years_down(sheet)
    return tables


@dataclass(frozen=True)
class _YearsAcross:
    """A row of years, with the title above it and the rows of numbers below it."""

    sheet: Sheet
    title: str
    header: Row
    rows: list[Row]

    def tables(self) -> list[YearlyTable]:
        """Give the totals or releases that the block's title, corner or rows name."""
        years = self._years_by_column()
        first_column = min(years)
        title = self.title
        corner = _text_before(self.header, first_column)
        if not total_named(title) and total_named(corner):
            title = corner
        name = total_named(title)

        if name in RELEASES:
            filled = [row for row in self.rows if any(is_number(row[column]) for column in years)]
            return [self._table(name, title, filled, years)] if filled else []
        if _OTHER_SERIES.search(title):
            return []
        named_rows = self._named_rows(years)
        if named_rows or name is None:
            return named_rows
        rows_at_age = [row for row in self.rows if _age_before(row, first_column) is not None]
        return [self._table(name, title, rows_at_age or self.rows[:1], years)]

    def _years_by_column(self) -> dict[int, int]:
        headings = self.header.cells
        starts_with_year = parse_year(headings[0]) is not None
        if starts_with_year and len(self.rows[0].cells) > len(headings):  # R writes no corner cell
            headings = ["", *headings]
        years = map(parse_year, headings)
        return {column: year for column, year in enumerate(years) if year is not None}

    def _named_rows(self, years: dict[int, int]) -> list[YearlyTable]:
        """Make a table of each row that begins with the name of a quantity."""
        first_column = min(years)
        tables = []
        for row in self.rows:
            title = _text_before(row, first_column)
            name = total_named(title)
            if name is not None:
                tables.append(self._table(name, title, [row], years))
        return tables

    def _table(self, name: str, title: str, rows: list[Row], years: dict[int, int]) -> YearlyTable:
        """Make a table of these rows. A row that has no age goes by the name of the quantity."""
        first_column = min(years)
        ages = [_age_before(row, first_column) for row in rows]
        index = [name if age is None else age for age in ages]
        place = f"{self.sheet.source}, from line {rows[0].line}"
        return YearlyTable(name, TextTable(self.sheet, rows, index, years), place, title)


def _text_before(row: Row, column: int) -> str:
    return " ".join(row.cells[:column])


def _age_before(row: Row, column: int) -> int | None:
    return parse_label(row[column - 1]) if column > 0 else None


def _find_blocks_with_years_across(sheet: Sheet) -> Iterator[_YearsAcross]:
    """Yield a block for each row of years. It ends at the next such row, or at any text."""
    title = sheet.name
    for section in split_into_sections(sheet.rows, _is_text):
        for row in section.text:
            if total_named(row.text) or not total_named(title):  # a subtitle hides no name
                title = row.text
        blocks = _split_at_years(sheet, title, section.body)
        yield from (block for block in blocks if block.rows)
        if blocks and blocks[-1].rows:
            title = ""  # it has served its table


def _split_at_years(sheet: Sheet, title: str, body: list[Row]) -> list[_YearsAcross]:
    """Split the rows below a title at each row of years, and drop those above the first."""
    starts = [position for position, row in enumerate(body) if _is_row_of_years(row)]
    return [
        _YearsAcross(sheet, title, header=body[start], rows=body[start + 1 : end])
        for start, end in itertools.pairwise([*starts, len(body)])
    ]


def _is_text(row: Row) -> bool:
    """Tell whether a row is a title or a note. A row of years is neither, even as X1990, X1991."""
    is_note = row[0].startswith("#") or not any(map(is_number, row.cells))
    return is_note and not _is_row_of_years(row)


def _is_row_of_years(row: Row) -> bool:
    """Tell whether the years in a row begin early in it, and have no gap and no repeat."""
    first_years = _years_in(row.cells[:_FIRST_CELLS])
    if len(first_years) < 2 or max(first_years) - min(first_years) >= limits.ASSESSED_YEARS:
        return False
    years = _years_in(row.cells)
    return len(set(years)) == len(years) == max(years) - min(years) + 1


def _years_in(cells: list[str]) -> list[int]:
    return [year for year in map(parse_year, cells) if year is not None]


def _find_tables_with_years_down(sheet: Sheet) -> Iterator[YearlyTable]:
    """Yield a table for each column of a total or of releases beside a column `year`."""
    title = sheet.name
    for position, row in enumerate(sheet.rows):
        if is_number(row[0]) or is_number(row[1]):
            continue
        side = find_column(row.cells, YEAR_HEADINGS)
        if side is None or _OTHER_SERIES.search(title):
            title = row.text
            continue
        names = _name_columns(row, side, title)
        if not names:
            continue
        body = _leading_rows_with_years(sheet.rows[position + 1 :], side)
        years = _years_in([body_row[side] for body_row in body])
        is_long_table = len(set(years)) < len(years)  # which has its own reader
        if not body or is_long_table:
            continue
        for column, name in names.items():
            heading = row[column]
            table = TextTable(sheet, body, years, {column: heading})
            yield YearlyTable(name, table, f"{sheet.source}, '{heading}'", f"{heading} {title}")


def _name_columns(header: Row, side: int, title: str) -> dict[int, str]:
    """Give the quantity in each column that has one, by the position of the column.

    The headings name the quantities. If none does, the title may name that of one column.
    """
    by_heading = map(total_named, header.cells)
    names = {column: name for column, name in enumerate(by_heading) if name is not None}
    if names:
        return names
    name = total_named(title)
    column = _estimate_column(header, side)
    if name is None or column is None:
        return {}
    return {column: name}


def _estimate_column(header: Row, side: int) -> int | None:
    """Find the only column beside the years and ages, or else the first that is an estimate."""
    others = [
        column
        for column, heading in enumerate(header.cells)
        if heading and column != side and heading not in AGE_HEADINGS
    ]
    if len(others) == 1:
        return others[0]
    return find_column(map(without_unit, header.cells), _ESTIMATE_HEADINGS)


def _leading_rows_with_years(below: list[Row], side: int) -> list[Row]:
    """Take the rows below a header, after any row of units, for as long as they have a year."""

    def has_year(row: Row) -> bool:
        return parse_year(row[side]) is not None

    if below and not has_year(below[0]) and not any(map(is_number, below[0].cells)):
        below = below[1:]
    return list(itertools.takewhile(has_year, below))
