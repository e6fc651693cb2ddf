"""Reads an assessment or a yearly series. The content of a file, not its name, says what kind it is."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.cells import Sheet, read_sheet
from jaxfish._io.formats import r_data, workbook
from jaxfish._io.formats.blocks import find_blocks
from jaxfish._io.formats.folder import read_folder
from jaxfish._io.formats.long_table import check_large_text, find_long_table, find_long_totals
from jaxfish._io.formats.lowestoft import is_lowestoft, read_lowestoft
from jaxfish._io.formats.vpa import read_vpa
from jaxfish._io.series import find_series
from jaxfish._io.text import first_bytes
from jaxfish._io.yearly_tables import find_yearly_tables
from jaxfish._stock.mortality import CatchEquation
from jaxfish._stock.stock import Stock


def read_stock(
    path: str | Path,
    *,
    object: str | None = None,
    catch_equation: CatchEquation | None = None,
    plus_group: bool | None = None,
    last_year: int | None = None,
    natural_mortality: float | Iterable[float] | None = None,
    maturity: float | Iterable[float] | None = None,
    m_before_spawning: float | Iterable[float] | None = None,
    f_before_spawning: float | Iterable[float] | None = None,
    units: Mapping[str, str] | None = None,
) -> Stock:
    """Read a folder of matrices, frasyr's CSV, an R `vpa` object, an Excel workbook, Lowestoft files or a long table.

    `object` chooses among the objects of an .rda file, or the sheets of a workbook. The other arguments are those of
    `Stock`, for what the files leave out; by default they are read or detected.
    """
    options = {key: value for key, value in locals().items() if key not in ("path", "object")}
    data = read_data(checks.path(path), object)
    if not isinstance(data, RawAssessment):
        raise InputError("found a yearly series, expected an assessment by age; use read_series", source=path)
    return data.stock(options)


def read_series(path: str | Path) -> pd.DataFrame:
    """Read a table of year, ssb and recruits (or R), or of year, catch and cpue. The years become its index."""
    data = read_data(checks.path(path))
    if isinstance(data, RawAssessment):
        raise InputError("found an assessment by age, expected a yearly series; use read_stock", source=path)
    return data


def read_data(path: Path, name: str | None = None) -> RawAssessment | pd.DataFrame:
    try:
        found = _open(path, name)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", source=path) from None
    return found if isinstance(found, RawAssessment) else _in_sheets(found, path)


def _open(path: Path, name: str | None) -> RawAssessment | list[Sheet]:
    if not path.exists():
        raise InputError("there is no such file or folder", source=path)
    start = first_bytes(path)
    if start.startswith(r_data.SIGNATURES):
        return read_vpa(path, name)
    if start.startswith(workbook.SIGNATURES):
        sheets = {sheet.name: sheet for sheet in workbook.read_workbook(path)}
        return list(sheets.values()) if name is None else [sheets[checks.choice(name, "object", sheets)]]
    if name is not None:
        raise InputError("applies only to R data and to workbooks", "object")
    if is_lowestoft(path):
        return read_lowestoft(path)
    return read_folder(path) if path.is_dir() else [read_sheet(path, check_large_text)]


def _in_sheets(sheets: list[Sheet], path: Path) -> RawAssessment | pd.DataFrame:
    long = [find_long_table(sheet) for sheet in sheets]
    blocks = [block for sheet, parts in zip(sheets, long, strict=True) if not parts for block in find_blocks(sheet)]
    if any(long) or len({block.name for block in blocks}) > 1:
        parts = [*(part for parts in long for part in parts), *(block.part() for block in blocks)]
        yearly = [table for sheet in sheets for table in (*find_yearly_tables(sheet), *find_long_totals(sheet))]
        return RawAssessment(path, parts, "expected a sheet, a title or a column such as '{}'", yearly=yearly)
    return find_series(sheets, path)
