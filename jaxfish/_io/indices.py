"""Finds and reads the table of abundance indices that a cohort analysis is tuned to."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from jaxfish._base.errors import InputError
from jaxfish._io.formats.folder import text_files_in
from jaxfish._io.formats.lowestoft import is_lowestoft
from jaxfish._io.sheets.cells import Row, Sheet
from jaxfish._io.sheets.headings import YEAR_HEADINGS, parse_year, without_unit
from jaxfish._io.sheets.numerals import is_empty, is_number
from jaxfish._io.sheets.tables import TextTable, check_width, find_all_columns
from jaxfish._io.source import Source

_TITLE = re.compile(r"index|indices|indexes|cpue|資源量指標値|資源量指数|指標値", re.IGNORECASE)


def indices_beside(source: Source) -> Path | Sheet | None:
    """The file of a folder, or the sheet of a workbook, that is named for the indices."""
    found: list[Path] | list[Sheet] = []
    if source.path.is_dir():
        named = [path for path in text_files_in(source.path) if _TITLE.fullmatch(path.stem)]
        found = [path for path in named if not is_lowestoft(path)]
    elif source.has_named_objects and not source.is_r_data:
        found = [sheet for sheet in source.sheets if _TITLE.fullmatch(sheet.name.strip())]
    if len(found) > 1:
        names = " and ".join(each.name for each in found)
        raise InputError(f"found both {names}; choose one with `indices`", source=source.path)
    return found[0] if found else None


def read_indices(place: Path | Sheet) -> tuple[pd.DataFrame, str | Path]:
    """The indices as years x indices, whichever way round they were saved, and their place."""
    sheet = place if isinstance(place, Sheet) else _sheet_of_indices(Source(place))
    across = _tables_with_years_across(sheet)
    if across:
        return _joined([table.parse().T for table in across], sheet), sheet.source
    down = [table.parse() for block in _blocks(sheet) if (table := _with_years_down(block))]
    if not down:
        expected = "a column `year` and a column for each index, or a row of years"
        raise InputError(f"found no table of indices, expected {expected}", source=sheet.source)
    return _joined(down, sheet), sheet.source


def _sheet_of_indices(source: Source) -> Sheet:
    if source.path.is_dir():
        raise InputError("is a folder, expected the file of the indices", source=source.path)
    named = [sheet for sheet in source.sheets if _TITLE.fullmatch(sheet.name.strip())]
    sheets = named or [sheet for sheet in source.sheets if sheet.rows] or source.sheets
    if len(sheets) != 1:
        problem = f"found {len(sheets)} tables, expected one, or a sheet that is named index"
        raise InputError(problem, source=source.path)
    return sheets[0]


def _blocks(sheet: Sheet) -> list[Sheet]:
    """The sheet, cut above each row of headings that begins another table of years."""
    starts = [0]
    for position, (above, row) in enumerate(pairwise(sheet.rows), start=1):
        is_after_gap = row.line > above.line + 1
        are_names = all(cell and not is_number(cell) for cell in row.cells[1:])
        has_same_blank_corner = row[0] == sheet.rows[starts[-1]][0] == ""
        if row[0] in YEAR_HEADINGS or (is_after_gap and has_same_blank_corner and are_names):
            starts.append(position)
    ends = [*starts[1:], len(sheet.rows)]
    return [replace(sheet, rows=sheet.rows[a:b]) for a, b in zip(starts, ends, strict=True)]


def _with_years_down(sheet: Sheet) -> TextTable | None:
    """The table, if it has a row for each year. Columns without a number are notes."""
    sheet = _with_corner(sheet)
    table = find_all_columns(sheet)
    if table is None:
        return None
    columns = {
        column: _whole_heading(sheet, column, str(name))
        for column, name in table.columns.items()
        if any(is_number(row[column]) for row in table.rows)
    }
    if not columns:
        raise InputError("found no column of numbers beside the years", source=sheet.source)
    return replace(table, columns=columns)


def _whole_heading(sheet: Sheet, column: int, name: str) -> str:
    """What is in brackets may tell two indices apart."""
    return next(row[column] for row in sheet.rows if without_unit(row[column]) == name)


def _with_corner(sheet: Sheet) -> Sheet:
    """R writes no heading above its row names, which are here the years."""
    if len(sheet.rows) < 2:
        return sheet
    header, *below = sheet.rows
    is_one_short = all(len(row.cells) == len(header.cells) + 1 for row in below)
    if not is_one_short or header[0] in ("", *YEAR_HEADINGS) or parse_year(below[0][0]) is None:
        return sheet
    return replace(sheet, rows=[Row(header.line, ["", *header.cells]), *below])


def _tables_with_years_across(sheet: Sheet) -> list[TextTable]:
    """Those that have a row for each index under a row of years, as frasyr's has."""
    starts: list[int] = []
    for position, row in enumerate(sheet.rows[:-1]):
        if starts:
            if _is_another_header(row, sheet.rows[starts[0]]):
                starts.append(position)
        elif parse_year(row[0]) is not None and parse_year(sheet.rows[position + 1][0]) is not None:
            return []  # the years run down
        elif len(_years_of(row)) >= 2:
            starts.append(position)
    blocks = [sheet.rows[start:stop] for start, stop in pairwise([*starts, len(sheet.rows)])]
    return [table for header, *below in blocks if (table := _table_under(header, below, sheet))]


