"""What a file gives by year beside its matrices: its own SSB and catch, and the hatchery fish among the recruits."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from jaxfish._base.errors import InputError, collecting_warnings, warn
from jaxfish._io import cells
from jaxfish._io.cells import Mark, Row, Sheet, read_sheet
from jaxfish._io.large import check_large_matrix
from jaxfish._io.names import total_named
from jaxfish._io.tables import YEAR, Table, label
from jaxfish._stock.stated import Stated

_RELEASES = ("released", "all_released", "release_survival")
_OTHER_SERIES = re.compile(r"index|indices|survey|retro|指標|指数|レトロ")  # titles under which an SSB is another thing


@dataclass(frozen=True)
class Yearly:
    """A table of one quantity. Its rows are ages, or it has only one."""

    name: str
    values: pd.DataFrame  # with the years in its columns
    place: str  # for messages


def find_yearly_tables(sheet: Sheet) -> list[Yearly]:
    """Those that are named by a title, by the start of their row, or by the heading of their column."""
    return [*_with_years_across(sheet), *_with_years_down(sheet)]


def read_yearly_file(path: Path, name: str) -> list[Yearly]:
    """Of a file that is named for a total, or for the releases."""
    tables = []
    with collecting_warnings() as problems, reading_yearly(name):
        tables = find_yearly_tables(replace(read_sheet(path, check_large_matrix), name=path.stem))
    if not problems and not any(table.values.notna().any(axis=None) for table in tables):
        problems = [f"{path.name} is not used: it has no figures under a row of years, or beside a column `year`."]
    for problem in problems:
        warn(problem)
    return tables


def stated_in(tables: Iterable[Yearly], recruit_age: int) -> Stated:
    by_name: dict[str, list[Yearly]] = {}
    for table in tables:
        by_name.setdefault(table.name, []).append(table)
    ssb, catch = (
        _unwrapped([each.values.sum(min_count=1) for each in by_name.get(name, [])]) for name in ("ssb", "catch")
    )
    releases = {name: _of_recruits(by_name[name], recruit_age) for name in _RELEASES if name in by_name}
    return Stated(ssb, catch, _released(releases, by_name))


def _unwrapped(series: list[pd.Series]) -> list[pd.Series]:
    """A wide table may be wrapped into several, each with some of the years."""
    whole: list[pd.Series] = []
    for part in series:
        if whole and whole[-1].index.intersection(part.index).empty:
            whole[-1] = pd.concat([whole[-1], part])
        else:
            whole.append(part)
    return whole


def _of_recruits(tables: list[Yearly], recruit_age: int) -> pd.Series:
    rows = []
    for table in tables:
        values = table.values
        if len(values) > 1 and recruit_age not in values.index:
            raise InputError(
                f"found {len(values)} rows, expected one, or one for age {recruit_age}", source=table.place
            )
        rows.append(values.iloc[0] if len(values) == 1 else values.loc[[recruit_age]].sum(min_count=1))
        for year, value in rows[-1][rows[-1] < 0][:1].items():
            raise InputError(f"year {year}: found {value:g}, expected a number of at least 0", source=table.place)
    return _unwrapped(rows)[0]


def _released(releases: Mapping[str, pd.Series], tables: Mapping[str, list[Yearly]]) -> pd.Series | None:
    """The released fish that lived to recruit."""
    if "released" in releases or "all_released" not in releases:
        return releases.get("released")
    released = releases["all_released"].dropna()
    survival = releases.get("release_survival", pd.Series(dtype=float)).reindex(released.index)
    for year in released.index[(released > 0) & survival.isna()][:1]:
        problem = f"found fish released in {year}, but not the share of them that lived to recruit"
        raise InputError(f"{problem}; give that too, or the numbers that did", source=tables["all_released"][0].place)
    return released * survival


def _with_years_across(sheet: Sheet) -> Iterator[Yearly]:
    for title, header, rows in _blocks(sheet):
        years = {at: year for at, cell in enumerate(header.cells) if (year := _year(cell)) is not None}
        if min(years) == 0 and len(rows[0].cells) > len(header.cells):  # R writes no corner cell
            years = {at + 1: year for at, year in years.items()}
        first = min(years)
        name = total_named(title) or total_named(" ".join(header.cells[:first]))
        if name in _RELEASES:
            yield _read(sheet, name, [row for row in rows if any(cells.is_number(row[at]) for at in years)], years)
        elif not _OTHER_SERIES.search(title):
            named = [(own, [row]) for row in rows if (own := total_named(" ".join(row.cells[:first])))]
            by_age = [row for row in rows if first and label(row[first - 1]) is not None]
            if name and not named:
                named = [(name, by_age or rows[:1])]
            for own, own_rows in named:
                with reading_yearly(own):
                    yield _read(sheet, own, own_rows, years)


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


def _read(sheet: Sheet, name: str, rows: list[Row], years: Mapping[int, int]) -> Yearly:
    side = min(years) - 1
    ages = [label(row[side]) if side >= 0 else None for row in rows]
    place = f"{sheet.source}, from line {rows[0].line}" if rows else str(sheet.source)
    values = Table(sheet, rows, ages, dict(years)).frame(_mark_of(sheet)) if rows else pd.DataFrame([{}])
    return Yearly(name, values, place)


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
        if not rows or len(set(years)) < len(years):  # a long table has several rows a year
            continue
        for at, name in names.items():
            with reading_yearly(name):
                values = Table(sheet, rows, years, {at: header[at]}).frame(_mark_of(sheet))
                yield Yearly(name, values.T, f"{sheet.source}, '{header[at]}'")


def _named_columns(header: Row, side: int, title: str) -> dict[int, str]:
    """By their headings. The only column beside the years may be named by the table's title instead."""
    names = {at: name for at, cell in enumerate(header.cells) if (name := total_named(cell))}
    others = [at for at, cell in enumerate(header.cells) if cell and at != side]
    if not names and len(others) == 1 and (name := total_named(title)) is not None:
        return {others[0]: name}
    return names


def _mark_of(sheet: Sheet) -> Mark | None:
    return cells.evident_mark(cell for row in sheet.rows for cell in row.cells)


def _rows_of_years(rows: list[Row], side: int) -> list[Row]:
    """Those that follow the headings, after any row of units."""
    has_units = bool(rows) and _year(rows[0][side]) is None and not any(map(cells.is_number, rows[0].cells))
    return list(itertools.takewhile(lambda row: _year(row[side]) is not None, rows[has_units:]))


@contextmanager
def reading_yearly(name: str) -> Iterator[None]:
    """A total is only a check, so one that cannot be read refuses no file. The releases are data, and do."""
    try:
        yield
    except InputError as error:
        if name in _RELEASES:
            raise
        warn(f"The file's own {'SSB' if name == 'ssb' else 'total catch'} is not checked against ours: {error}")
