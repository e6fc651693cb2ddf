"""Turns a table into the text of a CSV file."""

import functools
import re
from typing import Any

import pandas as pd

_ROWS = 20_000  # that are turned into text at once


def as_csv(table: pd.DataFrame) -> bytes:
    """UTF-8 at full precision. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    lines, header = [], ",".join(_text(name) for name in table.columns)
    for first in range(0, len(table), _ROWS):
        columns = (_texts(values) for _, values in table[first : first + _ROWS].items())
        lines.append("".join([",".join(row) + "\n" for row in zip(*columns, strict=True)]).encode())
    return b"".join([f"{header}\n".encode(), *lines])


def _texts(values: pd.Series) -> list[str]:
    """pandas takes several times as long."""
    if values.dtype == float:
        return [repr(value) if value == value else "" for value in values.tolist()]
    return list(map(functools.lru_cache(typed=True)(_text), values.tolist()))


def _text(cell: Any) -> str:
    if not isinstance(cell, str):
        return "" if pd.isna(cell) else str(cell)
    cell = f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
    return '"' + cell.replace('"', '""') + '"' if re.search('[",;\t\r\n]', cell) else cell
