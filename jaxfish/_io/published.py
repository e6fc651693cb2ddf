"""Reads the tables that FRA's workbook has beside the assessment.

They are the parameters of its projection, its stock-recruitment curve and its reference points.
Only M and the maturity are data. The rest is offered by `jaxfish init`, so a table that cannot be
understood is passed over.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

from jaxfish._io.sheets.cells import Row, Sheet
from jaxfish._io.sheets.headings import AGE_HEADINGS, find_column, parse_label, without_unit
from jaxfish._io.sheets.mixed_marks import settle_marks
from jaxfish._io.sheets.names import matrix_named, stated_unit
from jaxfish._io.sheets.numerals import parse_number
from jaxfish._stock.units import GRAMS, NUMBERS

_TRAITS = ("weight", "catch_weight", "maturity", "natural_mortality")
_MOST_HEADER_ROWS = 3
_PERIOD = re.compile(r"(\d{4})年?(?:漁期)?(?:\s*[-~〜]\s*f?(\d{4})|(以降))?")
_CURRENT_F = re.compile(r"f\s*(\d{4})\s*[-~〜]\s*f?(\d{4})")
_CURVE_NAMES = {
    "hockey_stick": r"ホッケー|hockey|\bhs\b",
    "beverton_holt": r"ベバートン|べバートン|beverton|\bbh\b",
    "ricker": r"リッカー|ricker|\bri\b",
}
_PARAMETER_HEADINGS = {"a": ("a",), "b": ("b",), "sd": ("s.d.", "sd", "σ"), "rho": ("ρ", "rho")}
_POINT = re.compile(
    r"(?:sb|ssb) ?(target|limit|ban)案?|(目標管理基準値|限界管理基準値|禁漁水準)案?"
)
_POINT_BY_JAPANESE = {"目標管理基準値": "target", "限界管理基準値": "limit", "禁漁水準": "ban"}
_MASS = re.compile(r"([\d.,]+)\s*(万|千|百万)?(?:トン|t)")
_TONNES = {None: 1.0, "千": 1e3, "万": 1e4, "百万": 1e6}
_SLOPE_UNIT = re.compile(r"\ba[はの][^。、]*?\(([^()/]*尾)/([^()]+)\)")


@dataclass(frozen=True)
class FutureColumn:
    """A column of the parameters of the projection.

    Attributes:
        values: By age.
        heading: As the file has it, with its unit.
        place: How messages name it.
        first_year, last_year: The years for which it holds. Each is None if it is open.
    """

    values: pd.Series
    heading: str
    place: str
    first_year: int | None = None
    last_year: int | None = None


@dataclass(frozen=True)
class PublishedCurve:
    """A curve with its a, b, sd and perhaps rho. `slope_unit` is that of a, in fish per gram."""

    name: str
    parameters: dict[str, float]
    slope_unit: float | None


@dataclass(frozen=True)
class PublishedAdvice:
    """What a workbook says about the advice that was given with it.

    Attributes:
        future: The columns of each trait, and that of "f_msy".
        current_years: Those whose mean is current F, as "2021-2023".
        curves: Several stand for regimes, or for curves that were averaged.
        tonnes_by_point: The SSB of "target", "limit" and "ban".
    """

    future: dict[str, list[FutureColumn]] = field(default_factory=dict)
    current_years: str | None = None
    curves: list[PublishedCurve] = field(default_factory=list)
    tonnes_by_point: dict[str, float] = field(default_factory=dict)


def find_published_advice(sheets: list[Sheet], of_projections: list[Sheet]) -> PublishedAdvice:
    """Search a workbook's sheets. `of_projections` are those of their parts that are so titled."""
    future: dict[str, list[FutureColumn]] = {}
    current_years = None
    for sheet in of_projections:
        own: dict[str, list[FutureColumn]] = {}
        for column in _columns_by_age(sheet):
            name = _quantity(column.heading)
            if name is not None:
                own.setdefault(name, []).append(column)
            elif years := _CURRENT_F.match(column.heading):
                current_years = current_years or f"{years[1]}-{years[2]}"
        future = own | future
    curves = next(filter(None, map(_find_curves, sheets)), [])
    points = max(map(_find_points, sheets), key=len, default={})
    return PublishedAdvice(future, current_years, curves, points)


def _quantity(heading: str) -> str | None:
    if re.sub(r"\s", "", without_unit(heading)) == "fmsy":
        return "f_msy"
    name = matrix_named(heading)
    return name if name in _TRAITS else None


