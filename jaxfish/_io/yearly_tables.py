"""Finds the tables that give a total, or the hatchery fish, by year. `totals.py` says what they mean."""

import itertools
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from jaxfish._base.errors import InputError, warn
from jaxfish._io import cells
from jaxfish._io.cells import Mark, Row, Sheet, read_sheet
from jaxfish._io.large import check_large_matrix
from jaxfish._io.names import total_named
from jaxfish._io.tables import AGE, YEAR, Table, label, without_unit

RELEASES = ("released", "all_released", "release_survival")
_OTHER_SERIES = re.compile(r"index|indices|survey|retro|指標|指数|レトロ")  # titles under which an SSB is another thing
_ESTIMATES = ("estimate", "value", "mean", "median", "total", "計", "合計")  # headings, beside those of an interval


@dataclass(frozen=True)
class Yearly:
    """A table of one quantity, with the years along one side."""

    name: str
    values: Table | pd.DataFrame  # cells that are still text, or numbers
    place: str  # for messages
    title: str = ""  # which may give the unit

    def by_year(self, mark: Mark | None) -> pd.DataFrame:
        """With the years in its columns. `mark` is the decimal mark of the matrices."""
        frame = self.values.frame(mark) if isinstance(self.values, Table) else self.values
        return frame if all(_year(str(column)) for column in frame.columns) else frame.T


@contextmanager
def reading_yearly(name: str) -> Iterator[None]:
    """A total is only a check, so one that cannot be read refuses no file. The releases are data, and do."""
    try:
        yield
    except InputError as error:
        if name in RELEASES:
            raise
        warn(f"The file's own {'SSB' if name == 'ssb' else 'total catch'} is not checked against ours: {error}")


def find_yearly_tables(sheet: Sheet) -> list[Yearly]:
    """Those that are named by a title, by the start of their row, or by the heading of their column."""
    return [*_with_years_across(sheet), *_with_years_down(sheet)]


def read_yearly_file(path: Path) -> list[Yearly]:
    """Of a file that is named for a total or for the releases, or is a summary of the assessment."""
    name = total_named(path.stem)
    with reading_yearly(name or "ssb"):
        tables = find_yearly_tables(replace(read_sheet(path, check_large_matrix), name=path.stem))
        if name is not None and not tables:
            warn(
                f"{path.name} is not used. It needs figures under a row of years; or the column `year`, with one other "
                f"column or with one that is named `{path.stem}`."
            )
        return tables
    return []


def _with_years_across(sheet: Sheet) -> Iterator[Yearly]:
    for title, header, rows in _blocks(sheet):
        years = {at: year for at, cell in enumerate(header.cells) if (year := _year(cell)) is not None}
        if min(years) == 0 and len(rows[0].cells) > len(header.cells):  # R writes no corner cell
            years = {at + 1: year for at, year in years.items()}
        first = min(years)
        if not total_named(title) and total_named(_side(header, first)):
            title = _side(header, first)
        name = total_named(title)
        if name in RELEASES:
            with_figures = [row for row in rows if any(cells.is_number(row[at]) for at in years)]
            if with_figures:
                yield _across(sheet, name, title, with_figures, years)
        elif not _OTHER_SERIES.search(title):
            named = [(own, row) for row in rows if (own := total_named(_side(row, first)))]
            for own, row in named:
                yield _across(sheet, own, _side(row, first), [row], years)
            if name and not named:
                by_age = [row for row in rows if first and label(row[first - 1]) is not None]
                yield _across(sheet, name, title, by_age or rows[:1], years)


def _side(row: Row, first: int) -> str:
    """The text before the first year's column."""
    return " ".join(row.cells[:first])


def _blocks(sheet: Sheet) -> Iterator[tuple[str, Row, list[Row]]]:
    """Each row of years, with the title above it and the rows of figures below it."""
    title, header = sheet.name, None
    rows: list[Row] = []
    for row in [*sheet.rows, Row(0, [])]:
        is_header = _is_row_of_years(row)
        is_title = not is_header and (row[0].startswith("#") or not any(map(cells.is_number, row.cells)))
        if is_header or is_title:
            if header is not None and rows:
                yield title, header, rows
                title = title if is_header else ""
            header, rows = (row if is_header else None), []
            if is_title and (total_named(text := " ".join(row.cells)) or not total_named(title)):
                title = text
        elif header is not None:
            rows.append(row)


def _is_row_of_years(row: Row) -> bool:
    years = [year for year in map(_year, row.cells[:5]) if year is not None]
    if len(years) < 2 or abs(years[1] - years[0]) != 1:
        return False
    years = [year for year in map(_year, row.cells) if year is not None]
    return max(years) - min(years) == len(set(years)) - 1 == len(years) - 1


def _year(cell: str) -> int | None:
    number = label(cell)
    return number if number is not None and number >= 1000 else None


def _across(sheet: Sheet, name: str, title: str, rows: list[Row], years: Mapping[int, int]) -> Yearly:
    side = min(years) - 1
    ages = [label(row[side]) if side >= 0 else None for row in rows]
    index = [name if age is None else age for age in ages]
    return Yearly(name, Table(sheet, rows, index, dict(years)), f"{sheet.source}, from line {rows[0].line}", title)


def _with_years_down(sheet: Sheet) -> Iterator[Yearly]:
    title = sheet.name
    for number, header in enumerate(sheet.rows):
        if cells.is_number(header[0]) or cells.is_number(header[1]):
            continue
        side = next((at for at, cell in enumerate(header.cells) if cell in YEAR), None)
        if side is None or _OTHER_SERIES.search(title):
            title = " ".join(header.cells)
            continue
        names = _named_columns(header, side, title)
        rows = _rows_of_years(sheet.rows[number + 1 :], side) if names else []
        years = [_year(row[side]) for row in rows]
        if not rows or len(set(years)) < len(years):  # a long table has several rows a year, and its own reader
            continue
        for at, name in names.items():
            table = Table(sheet, rows, years, {at: header[at]})
            yield Yearly(name, table, f"{sheet.source}, '{header[at]}'", f"{header[at]} {title}")


def _named_columns(header: Row, side: int, title: str) -> dict[int, str]:
    """By their headings; or else the title names the estimate, or the only column beside the years."""
    names = {at: name for at, cell in enumerate(header.cells) if (name := total_named(cell))}
    others = [at for at, cell in enumerate(header.cells) if cell and at != side and cell not in AGE]
    estimates = others if len(others) == 1 else [at for at in others if without_unit(header[at]) in _ESTIMATES]
    if not names and estimates and (name := total_named(title)) is not None:
        return {estimates[0]: name}
    return names


def _rows_of_years(rows: list[Row], side: int) -> list[Row]:
    """Those that follow the headings, after any row of units."""
    has_units = bool(rows) and _year(rows[0][side]) is None and not any(map(cells.is_number, rows[0].cells))
    return list(itertools.takewhile(lambda row: _year(row[side]) is not None, rows[has_units:]))
