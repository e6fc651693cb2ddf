"""Turns R's matrices and data frames into tables."""

import itertools
from collections.abc import Iterable

import numpy as np
import pandas as pd

from jaxfish._base import limits
from jaxfish._base.errors import InputError
from jaxfish._io.r_data.values import BYTES_PER_ELEMENT, RValue
from jaxfish._io.sheets.cells import Sheet, sheet_from_grid
from jaxfish._io.sheets.headings import parse_label, plus_age_among
from jaxfish._io.sheets.parts import MatrixPart
from jaxfish._io.sheets.tables import WITHIN_LIMITS, ages_by_years
from jaxfish._io.text import check_expanded_size

_MOST_AXES = 6  # as FLR's arrays have


def is_table(value: RValue) -> bool:
    return value.is_data_frame or "dim" in value.attributes


def is_flat(value: RValue) -> bool:
    """Tell whether an object is a table of two axes. An array may have more, of length 1."""
    shape = value.attribute("dim")
    is_flat_array = 2 <= len(shape) <= _MOST_AXES and bool(np.all(shape.numbers[2:] == 1))
    return value.is_data_frame or is_flat_array


def matrix_part(name: str, value: RValue, place: str) -> MatrixPart:
    """Read one of the matrices of an assessment, whichever way round it was saved."""
    values = read_values(value, place)
    if not isinstance(values, pd.DataFrame):
        return MatrixPart(name, values, place)
    if all(isinstance(label, int) for label in [*values.index.tolist(), *values.columns.tolist()]):
        values = ages_by_years(values) if values.size else values
    headings = [*value.names, *row_labels(value), *itertools.chain(*value.axis_labels)]
    return MatrixPart(name, values, place, plus_age=plus_age_among(map(str.lower, headings)))


def read_values(value: RValue, place: str) -> pd.DataFrame | list[float] | float:
    """Read a data frame or a matrix as a table, and a vector as a list or as one number."""
    if is_table(value):
        return read_table(value, place)
    if value.kind != "numbers" or len(value) > 2 * limits.ASSESSED_YEARS:
        raise InputError("expected a matrix, a data frame or a few numbers", source=place)
    numbers = value.numbers.tolist()
    return numbers[0] if len(numbers) == 1 else numbers


def read_table(value: RValue, place: str) -> pd.DataFrame:
    """Read a data frame or a matrix, with the ages and years that name its rows and columns."""
    if not value.is_data_frame:
        array = value.as_array(range(2, 1 + _MOST_AXES), place)
        if not is_flat(value):
            shape = " x ".join(map(str, array.shape))
            raise InputError(f"found an array of {shape}, expected a matrix", source=place)
        return labelled(array.reshape(array.shape[:2]), value.axis_labels, place)
    rows = row_labels(value)
    _check_size((len(rows), len(value)), place)
    columns = value.items
    if len(value.names) != len(columns) or any(len(column) != len(rows) for column in columns):
        raise InputError("expected a data frame with one value in each cell", source=place)
    cells = [column.cells or [None] * len(rows) for column in columns]
    return pd.DataFrame(cells, index=parse_labels(value.names), columns=parse_labels(rows)).T


def labelled(matrix: np.ndarray, axis_labels: list[list[str]], place: str) -> pd.DataFrame:
    """Make a table of a matrix, from the first two of the `dimnames` of its array."""
    _check_size(matrix.shape, place)
    if tuple(map(len, axis_labels[:2])) != matrix.shape:
        problem = "expected a matrix with the ages and the years as its dimnames"
        raise InputError(problem, source=place)
    rows, columns = map(parse_labels, axis_labels[:2])
    return pd.DataFrame(matrix, index=rows, columns=columns)


def ages_and_years(table: pd.DataFrame, place: str) -> tuple[list[int], list[int]]:
    """Give the labels of a matrix, which must all be whole numbers."""
    ages, years = (axis.tolist() for axis in table.axes)
    if not all(isinstance(label, int) for label in ages + years):
        raise InputError("expected ages as its rows, and years as its columns", source=place)
    return ages, years


def row_labels(table: RValue) -> list[str]:
    """Give the names of the rows of a data frame or a matrix."""
    if not table.is_data_frame:
        return next(iter(table.axis_labels), [])
    names = table.attribute("row.names")
    is_numbered = names.kind == "numbers" and names.first_number is None  # R's short form of 1 to n
    if is_numbered and table.items:
        names = RValue("numbers", range(1, len(table.items[0]) + 1))
    return names.texts


def parse_labels(names: Iterable[str]) -> list[int | str]:
    """Turn R's names into ages or years. Any other name stays, for a later message to show."""
    labels: list[int | str] = []
    for name in names:
        label = parse_label(name.lower())
        labels.append(name if label is None else label)
    return labels


def as_sheet(frame: RValue, place: str) -> Sheet:
    """Make a sheet of a data frame, with the names of its columns as the first row."""
    cell_count = sum(map(len, [frame.attribute("row.names"), *frame.items]))
    check_expanded_size(BYTES_PER_ELEMENT * cell_count, place)
    columns = [column.cells or [None] * len(frame.items[0]) for column in frame.items]
    return sheet_from_grid([frame.names, *zip(*columns, strict=False)], place)


def _check_size(shape: tuple[int, ...], place: str) -> None:
    if max(shape) > 2 * limits.ASSESSED_YEARS:
        problem = f"found {shape[0]:,} rows of {shape[1]:,} values, expected {WITHIN_LIMITS}"
        raise InputError(problem, source=place)
