"""Reads titled matrices or a long table, from a text file, a workbook or R data frames.

frasyr's CSV and the tables of FRA's reports are titled matrices.
"""

from jaxfish._io.assessment import RawAssessment
from jaxfish._io.sheets.blocks import TitledBlock, find_blocks
from jaxfish._io.sheets.long_tables import find_long_table
from jaxfish._io.sheets.parts import MatrixPart
from jaxfish._io.sheets.yearly import YearlyTable, find_yearly_tables
from jaxfish._io.source import Source


def read_spreadsheet(source: Source) -> RawAssessment | None:
    """Gather an assessment from sheets that each hold a long table, or titled matrices."""
    long_tables = [find_long_table(sheet) for sheet in source.sheets]
    parts: list[MatrixPart] = []
    blocks: list[TitledBlock] = []
    for sheet, long_table in zip(source.sheets, long_tables, strict=True):
        long_parts = [] if long_table is None else long_table.matrices()
        if long_parts:
            parts += long_parts
        else:
            blocks += find_blocks(sheet)
    # One title is too little to go by: a yearly series may well be titled "catch".
    if not parts and len({block.matrix for block in blocks}) < 2:
        return None
    parts += [block.to_part() for block in blocks]

    yearly_tables: list[YearlyTable] = []
    for sheet, long_table in zip(source.sheets, long_tables, strict=True):
        yearly_tables += find_yearly_tables(sheet)
        if long_table is not None:
            yearly_tables += long_table.totals()
    hint = "expected a sheet, a title or a column such as '{}'"
    return RawAssessment(source.path, parts, hint, yearly_tables=yearly_tables)