def _columns_by_age(sheet: Sheet) -> Iterator[FutureColumn]:
    """Yield the columns of the first table that has a row for each age, under headings in words."""
    for position, header in enumerate(sheet.rows):
        side = find_column(map(without_unit, header.cells), ("", *AGE_HEADINGS))
        if side is None or not any(map(_quantity, header.cells[1:50])):
            continue
        age_column = find_column(map(without_unit, header.cells), AGE_HEADINGS)
        side = side if age_column is None else age_column
        below = sheet.rows[position + 1 : position + 300]
        subheaders = list(itertools.takewhile(lambda row: not _has_age(row, side), below))  # noqa: B023
        body = list(itertools.takewhile(lambda row: _has_age(row, side), below[len(subheaders) :]))  # noqa: B023
        if len(body) > 1 and len(subheaders) < _MOST_HEADER_ROWS:
            yield from _read_columns(sheet, header, subheaders, body, side)
            return


def _has_age(row: Row, side: int) -> bool:
    return parse_label(row[side]) is not None


def _read_columns(
    sheet: Sheet, header: Row, subheaders: list[Row], body: list[Row], side: int
) -> Iterator[FutureColumn]:
    """A heading spans the columns to its right that have only a period below it."""
    ages = [parse_label(row[side]) for row in body]
    spanning = ""
    for column in range(side + 1, min(len(body[0].cells), 100)):
        subheading = " ".join(row[column] for row in subheaders).strip()
        period = _PERIOD.search(subheading)
        spanning = header[column] or (spanning if period else "")
        heading = spanning if period else f"{spanning} {subheading}".strip()
        cells = settle_marks([row[column] for row in body], None)
        numbers = [parse_number(cell, ".") for cell in cells]
        if None in numbers:
            continue
        values = pd.Series(numbers, ages, dtype=float)
        if "%" in heading and values.max() > 1:
            values /= 100
        place = f"{sheet.source}, from line {header.line}, '{' '.join(heading.split())}'"
        if period is None:
            yield FutureColumn(values, heading, place)
        else:
            last_year = None if period[3] else int(period[2] or period[1])
            yield FutureColumn(values, heading, place, int(period[1]), last_year)


def _find_curves(sheet: Sheet) -> list[PublishedCurve]:
    for position, header in enumerate(sheet.rows):
        if "a" not in header.cells or "b" not in header.cells:
            continue
        columns = {
            key: find_column(header.cells, words) for key, words in _PARAMETER_HEADINGS.items()
        }
        below = sheet.rows[position + 1 : position + 10]
        slope_unit = _slope_unit(" ".join(row.text for row in below))
        curves = []
        for row in below:
            names = [name for name, words in _CURVE_NAMES.items() if re.search(words, row.text)]
            cells = {key: row[column] for key, column in columns.items() if column is not None}
            numbers = {key: parse_number(cell, ".") for key, cell in cells.items()}
            parameters = {key: number for key, number in numbers.items() if number is not None}
            if len(names) == 1 and {"a", "b", "sd"} <= set(parameters):
                curves.append(PublishedCurve(names[0], parameters, slope_unit))
        if curves:
            return curves
    return []


def _slope_unit(notes: str) -> float | None:
    """Find the unit of a in a note such as "aは折れ点までの傾き(千尾/kg)"."""
    found = _SLOPE_UNIT.search(notes[:2000].replace("、a", "、 a"))
    if found is None:
        return None
    numbers = stated_unit("numbers", f"({found[1]})")
    mass = stated_unit("weight", f"({found[2]})")
    return None if numbers is None or mass is None else NUMBERS[numbers] / GRAMS[mass]


def _find_points(sheet: Sheet) -> dict[str, float]:
    """Find the rows that name a point and then give its SSB, such as "SBtarget, 118.7万トン"."""
    points: dict[str, float] = {}
    for row in sheet.rows:
        cells = [cell for cell in row.cells[:4] if cell]
        named = _POINT.fullmatch(without_unit(cells[0])) if len(cells) > 1 else None
        mass = _MASS.fullmatch(cells[1]) if named else None
        number = parse_number(mass[1], ".") if mass else None
        if named and mass and number is not None:
            points.setdefault(named[1] or _POINT_BY_JAPANESE[named[2]], number * _TONNES[mass[2]])
    return points
