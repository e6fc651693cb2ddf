"""Turns a table into the text of a CSV file. pandas' own `to_csv` takes several times as long."""

import functools
import math
import re

import pandas as pd

_ROWS_AT_ONCE = 20_000  # which bounds the memory that the texts of single cells take
_FORMULA_STARTS = ("=", "+", "-", "@")
_NEEDS_QUOTES = re.compile('[",;\t\r\n]')


def as_csv(table: pd.DataFrame) -> bytes:
    """Write a table's columns in UTF-8, with numbers at full precision and without its index.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    header = ",".join(map(_format_cell, table.columns)) + "\n"
    pieces = [header.encode()]
    for first in range(0, len(table), _ROWS_AT_ONCE):
        rows = table[first : first + _ROWS_AT_ONCE]
        columns = [_format_column(values) for _, values in rows.items()]
        lines = [",".join(cells) + "\n" for cells in zip(*columns, strict=True)]
        pieces.append("".join(lines).encode())
    return b"".join(pieces)


def _format_column(values: pd.Series) -> list[str]:
    if values.dtype == float:
        return ["" if math.isnan(value) else repr(value) for value in values.tolist()]
    # Other columns repeat a few labels. The cache is typed, since True, 1 and 1.0 are equal.
    format_cell = functools.lru_cache(typed=True)(_format_cell)
    return list(map(format_cell, values.tolist()))


def _format_cell(cell: str | float | None) -> str:
    if not isinstance(cell, str):
        return "" if pd.isna(cell) else str(cell)
    if cell.lstrip().startswith(_FORMULA_STARTS):
        cell = f"'{cell}"
    if _NEEDS_QUOTES.search(cell):
        return '"' + cell.replace('"', '""') + '"'
    return cell
