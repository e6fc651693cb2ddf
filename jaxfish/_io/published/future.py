"""Reads the parameters of a projection: a table with a row for each age, under words."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from jaxfish._io.sheets.cells import Row, Sheet
from jaxfish._io.sheets.headings import AGE_HEADINGS, find_column, parse_label, without_unit
from jaxfish._io.sheets.mixed_marks import settle_marks
from jaxfish._io.sheets.names import matrix_named
from jaxfish._io.sheets.numerals import parse_number

TRAITS = ("weight", "catch_weight", "maturity", "natural_mortality")

_MOST_HEADER_ROWS = 3
_MOST_ROWS = 300
_MOST_COLUMNS = 100
_CURRENT_F = re.compile(r"f\s*\d{4}|現状の漁獲圧|f\s*current$")
_YEAR = r"(\d{4})年?(?:漁期|度)?"
_TO = r"[-~〜]"


class Period(NamedTuple):
    """The years for which a column holds. Each is None if that end is open."""

    first: int | None
    last: int | None


@dataclass(frozen=True)
class FutureColumn:
    """A column of the table.

    Attributes:
        values: By age.
        heading: As the file has it, with its unit and its period.
        place: How messages name it.
        period: None if the heading has none, or none that is wholly understood.
    """

    values: pd.Series
    heading: str
    place: str
    period: Period | None


def find_future_columns(sheet: Sheet) -> dict[str, list[FutureColumn]]:
    """Give the columns of a sheet's first such table, by what they hold."""
    columns: dict[str, list[FutureColumn]] = {}
    for position, header in enumerate(sheet.rows):
        headings = list(map(without_unit, header.cells[:_MOST_COLUMNS]))
        side = find_column(headings, AGE_HEADINGS)
        if side is None:
            side = find_column(headings, [""])
        if side is None or not any(map(_quantity, header.cells[1:_MOST_COLUMNS])):
            continue
        subheaders, body = _split_at_ages(sheet.rows[position + 1 : position + _MOST_ROWS], side)
        if len(body) > 1 and len(subheaders) < _MOST_HEADER_ROWS:
            for name, column in _read_columns(sheet, header, subheaders, body, side):
                columns.setdefault(name, []).append(column)
            break
    return columns


def _quantity(heading: str) -> str | None:
    if re.sub(r"\s", "", without_unit(heading)) == "fmsy":
        return "f_msy"
    if _CURRENT_F.match(without_unit(heading)):
        return "current_f"
    name = matrix_named(heading)
    return name if name in TRAITS else None


def _split_at_ages(rows: list[Row], side: int) -> tuple[list[Row], list[Row]]:
    """Give the rows above the first age, and then those that have one."""

    def has_age(row: Row) -> bool:
        return parse_label(row[side]) is not None

    above = list(itertools.takewhile(lambda row: not has_age(row), rows))
    return above, list(itertools.takewhile(has_age, rows[len(above) :]))


def _read_columns(
    sheet: Sheet, header: Row, subheaders: list[Row], body: list[Row], side: int
) -> Iterator[tuple[str, FutureColumn]]:
    """A heading spans the columns to its right that have only a subheading."""
    ages = [parse_label(row[side]) for row in body]
    spanning = ""
    for column in range(side + 1, min(len(body[0].cells), _MOST_COLUMNS)):
        subheading = " ".join(row[column] for row in subheaders).strip()
        spanning = header[column] or (spanning if subheading else "")
        heading = " ".join(f"{spanning} {subheading}".split())
        name = _quantity(heading) or _quantity(spanning)
        cells = settle_marks([row[column] for row in body], None)
        if name == "natural_mortality" and not any(cells[1:]):  # one merged cell for all ages
            cells = cells[:1] * len(cells)
        numbers = [parse_number(cell, ".") for cell in cells]
        if name is None or None in numbers:
            continue
        values = pd.Series(numbers, ages, dtype=float).sort_index()
        if name == "maturity" and "%" in heading and values.max() > 1:
            values /= 100
        place = f"{sheet.source}, from line {header.line}, '{heading}'"
        yield name, FutureColumn(values, heading, place, _parse_period(subheading))


def _parse_period(subheading: str) -> Period | None:
    text = re.sub(r"\s|\([^)]*\)", "", subheading)
    if found := re.fullmatch(_YEAR, text):
        return Period(int(found[1]), int(found[1]))
    if found := re.fullmatch(rf"{_YEAR}(?:以降|以後|から|{_TO})", text):
        return Period(int(found[1]), None)
    if found := re.fullmatch(rf"{_TO}{_YEAR}|{_YEAR}(?:以前|まで)", text):
        return Period(None, int(found[1] or found[2]))
    if found := re.fullmatch(rf"{_YEAR}(?:{_TO}|から){_YEAR}(?:まで)?", text):
        return Period(int(found[1]), int(found[2]))
    found = re.fullmatch(rf"{_YEAR}[、,・]{_YEAR}", text)
    if found and int(found[2]) == int(found[1]) + 1:
        return Period(int(found[1]), int(found[2]))
    return None
