"""Reads tables that have a row for each year."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from jaxfish._base.errors import InputError, warn, within
from jaxfish._io.sheets.cells import Sheet, read_sheet, sheet_from_grid
from jaxfish._io.sheets.headings import without_unit
from jaxfish._io.sheets.numerals import is_number
from jaxfish._io.sheets.tables import TextTable, find_all_columns, find_named_columns
from jaxfish._stock.validation import yearly_table

# The columns that make a series whole: for a recruitment fit, and for the index rule.
RECRUITMENT = ("ssb", "recruits")
_INDEX_RULE = ("catch", "cpue")

_SERIES_SYNONYMS = {
    "ssb": ("sb", "親魚量"),
    "recruits": ("r", "recruitment", "加入量", "加入尾数"),
    "catch": ("漁獲量",),
    "cpue": ("index", "資源量指標値"),
}
_ECONOMIC_SYNONYMS = {
    "catch": _SERIES_SYNONYMS["catch"],
    "price": ("価格", "単価"),
    "effort": ("努力量", "漁獲努力量"),
    "biomass": ("資源量",),
}


def read_deviations(path: Path) -> pd.DataFrame:
    """Read log deviations of recruitment, with a row for each year and a column an iteration."""
    return _yearly_columns(path).parse()


def read_covariates(path: Path) -> pd.DataFrame:
    """Read a table with a row for each year. Each column that has any number is a covariate."""
    table = _yearly_columns(path)
    columns = {
        column: name
        for column, name in table.columns.items()
        if any(is_number(row[column]) for row in table.rows)
    }
    if not columns:
        raise InputError("found no column of numbers beside the years", source=path)
    others = [str(name) for column, name in table.columns.items() if column not in columns]
    if others:
        warn(f"These columns of {path.name} have no numbers, and are unused: {', '.join(others)}.")
    names = list(columns.values())
    for column, name in columns.items():
        if names.count(name) > 1:  # what is in brackets tells them apart, and is no unit
            cells = (row[column] for row in table.sheet.rows)
            columns[column] = next(cell for cell in cells if without_unit(cell) == name)
    return replace(table, columns=columns).parse()


def _yearly_columns(path: Path) -> TextTable:
    table = find_all_columns(read_sheet(path))
    if table is None:
        problem = "found no row of headings with year above the rows of the years"
        raise InputError(problem, source=path)
    return table


def read_economic_series(path: Path) -> pd.DataFrame:
    """Read a table of the year and any of catch, price, effort and biomass."""
    table = find_named_columns(read_sheet(path), _ECONOMIC_SYNONYMS)
    if table is None:
        problem = f"found no row of headings with year and some of {', '.join(_ECONOMIC_SYNONYMS)}"
        raise InputError(problem, source=path)
    return table.parse()


def find_series(sheets: list[Sheet], path: Path) -> pd.DataFrame:
    """Read the one table in a file's sheets of year, ssb and recruits, or of year, catch and cpue.

    This is the last thing that a file is tried for, so the error names assessments too.
    """
    candidates = [find_named_columns(sheet, _SERIES_SYNONYMS) for sheet in sheets]
    tables = [table for table in candidates if table is not None]
    if not tables:
        raise InputError(
            "found neither an assessment (matrices with titles such as 'numbers at age', or the "
            "columns year and age; for one matrix a file, name their folder) nor a series (the "
            "columns year, ssb, recruits or year, catch, cpue)",
            source=path,
        )
    whole_tables = [table for table in tables if _usable_columns(table)]
    if not whole_tables:
        found = ", ".join(map(str, tables[0].columns.values()))
        problem = f"found year and {found}; expected ssb and recruits, or catch and cpue"
        raise InputError(problem, source=path)
    if len(whole_tables) > 1:
        places = [str(table.sheet.source).removeprefix(f"{path}, ") for table in whole_tables]
        raise InputError(
            f"found a yearly series in each of {' and '.join(places)}; "
            "choose one with stock.object",
            source=path,
        )
    (table,) = whole_tables
    frame = table.parse()
    with within(source=table.sheet.source):
        return yearly_table(frame, _usable_columns(table))


def has_series_headings(headings: list[str]) -> bool:
    """Tell whether a table with these headings would be a whole yearly series."""
    any_year = [2000] * len(headings)
    table = find_named_columns(sheet_from_grid([headings, any_year], ""), _SERIES_SYNONYMS)
    return table is not None and bool(_usable_columns(table))


def _usable_columns(table: TextTable) -> tuple[str, ...]:
    """Name the columns of each kind of series that the table holds in full."""
    headings = set(table.columns.values())
    usable: tuple[str, ...] = ()
    for needed in (RECRUITMENT, _INDEX_RULE):
        if headings.issuperset(needed):
            usable += needed
    return usable
