"""Reads the number in a cell, with a decimal point or comma and any grouping of thousands."""

import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, TypeAlias

from jaxfish._base.errors import InputError

DecimalMark: TypeAlias = Literal[".", ","]

_DASHES = {"-", "--", "---", "\u2010", "\u2014", "\u2015", "\u30fc"}
_EMPTY_CELLS = {"", "na", "n/a", "#n/a", "nan", "null", "none", *_DASHES}
_DECISIVE_LEAD = 100  # cells that favour one decimal mark, after which the rest are not looked at


class StoredNumber(str):
    """A cell that a workbook or R holds as a number, so that no decimal mark applies to it."""

    __slots__ = ()


def _number_pattern(mark: DecimalMark, thousands: str) -> re.Pattern[str]:
    """Make the pattern of a number. Spaces and apostrophes may group its thousands too."""
    grouped_digits = rf"[1-9]\d{{0,2}}(?:[{thousands} '\u2019]\d{{3}})+"
    unsigned = rf"(?:\d+|{grouped_digits})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[+-]?(?:{unsigned})(?:e[+-]?\d+)?", re.ASCII)


_NUMBER = {".": _number_pattern(".", thousands=","), ",": _number_pattern(",", thousands=".")}
_BARE_NUMBER = re.compile(r"-?\d+(?:\.\d*)?(?:e[+-]?\d+)?", re.ASCII)


def is_empty(cell: str) -> bool:
    """Tell whether a cell is blank, or says that its value is missing."""
    return cell in _EMPTY_CELLS


def is_blank_row(cells: list[str]) -> bool:
    """Tell whether a row has nothing but dashes, as people write an empty one."""
    return not any(cell and cell not in _DASHES and cell.strip("-") for cell in cells)


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number with at least one of the two decimal marks."""
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def is_number_with_either_mark(cell: str) -> bool:
    """Tell whether a cell is a number whichever the decimal mark is, as 1,234 is."""
    return parse_number(cell, ".") is not None and parse_number(cell, ",") is not None


def parse_number(cell: str, mark: DecimalMark) -> float | None:
    """Give the number or percentage in a cell, or None if it has none with this decimal mark."""
    if isinstance(cell, StoredNumber) or (mark == "." and _BARE_NUMBER.fullmatch(cell)):
        return float(cell)  # most cells, which need no cleaning
    written = cell.removesuffix("%").rstrip()
    if not _NUMBER[mark].fullmatch(written):
        return None
    ungrouped = re.sub(rf"[^\de+\-{mark}]", "", written)
    number = float(ungrouped.replace(",", "."))
    return number / 100 if cell.endswith("%") else number


def read_number(cell: str, mark: DecimalMark, place: str, source: str | Path) -> float:
    """Give the number in a cell, or NaN for an empty cell. Refuse any other, by its `place`."""
    if is_empty(cell):
        return math.nan
    number = parse_number(cell, mark)
    if number is None:
        problem = f"{place}: found '{cell}', expected a number"
        if is_number(cell):
            problem += f" with '{mark}' as its decimal mark, like the others"
        raise InputError(problem, source=source)
    return number


def mark_of(cell: str) -> DecimalMark | None:
    """Give the decimal mark of a cell that is a number with only one of the two."""
    if "." not in cell and "," not in cell:
        return None
    with_point = parse_number(cell, ".") is not None
    with_comma = parse_number(cell, ",") is not None
    if with_point == with_comma:
        return None
    return "." if with_point else ","


def evident_mark(cells: Iterable[str]) -> DecimalMark | None:
    """Find the decimal mark of most of the cells that can be read in only one way, if any can."""
    lead_of_point = 0
    for cell in cells:
        mark = None if isinstance(cell, StoredNumber) else mark_of(cell)
        lead_of_point += (mark == ".") - (mark == ",")
        if abs(lead_of_point) > _DECISIVE_LEAD:
            break
    if lead_of_point == 0:
        return None
    return "." if lead_of_point > 0 else ","
