"""Reads tables with a row for each year."""

from pathlib import Path

import pandas as pd

from jaxfish._base.errors import InputError, within
from jaxfish._io.cells import Sheet, read_sheet
from jaxfish._io.tables import Table, find_yearly
from jaxfish._stock.validation import yearly_table

RECRUITMENT, INDEX = ("ssb", "recruits"), ("catch", "cpue")
_NAMES = {
    "ssb": ("sb", "親魚量"),
    "recruits": ("r", "recruitment", "加入量", "加入尾数"),
    "catch": ("漁獲量",),
    "cpue": ("index", "資源量指標値"),
}


def read_deviations(path: Path) -> pd.DataFrame:
    """Log deviations, with a column for each iteration."""
    if (table := find_yearly(read_sheet(path))) is None:
        raise InputError("found no row of headings with year above the rows of the years", source=path)
    return table.frame()


def read_economic_series(path: Path) -> pd.DataFrame:
    """Year, and any of catch, price, effort and biomass."""
    names = {
        "catch": _NAMES["catch"],
        "price": ("価格", "単価"),
        "effort": ("努力量", "漁獲努力量"),
        "biomass": ("資源量",),
    }
    if (table := find_yearly(read_sheet(path), names)) is None:
        raise InputError(f"found no row of headings with year and some of {', '.join(names)}", source=path)
    return table.frame()


def find_series(sheets: list[Sheet], path: Path) -> pd.DataFrame:
    """The one table of year, ssb and recruits, or of year, catch and cpue."""
    tables = [table for sheet in sheets if (table := find_yearly(sheet, _NAMES))]
    whole = [table for table in tables if _columns(table)]
    if len(whole) > 1:
        names = " and ".join(str(table.sheet.source).removeprefix(f"{path}, ") for table in whole)
        raise InputError(f"found a yearly series in each of {names}; choose one with stock.object", source=path)
    if whole:
        frame = whole[0].frame()
        with within(source=whole[0].sheet.source):
            return yearly_table(frame, _columns(whole[0]))
    if tables:
        found = ", ".join(map(str, tables[0].columns.values()))
        raise InputError(f"found year and {found}; expected ssb and recruits, or catch and cpue", source=path)
    raise InputError(
        "found neither an assessment (matrices with titles such as 'numbers at age', or the columns year and age; for "
        "one matrix a file, name their folder) nor a series (the columns year, ssb, recruits or year, catch, cpue)",
        source=path,
    )


def _columns(table: Table) -> tuple[str, ...]:
    return tuple(name for kind in (RECRUITMENT, INDEX) if set(kind) <= set(table.columns.values()) for name in kind)
