"""Delimited text as rows of cells, and cells as numbers, whichever way they were written."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np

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
_BARE_NUMBER = re.compile(r"-?\d+(?:\.\d*)?(?:e[+-]?\d+)?", re.ASCII)  # most cells, which need no cleaning
_PLAIN = {"\u2212": "-", "\u2013": "-", "\u200b": "", "\ufeff": ""}
_SAMPLE = 100_000  # characters from which the delimiter is told
LARGE = 2**20  # characters, from which a text takes a noticeable time to split into cells


@dataclass(frozen=True, slots=True)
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


@dataclass(frozen=True)
class Delimited:
    """The text of a sheet, before it is split into cells."""

    source: Path
    text: str
    delimiter: str

    @classmethod
    def read(cls, path: Path) -> "Delimited":
        text = _plain(read_text(path))
        return cls(path, text, _delimiter(_sample(text)))

    def rows(self) -> Iterator[Row]:
        """Those that are not empty, each split only when it is reached."""
        return self._rows(self.text)

    def cells_of(self, line: str) -> list[str]:
        """The cells of one line."""
        if '"' not in line and self.delimiter != " ":  # several times as fast as a reader for one line
            return _row(0, line.split(self.delimiter)).cells
        return next((row.cells for row in self._rows(line)), [])

    def _rows(self, text: str) -> Iterator[Row]:
        try:
            yield from _split(text, self.delimiter)
        except csv.Error as error:
            problem = f"cannot be read as a table ({error}); is a quotation mark left open?"
            raise InputError(problem, source=self.source) from None

    @cached_property
    def outline(self) -> list[str]:
        """The lines with each number written as 0. The rows of a table then look alike, and need only one look."""
        text = _without_numbers(self.text)
        lines = text.split("\n")
        if '"' in text and any(line.count('"') % 2 for line in lines):  # a quoted cell may span several lines
            quoted = re.compile(rf'"(?<![^\n {self.delimiter}]")(?:[^"]++|"")*+"')
            return quoted.sub(lambda cell: cell[0].replace("\n", " "), text).split("\n")
        return lines


def _without_numbers(text: str) -> str:
    """Each run of digits, with its points and minus signs, as one 0. A regular expression would take seconds."""
    codes = np.frombuffer(text.encode(), np.uint8)
    in_number = (codes >= ord("0")) & (codes <= ord("9"))
    in_number[:-1] |= in_number[1:] & ((codes[:-1] == ord(".")) | (codes[:-1] == ord("-")))
    is_kept = ~in_number
    is_kept[0] = True
    is_kept[1:] |= ~in_number[:-1]
    return np.where(in_number[is_kept], ord("0"), codes[is_kept]).tobytes().decode()


def read_sheet(path: Path, check_large: Callable[[Delimited], None] | None = None) -> Sheet:
    """The cells of a text file. A large one goes to `check_large` first, which may refuse it before it is split."""
    text = Delimited.read(path)
    if check_large is not None and len(text.text) > LARGE:
        check_large(text)
    return Sheet(path, list(text.rows()), text.delimiter)


def sheet_of(grid: Iterable[Iterable[Any]], source: str, name: str = "") -> Sheet:
    """From cells that are already apart, and may be numbers."""
    rows = (_row(line, ("" if cell is None else _plain(str(cell)) for cell in row)) for line, row in enumerate(grid, 1))
    return Sheet(source, [row for row in rows if row.cells], "\t", name)


def _plain(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
        for sign, plain in _PLAIN.items():
            text = text.replace(sign, plain)
    return text.lower()


def _row(line: int, record: Iterable[str]) -> Row:
    cells = list(map(str.strip, record))
    joined = "".join(cells)
    if "=" in joined or '"' in joined or "'" in joined:
        cells = [cell.removeprefix("=").strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, cells)


def _split(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for record in filter(None, reader):
        row = _row(reader.line_num, record)
        if row.cells:
            yield row


def _sample(text: str) -> str:
    """The start of a text. If one line fills most of that, the starts of the first lines, so as to reach numbers."""
    start = text[:_SAMPLE]
    if max(map(len, start.split("\n"))) < _SAMPLE / 2:
        return start
    lines = [line[: _SAMPLE // 10] for line in text.split("\n", 10)[:10]]
    return "\n".join(line + '"' * (line.count('"') % 2) for line in lines)  # a cut may leave a quotation open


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
    if mark == "." and _BARE_NUMBER.fullmatch(cell):
        return float(cell)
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
