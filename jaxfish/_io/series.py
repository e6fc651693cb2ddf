"""Reads tables with a row for each year."""

from pathlib import Path

import pandas as pd

from jaxfish._base.errors import InputError, within
from jaxfish._io.cells import read_sheet
from jaxfish._io.tables import find_yearly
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
    return find_yearly(read_sheet(path)).frame()


def read_series(path: str | Path) -> pd.DataFrame:
    """Read a table of year, ssb and recruits (or R), or of year, catch and cpue. The years become its index."""
    frame = find_yearly(read_sheet(Path(path)), _NAMES).frame()
    kinds = [kind for kind in (RECRUITMENT, INDEX) if set(kind) <= set(frame)]
    with within(source=path):
        if not kinds:
            raise InputError(f"found year and {', '.join(frame.columns)}; expected ssb and recruits, or catch and cpue")
        return yearly_table(frame, tuple(name for kind in kinds for name in kind))