def _years_of(row: Row) -> list[int]:
    """The years of a row that has nothing else after its corner cell, if they are in order."""
    has_corner = parse_year(row[0]) is None
    cells = row.cells[has_corner:]
    years = [year for year in map(parse_year, cells) if year is not None]
    is_in_order = abs(np.sign(np.diff(years)).sum()) == len(years) - 1
    return years if len(years) == len(cells) and is_in_order else []


def _is_another_header(row: Row, first: Row) -> bool:
    """The values of an index may look like years, but they do not count up in ones."""
    years = _years_of(row)
    counts_up = len(years) >= 2 and (np.abs(np.diff(years)) == 1).all()
    return bool(years) and (bool(counts_up) or row[0] in (first[0], *YEAR_HEADINGS))


def _table_under(header: Row, below: list[Row], sheet: Sheet) -> TextTable | None:
    years = _years_of(header)
    rows = [row for row in below if any(map(is_number, row.cells[1:]))]
    rows = [row for row in rows if not row[0].startswith("#")]
    if parse_year(header[0]) is not None and _lack_names(rows, len(years)):
        rows = [Row(row.line, ["", *row.cells]) for row in rows]
    for row in rows:
        check_width(row, len(years) + 1, sheet)
    names = [row[0] or str(number) for number, row in enumerate(rows, start=1)]
    return TextTable(sheet, rows, names, dict(enumerate(years, start=1))) if rows else None


def _lack_names(rows: list[Row], years: int) -> bool:
    """Under years without a corner cell, R's rows begin with their names or their numbers."""
    firsts = [row[0] for row in rows]
    are_numbered = firsts == [str(number) for number in range(1, len(rows) + 1)]
    are_values = all(is_number(cell) or is_empty(cell) for cell in firsts) and not are_numbered
    return are_values and all(len(row.cells) <= years for row in rows)


def _joined(tables: list[pd.DataFrame], sheet: Sheet) -> pd.DataFrame:
    """Years x indices. A later table may have more indices, or more years of the same ones."""
    joined, *later = tables
    if later and any(axis.has_duplicates for table in tables for axis in table.axes):
        raise InputError("found a year or an index twice in one table", source=sheet.source)
    for table in later:
        is_in_both = (joined + table).notna()
        if is_in_both.any(axis=None):
            name = is_in_both.any().idxmax()
            year = is_in_both[name].idxmax()
            raise InputError(f"index '{name}', year {year}: is given twice", source=sheet.source)
        names = list(dict.fromkeys([*joined.columns, *table.columns]))
        joined = joined.combine_first(table)[names]
    return joined
