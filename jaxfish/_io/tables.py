"""Finds the table in a sheet, among titles, notes and totals."""

import functools
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base import limits
from jaxfish._base.errors import InputError
from jaxfish._io import cells
from jaxfish._io.cells import Delimited, Mark, Row, Sheet
from jaxfish._io.names import USUAL, matrix_named

_LABEL = re.compile(
    r"(?:x|y|a|age|year|fy)?[ _.]?(\d{1,4}|[12][,. ']\d{3}(?!\d))(?:[.,]0*)?\s*"
    r"(?:\+|plus|\+?[歳才](?:魚)?(?:以上|\+)?|以上|年(?:度|級|漁期)?|and (?:over|older|above))?"
)
_TOTAL = re.compile(r"(?:grand )?totals?\b.*|sum|mean|average|all|f?bar\b.*|[合総小]?計|(?:単純)?平均")
AGE, YEAR = ("age", "ages", "年齢"), ("year", "years", "年", "年度", "漁期年")
AXES = AGE + YEAR
_WITHIN_LIMITS = f"at most {limits.AGES} ages and {limits.ASSESSED_YEARS:,} years"
# No matrix comes near these, even with its headings repeated, and with 1,234,567 counted as three numbers.
_MOST_NUMBERS = 10 * limits.AGES * limits.ASSESSED_YEARS
_MOST_ROWS = 10 * limits.ASSESSED_YEARS


@functools.lru_cache(maxsize=4096)  # a long table repeats its years and ages in every row
def label(cell: str) -> int | None:
    """The age or year in a heading such as 1990, X1990, 1990年, 4+ or 5歳以上."""
    match = _LABEL.fullmatch(cell)
    return None if match is None else int(re.sub(r"\D", "", match[1]))


def without_unit(heading: str) -> str:
    """A heading up to its first bracket."""
    return heading.partition("(")[0].partition("[")[0].rstrip()


def run_of(headings: list[str]) -> list[int]:
    """The ages or years of two or more headings that count up or down; otherwise nothing."""
    labels = [number for number in map(label, headings) if number is not None]
    return labels if len(labels) == len(headings) and set(np.diff(labels)) in ({1}, {-1}) else []


@dataclass(frozen=True)
class Table:
    """Cells that are still text, with a year or an age for each row."""

    sheet: Sheet
    rows: list[Row]
    index: list[Any]
    columns: dict[int, int | str]  # the headings, by position

    @property
    def cells(self) -> list[str]:
        return [row[position] for row in self.rows for position in self.columns]

    def frame(self, mark: Mark | None = None) -> pd.DataFrame:
        """The numbers. `mark` is the decimal mark of the files beside this one, for a table that leaves it open."""
        texts, source = self.cells, self.sheet.source
        mark = cells.decimal_mark(texts, self.sheet, mark)
        filled = (text for text in texts if not cells.is_empty(text))
        if mark == "." and re.fullmatch(r"[\d.e+\-\n]*", "\n".join(filled)):
            try:
                return self._labelled(np.array(["nan" if cells.is_empty(text) else text for text in texts], float))
            except ValueError:
                pass  # find the cell below
        values = [
            cells.value(row[position], mark, f"line {row.line} ({str(key).strip('()')}), column {heading}", source)
            for key, row in zip(self.index, self.rows, strict=True)
            for position, heading in self.columns.items()
        ]
        return self._labelled(np.array(values))

    def _labelled(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values.reshape(len(self.rows), -1), list(self.index), list(self.columns.values()))


def find_matrix(sheet: Sheet) -> Table:
    """The table with years along one side and ages along the other."""
    for number, header in enumerate(sheet.rows[:-1]):
        headings = {position: label(cell) for position, cell in enumerate(header.cells)}
        labelled = {position: heading for position, heading in headings.items() if heading is not None}
        if len(labelled) >= 2:
            below = sheet.rows[number + 1 :]
            if max(len(labelled), len(below)) > 2 * limits.ASSESSED_YEARS:
                problem = f"found {len(below):,} rows of {len(labelled):,} values, expected {_WITHIN_LIMITS}"
                raise InputError(problem, source=sheet.source)
            break
    else:
        raise InputError("found no row of years or ages with rows of numbers below it", source=sheet.source)
    first, side = min(labelled), next((at for at, cell in enumerate(header.cells) if cell in AXES), None)
    if first == 0 and side is None:  # R writes no corner cell
        if max(len(row.cells) for row in below) != len(header.cells) + 1:
            problem = f"line {header.line}: expected years above, and ages in the first column"
            raise InputError(problem, source=sheet.source)
        header = Row(header.line, ["", *header.cells])
        labelled, first = {position + 1: heading for position, heading in labelled.items()}, 1
    side = first - 1 if side is None else side
    for position in range(first, len(header.cells)):
        stray = position not in (side, *labelled) and not _TOTAL.fullmatch(header[position])
        if stray and any(cells.is_number(row[position]) for row in below):
            problem = f"line {header.line}: found the heading '{header[position]}', expected a year or an age"
            raise InputError(problem, source=sheet.source)
    return table_below(sheet, below, side, dict(labelled), len(header.cells))


