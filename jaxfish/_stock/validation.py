"""Checks of the tables that users give: an assessment's matrices, and series by year.

The key of an error in a matrix is the name of that matrix.
"""

import re
import unicodedata
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from jaxfish._base import limits
from jaxfish._base.errors import InputError
from jaxfish._base.years import describe
from jaxfish._stock.mortality import BEFORE_SPAWNING

# Tables of ages x years with the same axes, by their names in `Stock`.
Matrices: TypeAlias = Mapping[str, pd.DataFrame]

SHARES = ("maturity", *BEFORE_SPAWNING)
MOST_ROUNDED_SHARE = 1.02  # a share that is the sum of rounded parts may come to this
# These may be one number, or values at age, in place of a matrix.
TRAITS_GIVEN_ONCE = ("weight", "catch_weight", "natural_mortality", *SHARES)

_WHOLE_NUMBER = re.compile(r"(\d{1,4})(?:\.0*)?\+?")  # 4, 4.0 or 4+
_MOST_IN_A_CELL = 1e50  # far above any real value, and low enough for products not to overflow


def check_cells(matrix: pd.DataFrame, name: str, last_year: int, *, is_share: bool) -> None:
    """Refuse a cell that is out of range, or that is empty in a year up to `last_year`.

    Only the catch may have empty cells then, since it need not have been observed.
    """
    values = matrix.to_numpy()
    most = 1 if is_share else _MOST_IN_A_CELL
    is_missing = np.isnan(values) & (matrix.columns.to_numpy() <= last_year) & (name != "catch")
    is_wrong = (values < 0) | (values > most) | is_missing
    if not is_wrong.any():
        return
    row, column = np.argwhere(is_wrong)[0]
    place = f"age {matrix.index[row]}, year {matrix.columns[column]}"
    found = "no value" if is_missing[row, column] else f"{values[row, column]:.12g}"
    expected = "a share from 0 to 1" if is_share else "a number of at least 0"
    if not is_share and values[row, column] > most:
        expected = f"a number from 0 to {most:g}"
    others = f" ({is_wrong.sum() - 1} more cells are wrong too)" if is_wrong.sum() > 1 else ""
    raise InputError(f"{place}: found {found}, expected {expected}{others}", name)


def yearly_table(table: object, columns: tuple[str, ...]) -> pd.DataFrame:
    """These columns of a user's table, as numbers by year. Cells may be empty, but not negative.

    The years are the table's column `year`, or else its index. Headings may be in any letter case.
    """
    expected = f"year, {' and '.join(columns)}"
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"found {type(table).__name__}, expected a table of {expected}", "data")
    frame = table.rename(columns=_usual_heading)
    if "year" in frame:
        frame = frame.set_index("year")
    headings = list(frame.columns)
    if any(headings.count(column) != 1 for column in columns):
        raise InputError(f"found the columns {', '.join(headings)}; expected {expected}, once each")
    years = whole_numbers(frame.index, "year", limits.ASSESSED_YEARS, None)

    frame = frame[list(columns)]
    values = as_numbers(frame)
    is_valid = np.isfinite(values) & (values >= 0)
    is_wrong = ~is_valid & frame.notna().to_numpy()
    if is_wrong.any():
        row, column = np.argwhere(is_wrong)[0]
        problem = f"found {frame.iat[row, column]!s}, expected a number of at least 0"
        raise InputError(f"{columns[column]} of {years[row]}: {problem}")
    return pd.DataFrame(values, pd.Index(years, name="year"), list(columns), copy=True).sort_index()


def as_numbers(frame: pd.DataFrame) -> np.ndarray:
    """A copy of a table's cells as floats, with NaN for each that is no number."""
    if not all(map(pd.api.types.is_float_dtype, set(frame.dtypes))):
        frame = frame.apply(pd.to_numeric, errors="coerce")
    return frame.to_numpy(dtype=float, na_value=np.nan, copy=True)


def _usual_heading(heading: object) -> str:
    name = str(heading).lower()
    return "recruits" if name == "r" else name


def as_matrix(frame: object, name: str) -> pd.DataFrame:
    """A copy with consecutive ages (rows) and years (columns), and numbers or gaps in its cells."""
    if not isinstance(frame, pd.DataFrame):
        expected = "a DataFrame of ages (rows) by years (columns)"
        raise InputError(f"found {type(frame).__name__}, expected {expected}", name)
    ages = _consecutive_numbers(frame.index, "age", limits.AGES, name)
    years = _consecutive_numbers(frame.columns, "year", limits.ASSESSED_YEARS, name)
    if max(ages) > limits.AGES:
        expected = "ages there and years in the columns"
        raise InputError(f"found {describe(ages)} in the rows, expected {expected}", name)

    values = as_numbers(frame)
    is_no_number = np.isnan(values) & frame.notna().to_numpy()
    if is_no_number.any():
        row, column = np.argwhere(is_no_number)[0]
        place = f"age {ages[row]}, year {years[column]}"
        raise InputError(f"{place}: found {frame.iat[row, column]!r}, expected a number", name)
    rows = pd.Index(ages, name="age")
    columns = pd.Index(years, name="year")
    return pd.DataFrame(values, rows, columns, copy=True).sort_index().sort_index(axis=1)


def as_series_at_age(values: pd.Series, name: str) -> pd.Series:
    """A copy with consecutive ages as its index."""
    ages = _consecutive_numbers(values.index, "age", limits.AGES, name)
    return values.set_axis(ages).sort_index()


def marks_plus_group(table: object, age: int) -> bool:
    """Whether a user's table has a heading such as "6+" for this age."""
    labels = table.index.tolist() if isinstance(table, pd.DataFrame) else []
    return f"{age}+" in [str(label).strip() for label in labels]


def whole_numbers(labels: pd.Index, kind: str, most: int, name: str | None) -> list[int]:
    """The ages or years that label an axis, each once. `kind` is "age" or "year"."""
    if not 2 <= len(labels) <= most:
        raise InputError(f"found {len(labels)} {kind}s, expected from 2 to {most}", name)
    numbers: list[int] = []
    for label in labels:
        match = _WHOLE_NUMBER.fullmatch(str(label).strip())
        if match is None:
            raise InputError(f"found {label!r} among the {kind}s, expected a whole number", name)
        if int(match[1]) in numbers:
            raise InputError(f"found {kind} {match[1]} twice, expected it once", name)
        numbers.append(int(match[1]))
    return numbers


def _consecutive_numbers(labels: pd.Index, kind: str, most: int, name: str) -> list[int]:
    """As `whole_numbers`, where none may be missing between the least and the greatest."""
    numbers = whole_numbers(labels, kind, most, name)
    missing = set(range(min(numbers), max(numbers))) - set(numbers)
    if missing:
        problem = f"{kind} {describe(missing)} is missing, expected consecutive {kind}s"
        raise InputError(problem, name)
    return numbers


def plain_name(heading: object) -> str:
    """A column's name in lower case and half width, as the headings of files are read."""
    return unicodedata.normalize("NFKC", str(heading)).strip().lower()
