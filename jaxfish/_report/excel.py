"""`tables.xlsx`: the tables by beta and year, a sheet for each CSV file, and the page's tables."""

import io
import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from jaxfish._report.comparison_tables import comparison_tables
from jaxfish._report.content import ReportContent
from jaxfish._report.listing import Listing, listing
from jaxfish._report.meeting_tables import meeting_tables
from jaxfish._report.page_tables import page_tables
from jaxfish._report.shaded import Measure, ShadedTable
from jaxfish._report.year_tables import scenario_tables

if TYPE_CHECKING:
    from xlsxwriter import Workbook
    from xlsxwriter.format import Format
    from xlsxwriter.worksheet import Worksheet

_SHEET_ROWS = 1_048_576  # Excel's limit; what is longer goes on in another sheet
_SHEET_NAME_LENGTH = 27  # of Excel's 31, which leaves room for such a sheet's number
_COLUMN_WIDTH = 14  # letters
_NAME_WIDTH = 28

# At the lowest value, at half of the full shade or else at 0, and at the full shade
_TO_BOTH_SIDES = ("#f2ac86", "#ffffff", "#87badf")
_COLOURS = {
    "chance": _TO_BOTH_SIDES,
    "difference": _TO_BOTH_SIDES,
    "added_risk": _TO_BOTH_SIDES[::-1],
    "risk": ("#ffffff", "#f5bd9e", "#ed8d5a"),
    "amount": ("#ffffff", "#d9efe4", "#99d1b5"),
}
_FIGURE_SCALE = 1.2
_FIGURE_ROWS = 26  # that a figure covers, with its caption


def workbook(content: ReportContent, pictures: Sequence[tuple[str, bytes]]) -> bytes:
    """The workbook's file. `pictures` are the caption and the PNG file of each figure, if any."""
    import xlsxwriter

    buffer = io.BytesIO()
    options = {"constant_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    labels = content.labels
    with xlsxwriter.Workbook(buffer, options) as book:
        bold = book.add_format({"bold": True})
        if content.projection is not None:
            stack = _TableStack(book, labels("tables"))
            for scenario, tables in scenario_tables(content.projection, labels):
                for table in tables:
                    stack.add_shaded(f"{scenario}: {table.measure.title}", table)
        for name, results in content.tables.items():
            _add_table(book, name, results, bold)
        _add_summary(_TableStack(book, labels("summary")), content)
        if pictures:
            _add_pictures(book.add_worksheet(labels("figures")), pictures, bold)
    return buffer.getvalue()


def _add_summary(stack: "_TableStack", content: ReportContent) -> None:
    """The page's other tables."""
    labels = content.labels
    for place, table in page_tables(content).items():
        stack.add_listing(labels(place), listing(table, labels))
    names = {featured.section: f"{featured.name}: " for featured in content.featured}
    for section, caption, table in meeting_tables(content):
        stack.add_listing(names.get(section, "") + caption, listing(table, labels))
    for comparison in content.comparisons:
        for shaded in comparison_tables(comparison, labels):
            stack.add_shaded(shaded.measure.title, shaded)


def _add_pictures(
    sheet: "Worksheet", pictures: Sequence[tuple[str, bytes]], bold: "Format"
) -> None:
    for number, (caption, png) in enumerate(pictures):
        top = number * _FIGURE_ROWS
        _write_row(sheet, top, [caption], bold)
        size = {"x_scale": _FIGURE_SCALE, "y_scale": _FIGURE_SCALE}
        sheet.insert_image(top + 1, 0, "figure.png", {"image_data": io.BytesIO(png), **size})


def _add_table(book: "Workbook", name: str, table: pd.DataFrame, bold: "Format") -> None:
    """Add a sheet with the table, or as many as it needs. An empty table gets one too."""
    rows_per_sheet = _SHEET_ROWS - 1  # below the headings
    for number, first in enumerate(range(0, max(len(table), 1), rows_per_sheet), start=1):
        sheet = book.add_worksheet(_sheet_name(name[:_SHEET_NAME_LENGTH], number))
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(table.columns) - 1, _COLUMN_WIDTH)
        _write_row(sheet, 0, table.columns, bold)
        part = table[first : first + rows_per_sheet]
        for row, cells in enumerate(part.itertuples(index=False), start=1):
            _write_row(sheet, row, cells)