def ages_by_years(frame: pd.DataFrame) -> pd.DataFrame:
    """A matrix with its ages in the rows, whichever way it was saved."""
    return frame.T if frame.index.min() >= 1000 > int(frame.columns.max()) else frame


def find_yearly(sheet: Sheet, names: dict[str, tuple[str, ...]] | None = None) -> Table | None:
    """The table with a row for each year. Takes the columns with these names or synonyms, or else all."""
    for number, header in enumerate(sheet.rows[:-1]):
        words = list(map(without_unit, header.cells))
        side = next((position for position, word in enumerate(words) if word in YEAR), None)
        above_years = label(words[0]) is None and (label(sheet.rows[number + 1][0]) or 0) >= 1000
        if len(words) < 2 or (side is None and (names or not above_years)):
            continue
        columns: dict[int, int | str] = {
            position: word for position, word in enumerate(words) if position != (side or 0) and word
        }
        if names is not None:
            columns = {at: name for at, word in enumerate(words) for name in names if word in (name, *names[name])}
        if columns:
            return table_below(sheet, sheet.rows[number + 1 :], side or 0, columns, len(words))
    return None


def table_below(sheet: Sheet, below: list[Row], side: int, columns: dict[int, int | str], width: int) -> Table:
    """The rows that have an age or a year at the side. Notes and totals are passed over."""
    rows, index = [], []
    for row in below:
        key = label(row[side])
        if key is None:
            is_total = any(_TOTAL.fullmatch(cell.rstrip(":")) for cell in row.cells[: side + 1])
            is_note = row[0].startswith("#") or not any(cells.is_number(row[position]) for position in columns)
            if is_total or is_note or (sheet.delimiter == " " and not cells.is_number(row.cells[-1])):
                continue
            raise InputError(f"line {row.line}: found '{row[side]}', expected an age or a year", source=sheet.source)
        if any(map(cells.is_number, row.cells[width:])) or (sheet.delimiter == " " and len(row.cells) < width):
            problem = f"line {row.line}: found {len(row.cells)} cells under {width} headings"
            raise InputError(f"{problem}; is a cell missing, or does a number hold the separator?", source=sheet.source)
        rows.append(row)
        index.append(key)
    if not rows:
        raise InputError("found headings but no rows of numbers", source=sheet.source)
    return Table(sheet, rows, index, columns)


def check_large_tables(text: Delimited) -> None:
    """Refuse a text whose outline shows neither titled matrices nor a yearly series within the limits.

    This and `check_large_matrices` let pass whatever they are unsure of, so that the readers have the last word.
    """
    lines = list(dict.fromkeys(text.outline))
    has_numbers = any(_is_mostly_numbers(line, text.delimiter) for line in lines)
    titles = _titles(text, lines) if has_numbers else {}
    if len(set(titles.values())) > 1:
        _check_titled_matrices(text, titles)
    elif is_prose(text) or not _may_hold_series(text, lines):
        raise neither_assessment_nor_series(text)


def is_prose(text: Delimited) -> bool:
    """Whether only spaces set its cells apart, and no line is like a row of numbers."""
    return text.delimiter == " " and not any(_is_mostly_numbers(line, " ") for line in set(text.outline))


def neither_assessment_nor_series(text: Delimited) -> InputError:
    problem = f"found {_size(text)}, but neither an assessment of {_WITHIN_LIMITS} (matrices with titles such as"
    return InputError(
        f"{problem} 'numbers at age', or the columns year and age; for one matrix a file, name their folder) nor a "
        f"series of at most {limits.ASSESSED_YEARS:,} years (the columns year, ssb, recruits or year, catch, cpue)",
        source=text.source,
    )


