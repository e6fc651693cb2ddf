"""Finds the table in a sheet, among titles, notes and totals."""

import functools
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base import limits
from jaxfish._base.errors import InputError
from jaxfish._io import cells
from jaxfish._io.cells import Mark, Row, Sheet

_LABEL = re.compile(
    r"(?:x|y|a|age|year|fy)?[ _.]?(\d{1,4}|[12][,. ']\d{3}(?!\d))(?:[.,]0*)?\s*"
    r"(?:\+|plus|\+?[歳才](?:魚)?(?:以上|\+)?|以上|年(?:度|級|漁期)?|and (?:over|older|above))?"
)
_TOTAL = re.compile(r"(?:grand )?totals?\b.*|sum|mean|average|all|f?bar\b.*|[合総小]?計|(?:単純)?平均")
AGE, YEAR = ("age", "ages", "年齢"), ("year", "years", "年", "年度", "漁期年")
AXES = AGE + YEAR
WITHIN_LIMITS = f"at most {limits.AGES} ages and {limits.ASSESSED_YEARS:,} years"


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
                problem = f"found {len(below):,} rows of {len(labelled):,} values, expected {WITHIN_LIMITS}"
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
