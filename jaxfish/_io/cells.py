"""Delimited text as rows of cells, and cells as numbers, whichever way they were written."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias

from jaxfish._base.errors import InputError
from jaxfish._io.text import read_text

Mark: TypeAlias = Literal[".", ","]

_EMPTY = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u200b": None, "\ufeff": None})


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]  # trimmed, in lower case and half width; there are no empty cells at the end

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    source: str | Path
    rows: list[Row]  # those that are not empty
    delimiter: str
    name: str = ""  # in its workbook


def read_sheet(path: Path) -> Sheet:
    text = _plain(read_text(path))
    try:
        delimiter = _delimiter(text[:100_000])
        return Sheet(path, _split(text, delimiter), delimiter)
    except csv.Error as error:
        raise InputError(f"cannot be read as a table ({error}); is a quotation mark left open?", source=path) from None


def sheet_of(grid: Iterable[Iterable[Any]], source: str, name: str = "") -> Sheet:
    """From cells that are already apart, and may be numbers."""
    rows = (_row(line, ("" if cell is None else _plain(str(cell)) for cell in row)) for line, row in enumerate(grid, 1))
    return Sheet(source, [row for row in rows if row.cells], "\t", name)


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_PLAIN).lower()


def _row(line: int, record: Iterable[str]) -> Row:
    cells = [cell.strip().removeprefix("=").strip("\"'").strip() for cell in record]
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, cells)


def _split(text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    return [row for record in reader if (row := _row(reader.line_num, record)).cells]


def _delimiter(text: str) -> str:
    """The one that sets the most numbers apart. Spaces come last, since they also group digits."""

    def numbers(delimiter: str) -> int:
        return sum(is_number(cell) for row in _split(text, delimiter) if len(row.cells) > 1 for cell in row.cells)

    scores = {delimiter: numbers(delimiter) for delimiter in "\t;,|"}
    best = max(scores, key=scores.__getitem__)
    return best if 4 * scores[best] > numbers(" ") else " "


def is_empty(cell: str) -> bool:
    return cell in _EMPTY


def is_number(cell: str) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def parse(cell: str, mark: Mark) -> float | None:
    """The number in a cell, with this decimal mark and any grouping of thousands; None if it holds no such number."""
    digits = cell.removesuffix("%").rstrip()
    if not _NUMBER[mark].fullmatch(digits):
        return None
    value = float(re.sub(rf"[^\de+\-{mark}]", "", digits).replace(",", "."))
    return value / 100 if cell.endswith("%") else value


def value(cell: str, mark: Mark, place: str, source: str | Path) -> float:
    """The number in a cell, or NaN for an empty one."""
    number = math.nan if is_empty(cell) else parse(cell, mark)
    if number is None:
        hint = f" with '{mark}' as its decimal mark, like the others" if is_number(cell) else ""
        raise InputError(f"{place}: found '{cell}', expected a number{hint}", source=source)
    return number


def evident_mark(cells: Iterable[str]) -> Mark | None:
    """The decimal mark of most of the cells that can be read in only one way."""
    lead = 0
    for cell in cells:
        if "." in cell or "," in cell:
            lead += (parse(cell, ",") is None) - (parse(cell, ".") is None)
            if abs(lead) > 100:
                break
    return None if lead == 0 else "." if lead > 0 else ","


def decimal_mark(cells: list[str], sheet: Sheet, of_siblings: Mark | None = None) -> Mark:
    """The decimal mark of a table. If its cells leave that open, as 1,234 does, the files beside it may settle it."""
    if mark := evident_mark(cells) or of_siblings:
        return mark
    doubtful = "," if sheet.delimiter != ";" else ",."  # semicolons come from places where 1.234 may be a thousand
    for cell in cells:
        if any(sign in cell for sign in doubtful) and None not in (parse(cell, "."), parse(cell, ",")):
            line = next(row.line for row in sheet.rows if cell in row.cells)
            problem = f"line {line}: '{cell}' may have a decimal mark or a thousands separator"
            raise InputError(
                f"{problem}; save the numbers without separators, or with more decimals", source=sheet.source
            )
    return "."
