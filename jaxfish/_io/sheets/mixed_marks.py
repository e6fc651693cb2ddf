"""Deals with a table that has both decimal marks, as when some cells were typed in by hand."""

import re

import pandas as pd

from jaxfish._io.sheets.numerals import (
    DecimalMark,
    StoredNumber,
    evident_mark,
    is_number_with_either_mark,
    mark_of,
    parse_number,
)

_NEAR = 10  # times larger or smaller than its neighbour; the two readings are 1,000 times apart


def is_mixed(cells: list[str]) -> bool:
    """Tell whether text with a decimal mark stands among stored numbers, or has both marks."""
    marked = [cell for cell in cells if not isinstance(cell, StoredNumber) and _has_mark(cell)]
    if not marked:
        return False
    has_stored_numbers = any(isinstance(cell, StoredNumber) for cell in cells)
    return has_stored_numbers or {".", ","} <= set(map(mark_of, marked))


def settle_marks(cells: list[str], usual_mark: DecimalMark | None) -> list[str]:
    """Turn each cell into a stored number, if it can be read in only one way.

    A cell such as 1,234 takes the reading that is near its neighbours; or else the mark of the
    other text, here or in the other tables. If nothing settles it, it stays as it is.
    """
    readings = [_readings(cell) for cell in cells]
    sure = pd.Series([each.pop() if len(each) == 1 else None for each in map(set, readings)])
    sure = sure.astype(float).where(lambda numbers: numbers > 0)
    text_mark = evident_mark(cells) or usual_mark
    settled = []
    for cell, numbers, *neighbours in zip(cells, readings, sure.ffill(), sure.bfill(), strict=True):
        if len(set(numbers)) > 1:
            numbers = [number for number in numbers if _is_near(number, neighbours)]
            if len(numbers) != 1:
                numbers = _readings(cell, marks=(text_mark,)) if text_mark else []
        settled.append(StoredNumber(numbers[0]) if numbers else cell)
    return settled


def stray_decimal(cells: list[str], mark: DecimalMark) -> str | None:
    """Find a cell such as 2,040 among the likes of 1.967, which is hardly two thousand."""
    other_mark = "," if mark == "." else "."
    has_decimals = re.compile(rf"\d*[{mark}]\d\d+").fullmatch
    for position, cell in enumerate(cells):
        if other_mark not in cell or mark in cell or isinstance(cell, StoredNumber):
            continue
        around = cells[max(position - 1, 0) : position] + cells[position + 1 : position + 2]
        if not any(map(has_decimals, around)) or not is_number_with_either_mark(cell):
            continue
        largest_neighbour = max(parse_number(each, mark) or 0.0 for each in around)
        if max(_readings(cell)) > _NEAR**2 * largest_neighbour:
            return cell
    return None


def _has_mark(cell: str) -> bool:
    return "." in cell or "," in cell


def _readings(cell: str, marks: tuple[DecimalMark, ...] = (".", ",")) -> list[float]:
    numbers = (parse_number(cell, mark) for mark in marks)
    return [number for number in numbers if number is not None]


def _is_near(number: float, neighbours: list[float]) -> bool:
    return any(1 / _NEAR < number / neighbour < _NEAR for neighbour in neighbours)
