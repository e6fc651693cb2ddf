"""`tables.xlsx`: the tables by beta and year, and then a sheet for each CSV file."""

import io
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import pandas as pd

from jaxfish._projection.result import Projection
from jaxfish._report.content import ReportContent
from jaxfish._report.labels import Labels
from jaxfish._report.year_tables import YearTable, scenario_tables

if TYPE_CHECKING:
    from xlsxwriter import Workbook
    from xlsxwriter.format import Format
    from xlsxwriter.worksheet import Worksheet

_SHEET_ROWS = 1_048_576  # Excel's limit; what is longer goes on in another sheet
_SHEET_NAME_LENGTH = 27  # of Excel's 31, which leaves room for such a sheet's number
_COLUMN_WIDTH = 14  # letters

# At 0, at half of the full shade, and at the full shade
_CHANCE_COLOURS = ("#f2ac86", "#ffffff", "#87badf")
_MEAN_COLOURS = ("#ffffff", "#d9efe4", "#99d1b5")


def workbook(content: ReportContent) -> bytes:
    """The workbook's file."""
    import xlsxwriter

    buffer = io.BytesIO()
    options = {"constant_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(buffer, options) as book:
        bold = book.add_format({"bold": True})
        if content.projection is not None:
            _add_year_tables(book, content.projection, content.labels, bold)
        for name, table in content.tables.items():
            _add_table(book, name, table, bold)
    return buffer.getvalue()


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


def _add_year_tables(book: "Workbook", result: Projection, labels: Labels, bold: "Format") -> None:
    """Add the workbook's first sheets, with every scenario's tables below one another."""
    one_decimal = book.add_format({"num_format": "#,##0.0"})

    def add_sheet() -> "Worksheet":
        sheet = book.add_worksheet(_sheet_name(labels("tables"), len(book.worksheets()) + 1))
        sheet.set_column(0, 0, _COLUMN_WIDTH)
        return sheet

    sheet = add_sheet()
    top = 0
    for scenario, tables in scenario_tables(result, labels):
        for table in tables:
            height = 2 + len(table.row_names)  # with the title and the years
            if top + height > _SHEET_ROWS:
                sheet = add_sheet()
                top = 0
            _write_row(sheet, top, [f"{scenario}: {table.title}"], bold)
            _write_row(sheet, top + 1, ["β", *table.years], bold)
            rows = zip(table.row_names, table.values.tolist(), strict=True)
            for row, (name, values) in enumerate(rows, start=top + 2):
                _write_row(sheet, row, [name], bold)
                _write_row(sheet, row, values, one_decimal, first_column=1)
            bottom = top + height - 1
            sheet.conditional_format(top + 2, 1, bottom, len(table.years), _colour_scale(table))
            top += height + 1


def _sheet_name(name: str, number: int) -> str:
    return name if number == 1 else f"{name} {number}"


def _colour_scale(table: YearTable) -> dict[str, str | float]:
    colours = _CHANCE_COLOURS if table.is_chance else _MEAN_COLOURS
    scale: dict[str, str | float] = {"type": "3_color_scale"}
    for stop, share, colour in zip(("min", "mid", "max"), (0, 0.5, 1), colours, strict=True):
        scale[f"{stop}_type"] = "num"
        scale[f"{stop}_value"] = share * table.full_shade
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
        if isinstance(cell, str):
            if cell:
                sheet.write_string(row, column, cell, cell_format)
        elif not pd.isna(cell):
            value = cell if math.isfinite(cell) else str(cell)  # Excel has no infinity
            sheet.write(row, column, value, cell_format)
