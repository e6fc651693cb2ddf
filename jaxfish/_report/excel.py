"""The tables as a workbook: the shaded ones first, and then a sheet for each CSV."""

import io
import math
from typing import Any

import pandas as pd

from jaxfish._report.content import ReportContent
from jaxfish._report.shaded import scenario_tables

_ROWS = 1_048_576  # of a sheet; a longer table goes on in another


def workbook(subject: ReportContent) -> bytes:
    import xlsxwriter

    buffer, as_text = io.BytesIO(), {"strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(buffer, {"constant_memory": True, **as_text}) as book:
        bold = book.add_format({"bold": True})
        if subject.projection is not None:
            _shaded(book, subject, bold)
        for name, table in subject.tables.items():
            for part, first in enumerate(range(0, max(len(table), 1), _ROWS - 1), start=1):
                sheet = book.add_worksheet(name[:27] + f" {part}" * (part > 1))
                sheet.freeze_panes(1, 0)
                sheet.set_column(0, table.shape[1] - 1, 14)
                _write(sheet, 0, list(table.columns), bold)
                for row, cells in enumerate(
                    table[first : first + _ROWS - 1].itertuples(index=False), start=1
                ):
                    _write(sheet, row, cells)
    return buffer.getvalue()


def _write(sheet: Any, row: int, cells: Any, style: Any = None, first: int = 0) -> None:
    """Text is written as text, whatever it looks like."""
    for column, cell in enumerate(cells, start=first):
        if isinstance(cell, str):
            sheet.write_string(row, column, cell, style) if cell else None
        elif not pd.isna(cell):
            sheet.write(row, column, cell if math.isfinite(cell) else str(cell), style)


def _shaded(book: Any, subject: ReportContent, bold: Any) -> None:
    assert subject.projection is not None
    sheet, row, tenths = None, _ROWS, book.add_format({"num_format": "#,##0.0"})
    for name, tables in scenario_tables(subject.projection, subject.labels):
        for table in tables:
            if sheet is None or row + len(table.rows) + 2 > _ROWS:
                sheet, row = (
                    book.add_worksheet(
                        subject.labels("tables") + f" {len(book.worksheets()) + 1}" * bool(sheet)
                    ),
                    0,
                )
                sheet.set_column(0, 0, 14)
            _write(sheet, row, [f"{name}: {table.title}"], bold)
            _write(sheet, row + 1, ["β", *table.years], bold)
            for line, (label, values) in enumerate(
                zip(table.rows, table.values.tolist(), strict=True), start=row + 2
            ):
                _write(sheet, line, [label], bold)
                _write(sheet, line, values, tenths, first=1)
            colours = (
                ("#f2ac86", "#ffffff", "#87badf")
                if table.is_chance
                else ("#ffffff", "#d9efe4", "#99d1b5")
            )
            scale: dict[str, Any] = {"type": "3_color_scale"}
            for end, share, colour in zip(("min", "mid", "max"), (0, 0.5, 1), colours, strict=True):
                scale |= {
                    f"{end}_type": "num",
                    f"{end}_value": share * table.full,
                    f"{end}_color": colour,
                }
            sheet.conditional_format(row + 2, 1, row + 1 + len(table.rows), len(table.years), scale)
            row += len(table.rows) + 3
