"""Checks of an assessment's matrices. An error's key is the name of the matrix."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base import checks, limits
from jaxfish._base.errors import InputError
from jaxfish._base.years import describe
from jaxfish._stock.mortality import BEFORE_SPAWNING

SHARES = ("maturity", *BEFORE_SPAWNING)
TRAITS_GIVEN_ONCE = ("weight", "catch_weight", "natural_mortality", *SHARES)


def aligned(given: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """Matrices with the same ages and years. Some may run on beyond the years of F, and a trait may be given once."""
    once = [
        name for name in TRAITS_GIVEN_ONCE if name in given and getattr(given[name], "ndim", 1) < 2
    ]
    matrices = {name: as_matrix(frame, name) for name, frame in given.items() if name not in once}
    last = matrices["fishing_mortality"].columns[-1]
    _check_same_axes({name: matrix.loc[:, :last] for name, matrix in matrices.items()})
    ages, years = (
        matrices["numbers"].index,
        max((matrix.columns for matrix in matrices.values()), key=len),
    )
    for name in once:
        values = given[name]
        if isinstance(values, pd.Series):
            values = values.set_axis(_labels(values.index, "age", limits.AGES, name)).sort_index()
            if not values.index.equals(ages):
                raise InputError(
                    f"found ages {describe(values.index)}, expected {describe(ages)} as in the others",
                    name,
                )
        at_age = checks.at_age(values, name, ages, at_most=1 if name in SHARES else None)
        matrices[name] = pd.DataFrame(dict.fromkeys(years, at_age), ages)
    return {name: matrices[name].reindex(columns=years) for name in given}


def as_numbers(frame: pd.DataFrame) -> np.ndarray:
    """A copy, with NaN for what is no number."""
    numeric = (
        frame
        if all(map(pd.api.types.is_float_dtype, set(frame.dtypes)))
        else frame.apply(pd.to_numeric, errors="coerce")
    )
    return numeric.to_numpy(dtype=float, na_value=np.nan, copy=True)


def as_matrix(frame: Any, name: str) -> pd.DataFrame:
    """A copy with whole, consecutive ages in its rows and years in its columns, and numbers or gaps in its cells."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"found {type(frame).__name__}, expected a DataFrame of ages (rows) by years (columns)",
            name,
        )
    ages = _labels(frame.index, "age", limits.AGES, name)
    years = _labels(frame.columns, "year", limits.ASSESSED_YEARS, name)
    if max(ages) > limits.AGES:
        raise InputError(
            f"found {describe(ages)} in the rows, expected ages there and years in the columns",
            name,
        )
    values = as_numbers(frame)
    for row, column in np.argwhere(np.isnan(values) & frame.notna().to_numpy())[:1]:
        raise InputError(
            f"age {ages[row]}, year {years[column]}: found {frame.iat[row, column]!r}, expected a number",
            name,
        )
    matrix = pd.DataFrame(
        values, pd.Index(ages, name="age"), pd.Index(years, name="year"), copy=True
    )
    return matrix.sort_index().sort_index(axis=1)


def _labels(
    labels: pd.Index, kind: str, most: int, name: str | None, consecutive: bool = True
) -> list[int]:
    if not 2 <= len(labels) <= most:
        raise InputError(f"found {len(labels)} {kind}s, expected from 2 to {most}", name)
    numbers: list[int] = []
    for label in labels:
        match = re.fullmatch(r"(\d{1,4})(?:\.0*)?\+?", str(label).strip())
        if match is None:
            raise InputError(f"found {label!r} among the {kind}s, expected a whole number", name)
        if int(match[1]) in numbers:
            raise InputError(f"found {kind} {match[1]} twice, expected it once", name)
        numbers.append(int(match[1]))
    if consecutive and (missing := set(range(min(numbers), max(numbers))) - set(numbers)):
        raise InputError(
            f"{kind} {describe(missing)} is missing, expected consecutive {kind}s", name
        )
    return numbers


def _check_same_axes(matrices: Mapping[str, pd.DataFrame]) -> None:
    """Blame the matrix that differs from most of the others."""
    for axis, kind in enumerate(("ages", "years")):
        spans = {name: describe(matrix.axes[axis]) for name, matrix in matrices.items()}
        usual = max(spans.values(), key=list(spans.values()).count)
        for name, span in spans.items():
            if span != usual:
                raise InputError(
                    f"found {kind} {span}, expected {usual} as in the other matrices", name
                )


def check_cells(matrix: pd.DataFrame, name: str, last_year: int) -> None:
    """No cell may be negative, and none may be empty up to `last_year`."""
    values, most = matrix.to_numpy(), 1 if name in SHARES else np.finfo(float).max
    wrong = (
        (values < 0)
        | (values > most)
        | (np.isnan(values) & (matrix.columns.to_numpy() <= last_year))
    )
    for row, column in np.argwhere(wrong)[:1]:
        found = "no value" if np.isnan(values[row, column]) else f"{values[row, column]:.12g}"
        expected = "a share from 0 to 1" if name in SHARES else "a number of at least 0"
        others = f" ({wrong.sum() - 1} more cells are wrong too)" if wrong.sum() > 1 else ""
        place = f"age {matrix.index[row]}, year {matrix.columns[column]}"
        raise InputError(f"{place}: found {found}, expected {expected}{others}", name)


def yearly_table(table: pd.DataFrame, columns: tuple[str, ...]) -> pd.DataFrame:
    """These columns of a table, by year. The years are its index, or its column `year`. Cells may be empty."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"found {type(table).__name__}, expected a table of year, {' and '.join(columns)}",
            "data",
        )
    table = table.rename(
        columns=lambda name: {"r": "recruits"}.get(str(name).lower(), str(name).lower())
    )
    table = table.set_index("year") if "year" in table else table
    for column in columns:
        if list(table.columns).count(column) != 1:
            found = ", ".join(map(str, table.columns))
            raise InputError(
                f"found the columns {found}; expected year, {' and '.join(columns)}, once each"
            )
    years = _labels(table.index, "year", limits.ASSESSED_YEARS, None, consecutive=False)
    table = table[list(columns)]
    values = as_numbers(table)
    for row, place in np.argwhere(
        ~(np.isfinite(values) & (values >= 0)) & table.notna().to_numpy()
    )[:1]:
        problem = f"found {table.iat[row, place]!s}, expected a number of at least 0"
        raise InputError(f"{columns[place]} of {years[row]}: {problem}")
    return pd.DataFrame(values, pd.Index(years, name="year"), list(columns), copy=True).sort_index()
