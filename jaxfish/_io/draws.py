"""Turns draws from other programs into a table, whose index says how messages name each row."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base.errors import InputError, warn
from jaxfish._io.sheets.cells import Row, read_sheet
from jaxfish._io.sheets.headings import is_derived, without_unit
from jaxfish._io.sheets.numerals import is_number
from jaxfish._io.sheets.tables import TextTable, check_width

IsWanted = Callable[[str], bool]  # whether a heading is that of a parameter

_EXCEL_ERROR = re.compile(r"#(n/a|#+|[a-z/0]+[!?])")


def read_draw_table(path: Path, is_wanted: IsWanted) -> pd.DataFrame:
    """Read a text table with a row for each draw. The columns that are not wanted stay text.

    Lines that begin with # are passed over, wherever they are, as Stan writes them.
    """
    sheet = read_sheet(path)
    rows = [row for row in _without_warm_up(sheet.rows, path) if not _is_comment(row)]
    counts = [sum(is_wanted(without_unit(cell)) for cell in row.cells) for row in rows[:50]]
    if not any(counts):
        problem = "found no row of headings with the parameters, such as a, b and sd"
        raise InputError(problem, source=path)
    position = int(np.argmax(counts))
    headings = list(map(without_unit, rows[position].cells))
    below = _rows_of_draws(rows[position + 1 :], rows[position])
    if not below:
        raise InputError("found headings but no rows of numbers", source=path)
    if all(len(row.cells) == len(headings) + 1 for row in below) and _are_row_names(below):
        headings = ["", *headings]  # R writes no corner cell
    for row in below:
        check_width(row, len(headings), sheet)

    numeric = {column: name for column, name in enumerate(headings) if is_wanted(name)}
    labels = [f"row {number}" for number in range(1, len(below) + 1)]
    table = TextTable(sheet, below, labels, numeric).parse()
    for column, name in enumerate(headings):
        if column not in numeric:
            table.insert(len(table.columns), name, [row[column] for row in below], True)
    places = [f"line {row.line} ({label})" for row, label in zip(below, labels, strict=True)]
    return table.set_axis(places)


def _is_comment(row: Row) -> bool:
    is_excels_error = len(row.cells) > 1 and _EXCEL_ERROR.fullmatch(row[0])
    return row[0].startswith("#") and not is_excels_error


def _without_warm_up(rows: list[Row], path: Path) -> list[Row]:
    """Stan may save each chain's warm-up, between its headings and a comment that ends it."""
    kept: list[Row] = []
    dropped = 0
    for row in rows:
        if row.text.startswith("# adaptation terminated"):
            while kept and is_number(kept[-1][0]):
                kept.pop()
                dropped += 1
        kept.append(row)
    if dropped:
        warn(f"The {dropped:,} rows of the warm-up in {path.name} are left out.")
    return kept


def _rows_of_draws(rows: list[Row], header: Row) -> list[Row]:
    """Without the headings of further chains, rows of totals or means, and notes at the end."""
    rows = [row for row in rows if row.cells != header.cells and not is_derived(row[0])]
    while rows and not any(map(is_number, rows[-1].cells)) and len(rows[-1].cells) < 2:
        rows.pop()
    return rows


def _are_row_names(rows: list[Row]) -> bool:
    names = [row[0] for row in rows]
    return len(set(names)) == len(names) and all(n.isdigit() or not is_number(n) for n in names)


def table_of_draws(draws: Any, is_wanted: IsWanted) -> pd.DataFrame:
    """The table of a DataFrame, of vectors by name, of NumPyro's `MCMC` or of ArviZ's data."""
    if isinstance(draws, pd.DataFrame):
        in_index = [name for name in draws.index.names if name and name not in draws]
        draws = draws.reset_index(in_index) if in_index else draws
    else:
        if hasattr(draws, "get_samples"):
            draws = draws.get_samples()
        draws = getattr(draws, "posterior", draws)
        if hasattr(draws, "data_vars"):
            draws = {name: _along_draws(values) for name, values in draws.data_vars.items()}
        draws = _table_of_vectors(draws, is_wanted)
    return draws.set_axis([f"row {number}" for number in range(1, len(draws) + 1)])


def _along_draws(variable: Any) -> np.ndarray:
    """One of xarray's variables, with its chains one after the other on the first axis."""
    axes = [name for name in ("chain", "draw", "sample") if name in variable.dims]
    values = np.asarray(variable.transpose(*axes, ...))
    return values.reshape(-1, *values.shape[len(axes) :]) if axes else values


def _table_of_vectors(vectors: object, is_wanted: IsWanted) -> pd.DataFrame:
    if not isinstance(vectors, Mapping):
        expected = "a table, a dictionary of vectors, NumPyro's MCMC or ArviZ's data"
        raise InputError(f"found {type(vectors).__name__}, expected {expected}")
    columns: dict[str, Any] = {}
    lengths = {}
    for name, given in vectors.items():
        values = np.asarray(list(given.values()) if isinstance(given, Mapping) else given)
        if np.ma.is_masked(given):
            values = np.where(given.mask, np.nan, values)
        if not is_wanted(str(name)) and str(name).lower() != "curve":
            columns[name] = None
        elif values.ndim == 0:  # one value for all the draws
            columns[name] = values.item()
        elif values.size == len(values):
            columns[name] = values.ravel()
            lengths[name] = len(values)
        else:
            raise InputError(
                f"found {name} with the shape {values.shape}, expected one number for each draw; "
                "join any chains end to end, and take the values of the future regime alone"
            )
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{length:,} of {name}" for name, length in lengths.items())
        raise InputError(f"found {found}, expected as many draws of each")
    return pd.DataFrame(columns, index=range(max(lengths.values(), default=1)))
