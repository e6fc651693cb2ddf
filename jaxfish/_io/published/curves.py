"""Reads the table of stock-recruitment curves: a row for each, and the columns a, b, sd and rho."""

import re
from dataclasses import dataclass

from jaxfish._io.published.masses import grams_in
from jaxfish._io.sheets.cells import Row, Sheet
from jaxfish._io.sheets.headings import find_column, without_unit
from jaxfish._io.sheets.names import stated_unit
from jaxfish._io.sheets.numerals import parse_number
from jaxfish._stock.units import NUMBERS

_NAMES = {
    "hockey_stick": r"ホッケー|hockey|\bhs\b",
    "beverton_holt": r"ベバートン|べバートン|beverton|\bbh\b",
    "ricker": r"リッカー|ricker|\bri\b",
}
_HEADINGS = {
    "a": ("a",),
    "b": ("b",),
    "sd": ("s.d.", "s.d", "sd", "σ", "標準偏差"),
    "rho": ("ρ", "rho", "自己相関係数"),
}
_MOST_ROWS = 10  # of curves and notes
_NOTES_LENGTH = 2000


@dataclass(frozen=True)
class PublishedCurve:
    """A row of the table.

    Attributes:
        name: As a study names the curve.
        parameters: Its a, b, sd and perhaps rho.
        description: The row's other cells, which may give its regime or its weight.
        slope_unit: That of a, in fish per gram, if the table or its notes give it.
        mass_unit: The grams of SSB that b counts in or per, if they give that.
        lacks_rho: Whether it is said to have autocorrelation, but no rho was found.
    """

    name: str
    parameters: dict[str, float]
    description: str
    slope_unit: float | None
    mass_unit: float | None
    lacks_rho: bool


def find_curves(sheet: Sheet) -> list[PublishedCurve]:
    for position, header in enumerate(sheet.rows):
        headings = list(map(without_unit, header.cells[:50]))
        if "a" not in headings or "b" not in headings:
            continue
        found = {key: find_column(headings, words) for key, words in _HEADINGS.items()}
        columns = {key: column for key, column in found.items() if column is not None}
        curves = _read_rows(header, columns, sheet.rows[position + 1 : position + _MOST_ROWS])
        if curves:
            return curves
    return []


def _read_rows(header: Row, columns: dict[str, int], rows: list[Row]) -> list[PublishedCurve]:
    notes = " ".join(row.text for row in rows)[:_NOTES_LENGTH]
    fish, _, per_mass = _unit_of("a", header[columns["a"]], notes).partition("/")
    numbers_unit = stated_unit("numbers", f"({fish})")
    grams = grams_in(per_mass)
    slope_unit = NUMBERS[numbers_unit] / grams if numbers_unit and grams else None
    mass_unit = grams_in(_unit_of("b", header[columns["b"]], notes).rpartition("/")[2])

    curves = []
    names: list[str] = []
    for row in rows:
        # A row without a name has that of the row above.
        names = [name for name, words in _NAMES.items() if re.search(words, row.text)] or names
        numbers = {key: _number_in(row[column]) for key, column in columns.items()}
        parameters = {key: number for key, number in numbers.items() if number is not None}
        if len(names) != 1 or not {"a", "b", "sd"} <= set(parameters):
            continue
        others = [at for at, cell in enumerate(row.cells) if cell and at not in columns.values()]
        description = ", ".join(f"{header[at]} {row[at]}".strip() for at in others)
        lacks_rho = "rho" not in parameters and any(row[at].startswith("有") for at in others)
        curves.append(
            PublishedCurve(names[0], parameters, description, slope_unit, mass_unit, lacks_rho)
        )
    return curves


def _number_in(cell: str) -> float | None:
    """It may have the mark of a footnote."""
    return parse_number(without_unit(cell).rstrip("*※"), ".")


def _unit_of(parameter: str, heading: str, notes: str) -> str:
    """Find the brackets in a heading, or in a note such as "aは折れ点までの傾き(千尾/kg)"."""
    in_brackets = r"\(([^()]*(?:トン|t|g))\)"
    in_a_note = rf"(?<![a-z]){parameter}[はの][^。、]*?{in_brackets}"
    found = re.search(in_brackets, heading) or re.search(in_a_note, notes)
    return found[1] if found else ""
