"""Reads the table of reference points: rows that name a point and give its SSB, as 118.7万トン."""

import re
from collections import defaultdict
from dataclasses import dataclass

from jaxfish._io.published.masses import grams_in
from jaxfish._io.sheets.cells import Sheet
from jaxfish._io.sheets.headings import without_unit
from jaxfish._io.sheets.numerals import parse_number

POINTS = ("target", "limit", "ban")

_NAME = re.compile(r"(?:s?sb ?(target|limit|ban)|(目標管理基準値|限界管理基準値|禁漁水準))案?")
_POINT_BY_JAPANESE = {"目標管理基準値": "target", "限界管理基準値": "limit", "禁漁水準": "ban"}
_AMOUNT = re.compile(r"([\d.,]{1,20})(.{0,8})")
_BRACKETED = re.compile(r"\(([^()]{1,8})\)")
_MOST_COLUMNS = 10


@dataclass(frozen=True)
class PublishedPoints:
    """The SSB of each of the `POINTS` in grams, and the heading of their column."""

    grams: dict[str, float]
    heading: str


def find_points(sheet: Sheet) -> list[PublishedPoints]:
    """Give each column that has all the points. Of two rows for a point, the first counts."""
    by_column: dict[int, dict[str, float]] = defaultdict(dict)
    headings: dict[int, str] = {}
    for position, row in enumerate(sheet.rows):
        cells = row.cells[:_MOST_COLUMNS]
        label = next(filter(None, cells), "")
        named = _NAME.fullmatch(without_unit(label))
        if named is None:
            continue
        for column, cell in enumerate(cells):
            heading = headings.setdefault(column, sheet.rows[max(position - 1, 0)][column])
            grams = _mass_in(cell, f"{label} {heading}")
            if grams is not None:
                by_column[column].setdefault(named[1] or _POINT_BY_JAPANESE[named[2]], grams)
    return [
        PublishedPoints(grams, headings[column])
        for column, grams in by_column.items()
        if len(grams) == len(POINTS)
    ]


def _mass_in(cell: str, headings: str) -> float | None:
    """The unit follows the number, or else stands in brackets in one of the headings."""
    found = _AMOUNT.fullmatch(cell)
    if found is None:
        return None
    number = parse_number(found[1], ".")
    units = [found[2]] if found[2] else _BRACKETED.findall(headings)
    grams = next(filter(None, map(grams_in, units)), None)
    return None if number is None or grams is None else number * grams