class _TableStack:
    """Writes titled tables below one another, on as many sheets as they need."""

    def __init__(self, book: "Workbook", name: str) -> None:
        self._book = book
        self._name = name
        self._bold = book.add_format({"bold": True})
        self._numbers: dict[int, Format] = {}  # by their decimals
        self._sheets: list[Worksheet] = []
        self._top = 0

    def add_listing(self, title: str, table: Listing) -> None:
        sheet, first = self._begin(title, table.headings, len(table.values))
        for row, cells in enumerate(table.values, start=first):
            _write_row(sheet, row, cells)

    def add_shaded(self, title: str, table: ShadedTable) -> None:
        rows, columns = table.values.shape
        sheet, first = self._begin(title, [*table.row_headings, *table.column_names], rows)
        left = len(table.row_headings)
        number = self._number_format(max(table.measure.decimals, 1))
        for row, values in enumerate(table.values.tolist()):
            _write_row(sheet, first + row, table.row_names[row], self._bold)
            _write_row(sheet, first + row, values, number, first_column=left)
        corner = first + rows - 1, left + columns - 1
        sheet.conditional_format(first, left, *corner, _colour_scale(table.measure))

    def _number_format(self, decimals: int) -> "Format":
        if decimals not in self._numbers:
            pattern = "#,##0." + "0" * decimals
            self._numbers[decimals] = self._book.add_format({"num_format": pattern})
        return self._numbers[decimals]

    def _begin(self, title: str, headings: Iterable[object], rows: int) -> tuple["Worksheet", int]:
        """Write a table's title and headings. Returns its sheet and its first row."""
        height = 2 + rows
        if not self._sheets or self._top + height > _SHEET_ROWS:
            sheet = self._book.add_worksheet(_sheet_name(self._name, len(self._sheets) + 1))
            sheet.set_column(0, 0, _NAME_WIDTH)
            self._sheets.append(sheet)
            self._top = 0
        sheet, top = self._sheets[-1], self._top
        _write_row(sheet, top, [title], self._bold)
        _write_row(sheet, top + 1, headings, self._bold)
        self._top += height + 1
        return sheet, top + 2


def _sheet_name(name: str, number: int) -> str:
    return name if number == 1 else f"{name} {number}"


def _colour_scale(measure: Measure) -> dict[str, str | float]:
    shares = (-1, 0, 1) if measure.is_difference else (0, 0.5, 1)
    scale: dict[str, str | float] = {"type": "3_color_scale"}
    stops = zip(("min", "mid", "max"), shares, _COLOURS[measure.shading], strict=True)
    for stop, share, colour in stops:
        scale[f"{stop}_type"] = "num"
        scale[f"{stop}_value"] = share * (measure.full_shade or 1)
        scale[f"{stop}_color"] = colour
    return scale


def _write_row(
    sheet: "Worksheet",
    row: int,
    cells: Iterable[Any],
    cell_format: "Format | None" = None,
    first_column: int = 0,
) -> None:
    """Text is written as text, even if it looks like a formula. Missing values stay blank."""
    for column, cell in enumerate(cells, start=first_column):
        if isinstance(cell, float) and math.isfinite(cell):  # most are, and this way is quicker
            sheet.write_number(row, column, cell, cell_format)
        elif isinstance(cell, str):
            if cell:
                sheet.write_string(row, column, cell, cell_format)
        elif not pd.isna(cell):
            value = cell if math.isfinite(cell) else str(cell)  # Excel has no infinity
            sheet.write(row, column, value, cell_format)
