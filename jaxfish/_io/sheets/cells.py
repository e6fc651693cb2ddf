"""Splits delimited text into rows of cells, whichever delimiter it has."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from jaxfish._base.errors import InputError
from jaxfish._io.sheets.mixed_marks import is_mixed, settle_marks, stray_decimal
from jaxfish._io.sheets.numerals import (
    DecimalMark,
    StoredNumber,
    evident_mark,
    is_blank_row,
    is_number,
    is_number_with_either_mark,
)
from jaxfish._io.text import read_text

LARGE = 2**20  # characters, from which a text takes a noticeable time to split into cells

_SAMPLE_LENGTH = 100_000  # characters from which the delimiter is told
_SAMPLE_LINES = 10  # that share the sample, where lines are very long
_SPACES_HANDICAP = 4  # spaces are the delimiter only if they set this many times more numbers apart
_PLAIN_FORMS = {
    "\u2212": "-",  # minus sign
    "\u2013": "-",  # en dash
    "\u200b": "",  # zero-width space
    "\ufeff": "",  # byte-order mark
}


@dataclass(frozen=True, slots=True)
class Row:
    """One row of a sheet. Indexing it beyond its last cell gives an empty cell.

    Attributes:
        line: Its line in the file or its row in the workbook, from 1.
        cells: Its cells, trimmed, in lower case and half width. The last is not empty.
    """

    line: int
    cells: list[str]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def text(self) -> str:
        """The cells joined by spaces, which is how a title is read."""
        return " ".join(self.cells)


@dataclass(frozen=True)
class Sheet:
    """The cells of a text file, of a sheet of a workbook, or of an R data frame.

    Attributes:
        source: How messages name it.
        rows: The rows that are not empty.
        delimiter: The character that set the cells apart. It is a tab if they were never joined.
        name: Its name in its workbook, which serves as the title of its first table.
        has_types: Whether its cells may be stored numbers, as those of text cannot.
    """

    source: str | Path
    rows: list[Row]
    delimiter: str
    name: str = ""
    has_types: bool = False

    def with_one_mark(
        self, cells: list[str], usual_mark: DecimalMark | None
    ) -> tuple[list[str], DecimalMark]:
        """Give some of this sheet's cells, and the decimal mark with which to read them all.

        If the cells leave it open, as 1,234 does, then `usual_mark` settles it. That is the mark
        of the assessment's other tables. Without one, such a cell is refused.
        """
        if self.has_types and is_mixed(cells):
            cells = settle_marks(cells, usual_mark)
        mark = self._decimal_mark(cells, usual_mark)
        stray = stray_decimal(cells, mark)
        if stray is not None:
            raise InputError(
                f"line {self._line_of(stray)}: '{stray}' may be a mistyped decimal, since the "
                f"numbers beside it are far smaller and have '{mark}' as their decimal mark; "
                "write it like those, without a separator",
                source=self.source,
            )
        return cells, mark

    def _line_of(self, cell: str) -> int:
        return next(row.line for row in self.rows if cell in row.cells)

    def _decimal_mark(self, cells: list[str], usual_mark: DecimalMark | None) -> DecimalMark:
        mark = evident_mark(cells) or usual_mark
        if mark is not None:
            return mark
        # Semicolons come from places where 1.234 may be a thousand.
        doubtful_signs = ",." if self.delimiter == ";" else ","
        for cell in cells:
            if any(sign in cell for sign in doubtful_signs) and is_number_with_either_mark(cell):
                line = self._line_of(cell)
                raise InputError(
                    f"line {line}: '{cell}' may have a decimal mark or a thousands separator; "
                    "save the numbers without separators, or with more decimals",
                    source=self.source,
                )
        return "."


@dataclass(frozen=True)
class DelimitedText:
    """The text of a sheet, in lower case and half width, before it is split into cells."""

    source: Path
    text: str
    delimiter: str

    @classmethod
    def read(cls, path: Path) -> "DelimitedText":
        """Read a text file and detect its delimiter."""
        text = _normalised(read_text(path))
        return cls(path, text, _detect_delimiter(_sample(text)))

    def rows(self) -> Iterator[Row]:
        """Yield the rows that are not empty. Each is split only when it is reached."""
        return self._rows_in(self.text)

    def cells_of(self, line: str) -> list[str]:
        """Split one line of the text, or of its outline, into cells."""
        if '"' not in line and self.delimiter != " ":
            return _trimmed(line.split(self.delimiter))  # several times as fast as a CSV reader
        row = next(self._rows_in(line), None)
        return [] if row is None else row.cells

    def cell_of(self, line: str, column: int) -> str:
        """Give one cell of a line. It is empty if the line ends before that column."""
        cells = self.cells_of(line)
        return cells[column] if column < len(cells) else ""

    @cached_property
    def outline(self) -> list[str]:
        """The lines, with each number written as 0.

        The rows of a table then look alike, so a check needs to look at only one of them.
        """
        text = _with_zeros_for_numbers(self.text)
        lines = text.split("\n")
        has_cell_on_several_lines = '"' in text and any(line.count('"') % 2 for line in lines)
        if not has_cell_on_several_lines:
            return lines
        quoted_cell = re.compile(rf'"(?<![^\n {self.delimiter}]")(?:[^"]++|"")*+"')
        return quoted_cell.sub(lambda cell: cell[0].replace("\n", " "), text).split("\n")

    def _rows_in(self, text: str) -> Iterator[Row]:
        try:
            yield from _split(text, self.delimiter)
        except csv.Error as error:
            problem = f"cannot be read as a table ({error}); is a quotation mark left open?"
            raise InputError(problem, source=self.source) from None


def read_sheet(path: Path, check_large: Callable[[DelimitedText], None] | None = None) -> Sheet:
    """Read the cells of a text file.

    A large text goes to `check_large` first, which may refuse it before it is split.
    """
    delimited = DelimitedText.read(path)
    if check_large is not None and len(delimited.text) > LARGE:
        check_large(delimited)
    return Sheet(path, list(delimited.rows()), delimited.delimiter)


def sheet_from_grid(grid: Iterable[Iterable[object]], source: str, name: str = "") -> Sheet:
    """Make a sheet from rows of cells that are already apart, and may be numbers or None."""
    rows = []
    for line, values in enumerate(grid, start=1):
        cells = list(map(_as_cell, values))
        while cells and not cells[-1]:
            cells.pop()
        if not is_blank_row(cells):
            rows.append(Row(line, cells))
    return Sheet(source, rows, "\t", name, has_types=True)


def _as_cell(value: object) -> str:
    if value is None or value == "":
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return StoredNumber(value)
    return "".join(_trimmed([_normalised(str(value))]))


def _normalised(text: str) -> str:
    """Bring text to lower case and half width, with plain minus signs."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
        for sign, plain_form in _PLAIN_FORMS.items():
            text = text.replace(sign, plain_form)
    return text.lower()