def check_large_matrices(folder: Path) -> Path:
    """Refuse a folder in which the file of a matrix is far too large for one, or holds only prose."""
    texts = [path for path in sorted(folder.iterdir()) if path.suffix.lower() in (".csv", ".tsv", ".txt")]
    named = {path: matrix_named(path.stem) for path in texts if not path.name.startswith(".")}
    usual = {path: name for path, name in named.items() if name and path.stem.lower() in (name, USUAL[name].lower())}
    for path, name in named.items():
        is_read = path in usual or (name is not None and name not in usual.values())
        if is_read and path.is_file() and path.stat().st_size > cells.LARGE:
            _check_matrix(Delimited.read(path))
    return folder


def _check_matrix(text: Delimited) -> None:
    if not text.text:
        return
    counts = Counter(text.outline)
    if is_prose(text) or sum(line.count("0") * count for line, count in counts.items()) > _MOST_NUMBERS:
        raise _not_a_matrix(text)
    rows = 0
    for line, count in counts.items():
        if "0" in line and any(map(_is_figure, text.cells_of(line))):
            rows += count
        if rows > _MOST_ROWS:
            raise _not_a_matrix(text)


def _not_a_matrix(text: Delimited) -> InputError:
    return InputError(f"found {_size(text)}, expected a matrix of {_WITHIN_LIMITS}", source=text.source)


def _size(text: Delimited) -> str:
    lines = len(text.outline) - text.outline.count("")
    numbers = "".join(text.outline).count("0")
    return f"{numbers:,} numbers in {lines:,} {'line' if lines == 1 else 'lines'}"


def _is_figure(cell: str) -> bool:
    return cells.is_number(cell) or label(cell) is not None


def _is_mostly_numbers(line: str, delimiter: str) -> bool:
    """Whether a line of an outline is like a row of a matrix, rather than like prose."""
    numbers = line.count("0")
    return numbers > 0 and 2 * numbers >= len(line.replace(delimiter, " ").split())


def _first_cells(text: Delimited, line: str) -> list[str]:
    """The first cells that are not empty. A title lies among them, however long the line is."""
    start = line.lstrip(text.delimiter)[:1000]
    return [cell for cell in text.cells_of(start) if cell]


def _titles(text: Delimited, lines: list[str]) -> dict[str, str]:
    """The lines that may be the title of a matrix, each with that matrix's name."""
    named, titles = functools.cache(matrix_named), {}
    for line in lines:
        is_row = text.delimiter != " " and line.startswith(f"0{text.delimiter}") and line.count("0") > 2
        first = [] if is_row else _first_cells(text, line)
        name = next(filter(None, map(named, [" ".join(first), *first[:2]])), None)
        if name is not None:
            titles[line] = name
    return titles


def _check_titled_matrices(text: Delimited, titles: dict[str, str]) -> None:
    """Count the numbers from each title to the first other text below them."""

    @functools.cache
    def begins_with_text(line: str) -> bool:
        return not all(map(_is_figure, _first_cells(text, line)[:1]))

    name, numbers, has_rows = None, 0, False
    for line in text.outline:
        if line in titles:
            name, numbers, has_rows = titles[line], 0, False
        elif name is not None and not begins_with_text(line):
            has_rows = has_rows or "0" in line
        elif has_rows:
            name = None
        if name is None:
            continue
        numbers += line.count("0")
        if numbers > _MOST_NUMBERS:
            problem = f"found more than {_MOST_NUMBERS:,} numbers under the title of the {name.replace('_', ' ')}"
            raise InputError(f"{problem}, expected {_WITHIN_LIMITS}", source=text.source)


def _may_hold_series(text: Delimited, lines: list[str]) -> bool:
    """Whether a line has the heading year and two other words, with no more years below it than a series may have."""
    cells_of = functools.cache(text.cells_of)

    def fits_below(header: str, side: int, width: int) -> bool:
        years = 0
        for line in text.outline[text.outline.index(header) + 1 :]:
            if "0" in line and _is_figure(Row(0, cells_of(line))[side]):
                years += 1
                if years > limits.ASSESSED_YEARS or line.count("0") > width + _MOST_NUMBERS:
                    return False
        return True

    for line in filter(re.compile("|".join(YEAR)).search, lines):
        headings = cells_of(line)
        words = {without_unit(heading): heading for heading in dict.fromkeys(headings)}
        sides = [headings.index(words[word]) for word in YEAR if word in words]
        names = [word for word in words if word and "0" not in word]
        if sides and len(names) >= 3 and fits_below(line, min(sides), len(headings)):
            return True
    return False
