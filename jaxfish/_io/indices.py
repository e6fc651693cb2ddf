"""Finds and reads the table of abundance indices that a cohort analysis is tuned to."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from jaxfish._base.errors import InputError
from jaxfish._io.formats.folder import text_files_in
from jaxfish._io.formats.lowestoft import is_lowestoft
from jaxfish._io.sheets.cells import Row, Sheet
from jaxfish._io.sheets.headings import parse_year, without_unit
from jaxfish._io.sheets.numerals import is_number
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
    across = _with_years_across(sheet)
    if across is not None:
        return across.parse().T, sheet.source
    table = find_all_columns(sheet)
    if table is None:
        expected = "a column `year` and a column for each index, or a row of years"
        raise InputError(f"found no table of indices, expected {expected}", source=sheet.source)
    columns = {
        column: _whole_heading(sheet, column, str(name))
        for column, name in table.columns.items()
        if any(is_number(row[column]) for row in table.rows)
    }
    if not columns:
        raise InputError("found no column of numbers beside the years", source=sheet.source)
    return replace(table, columns=columns).parse(), sheet.source


def _sheet_of_indices(source: Source) -> Sheet:
    if source.path.is_dir():
        raise InputError("is a folder, expected the file of the indices", source=source.path)
    named = [sheet for sheet in source.sheets if _TITLE.fullmatch(sheet.name.strip())]
    sheets = named or [sheet for sheet in source.sheets if sheet.rows] or source.sheets
    if len(sheets) != 1:
        problem = f"found {len(sheets)} tables, expected one, or a sheet that is named index"
        raise InputError(problem, source=source.path)
    return sheets[0]


def _whole_heading(sheet: Sheet, column: int, name: str) -> str:
    """What is in brackets may tell two indices apart."""
    return next(row[column] for row in sheet.rows if without_unit(row[column]) == name)


def _with_years_across(sheet: Sheet) -> TextTable | None:
    """The table, if it has a row for each index under a row of years, as frasyr's has."""
    for position, header in enumerate(sheet.rows[:-1]):
        below = sheet.rows[position + 1 :]
        if parse_year(header[0]) is not None:  # R writes no corner cell
            if parse_year(below[0][0]) is not None:
                return None
            header = Row(header.line, ["", *header.cells])
        years = [year for year in map(parse_year, header.cells[1:]) if year is not None]
        is_in_order = abs(np.sign(np.diff(years)).sum()) == len(years) - 1
        if len(years) < max(len(header.cells) - 1, 2) or not is_in_order:
            continue
        rows = [row for row in below if any(map(is_number, row.cells[1:]))]
        rows = [row for row in rows if not row[0].startswith("#")]
        for row in rows:
            check_width(row, len(header.cells), sheet)
        names = [row[0] or str(number) for number, row in enumerate(rows, start=1)]
        return TextTable(sheet, rows, names, dict(enumerate(years, start=1))) if rows else None
    return None