def _trimmed(raw_cells: Iterable[str]) -> list[str]:
    """Strip a row's cells of spaces, quotes and Excel's ="...", and drop the empty last ones."""
    cells = list(map(str.strip, raw_cells))
    joined = "".join(cells)
    if "=" in joined or '"' in joined or "'" in joined:
        cells = [cell.removeprefix("=").strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _split(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for raw_cells in filter(None, reader):
        cells = _trimmed(raw_cells)
        if not is_blank_row(cells):
            yield Row(reader.line_num, cells)


def _sample(text: str) -> str:
    """Take the start of a text, from which to tell its delimiter.

    If one line fills most of that, take the starts of the first lines, so as to reach numbers.
    """
    start = text[:_SAMPLE_LENGTH]
    longest_line = max(map(len, start.split("\n")))
    if longest_line < _SAMPLE_LENGTH / 2:
        return start
    cut_lines = []
    for line in text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]:
        cut_line = line[: _SAMPLE_LENGTH // _SAMPLE_LINES]
        if cut_line.count('"') % 2:  # the cut has left a quotation open
            cut_line += '"'
        cut_lines.append(cut_line)
    return "\n".join(cut_lines)


def _detect_delimiter(sample: str) -> str:
    """Find the delimiter that sets the most numbers apart.

    Spaces come last, since they also group digits.
    """
    counts = {delimiter: _count_numbers(sample, delimiter) for delimiter in "\t;,|"}
    best = max(counts, key=lambda delimiter: counts[delimiter])
    return best if _SPACES_HANDICAP * counts[best] > _count_numbers(sample, " ") else " "


def _count_numbers(text: str, delimiter: str) -> int:
    """Count the numbers in those lines of a text that this delimiter splits."""
    split_rows = (row for row in _split(text, delimiter) if len(row.cells) > 1)
    return sum(is_number(cell) for row in split_rows for cell in row.cells)


def _with_zeros_for_numbers(text: str) -> str:
    """Replace each run of digits, with its points and minus signs, by one 0.

    A regular expression would take seconds on a large file.
    """
    codes = np.frombuffer(text.encode(), np.uint8)
    in_number = (codes >= ord("0")) & (codes <= ord("9"))
    # A point or a minus sign belongs to the number if a digit follows it.
    in_number[:-1] |= in_number[1:] & ((codes[:-1] == ord(".")) | (codes[:-1] == ord("-")))
    # Of a number, only the first character is kept.
    is_kept = ~in_number
    is_kept[0] = True
    is_kept[1:] |= ~in_number[:-1]
    return np.where(in_number[is_kept], ord("0"), codes[is_kept]).tobytes().decode()
