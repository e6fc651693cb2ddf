"""Finds the sections of Stock Synthesis's Report.sso, and reads the table in each.

A section begins with a line that has its name, and its table has cells that spaces set apart.
Versions differ in their headings, so columns are known by name.
"""

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from jaxfish._base import limits
from jaxfish._base.errors import InputError

_NOTE_LINES = 30  # between a title and its headings
_USUAL_HEADINGS = {
    "year": "yr",
    "gender": "sex",
    "season": "seas",
    "gp": "bio_pattern",
    "gpattern": "bio_pattern",
}


@dataclass(frozen=True)
class AtAgeRows:
    """The rows of a table that has a column for each age.

    Attributes:
        keys: The columns before the ages, as text.
        values: Those of the ages, from age 0.
    """

    keys: pd.DataFrame
    values: np.ndarray

    def where(self, is_kept: pd.Series) -> "AtAgeRows":
        return AtAgeRows(self.keys[is_kept].reset_index(drop=True), self.values[is_kept.to_numpy()])


class Report:
    """The text of a Report.sso. Only the sections that are asked for are split into cells."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self._text = "\n" + text.lower()

    def title(self, name: str) -> str:
        """Give the line that begins a section, or nothing if the report lacks the section."""
        return next(self._lines(name), "")

    def definition(self, pattern: str) -> float | None:
        """Give the number that follows a key in the section DEFINITIONS."""
        lines = itertools.takewhile(str.strip, self._lines("DEFINITIONS"))
        key = re.compile(rf"\s*(?:{pattern}):?\s+([-+]?\d+\.?\d*(?:e[-+]?\d+)?)(?!\S)")
        found = next(filter(None, map(key.match, itertools.islice(lines, 1000))), None)
        return None if found is None else float(found[1])

    def error(self, name: str, problem: str) -> InputError:
        return InputError(problem, source=f"{self.path}, {name}")

    def table(self, name: str, wanted: Mapping[str, tuple[str, ...]]) -> pd.DataFrame:
        """Read a section's table as text.

        `wanted` has the values to keep, by the heading of their column. A column that this version
        lacks keeps all rows.
        """
        lines = self._lines(name)
        headings = self._headings(name, lines)
        filters = [(headings.index(key), wanted[key]) for key in wanted if key in headings]
        rows = []
        for line in lines:
            cells = line.split()
            is_row = len(cells) > 2 and (cells[0].isdecimal() or cells[2].isdecimal())
            if not is_row:
                break
            if not all(cells[at] in kept for at, kept in filters if at < len(cells)):
                continue
            if len(cells) < len(headings) and headings[-1].isdecimal():
                found = f"found {len(cells)} cells under {len(headings)} headings"
                raise self.error(name, f"row '{line[:40]}': {found}; is the file cut short?")
            rows.append(cells[: len(headings)] + [""] * (len(headings) - len(cells)))
            if len(rows) * len(headings) > limits.WORKBOOK_CELLS:
                raise self.error(name, f"expected at most {limits.WORKBOOK_CELLS:,} cells")
        table = pd.DataFrame(np.array(rows, object).reshape(-1, len(headings)), columns=headings)
        return table.loc[:, ~table.columns.duplicated()]

    def at_age(self, name: str, wanted: Mapping[str, tuple[str, ...]]) -> AtAgeRows:
        """Read a table whose last columns are the ages."""
        table = self.table(name, wanted)
        ages = [heading for heading in table.columns if heading.isdecimal()]
        if not 2 <= len(ages) <= limits.AGES or ages != [str(age) for age in range(len(ages))]:
            raise self.error(name, f"expected a column for each of 2 to {limits.AGES} ages from 0")
        cells = table[ages].to_numpy()
        try:
            values = cells.astype(float)
        except ValueError:
            values = table[ages].apply(pd.to_numeric, errors="coerce").to_numpy(float)
        is_wrong = ~((values >= 0) & (values < 1e30))
        if is_wrong.any():
            row, age = np.argwhere(is_wrong)[0]
            place = f"row '{' '.join(table.drop(columns=ages).iloc[row])}', age {age}"
            raise self.error(name, f"{place}: found '{cells[row, age]}', expected a number")
        return AtAgeRows(table.drop(columns=ages), values)

    def _headings(self, name: str, lines: Iterator[str]) -> list[str]:
        if not next(lines, ""):
            raise InputError(
                f"has no section {name}; run the model again with the detailed output that "
                "starter.ss switches on",
                source=self.path,
            )
        for line in itertools.islice(lines, _NOTE_LINES):
            headings = [_USUAL_HEADINGS.get(word, word) for word in line.split()]
            has_keys = "seas" in headings or ("index" in headings and "sex" in headings)
            if has_keys and not line.startswith("#"):
                return headings
        raise self.error(name, "found no row of headings")

    def _lines(self, name: str) -> Iterator[str]:
        """Yield the lines from a section's title on. The list of contents has a mark before it."""
        title = re.search(rf"\n{re.escape(name.lower())}(?=\s)", self._text)
        position = len(self._text) if title is None else title.start() + 1
        while position < len(self._text):
            end = self._text.find("\n", position)
            end = len(self._text) if end < 0 else end
            yield self._text[position:end]
            position = end + 1
