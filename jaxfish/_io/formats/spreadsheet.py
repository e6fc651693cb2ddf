"""Reads titled matrices or a long table, from a text file, a workbook or R data frames.

frasyr's CSV and the workbook that FRA publishes have titled matrices.
"""

import re
from dataclasses import dataclass, replace

from jaxfish._base.errors import InputError, warn
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.published import PublishedAdvice
from jaxfish._io.sheets.blocks import TitledBlock, find_blocks
from jaxfish._io.sheets.cells import Sheet
from jaxfish._io.sheets.long_tables import find_long_table
from jaxfish._io.sheets.parts import MatrixPart
from jaxfish._io.sheets.projections import split_off_projections
from jaxfish._io.sheets.yearly import YearlyTable, find_yearly_tables
from jaxfish._io.source import Source

_MEAN_NUMBERS = re.compile(r"平均資源尾数|mean numbers")  # over the iterations of a projection
_HINT = "expected a sheet, a title or a column such as '{}'"


def read_spreadsheet(source: Source) -> RawAssessment | None:
    """Gather an assessment from sheets that each hold a long table, or titled matrices."""
    halves = [split_off_projections(sheet) for sheet in source.sheets]
    of_projections = [projection for _, projection in halves if projection.rows]
    found = _FoundTables.in_sheets([other for other, _ in halves])
    if of_projections and "numbers" not in found.matrices:
        found = _FoundTables.in_sheets(source.sheets)
        _check_is_no_projection(found)
        of_projections = []
    # One title is too little to go by: a yearly series may well be titled "catch".
    if not found.long_parts and len(found.matrices) < 2:
        return None

    published = PublishedAdvice.find_in(source.sheets, of_projections)
    stand_ins = _future_traits(published, found.matrices)
    known = found.matrices | {part.name for part in stand_ins}
    # A trait that stands only among the tables of a projection is still the stock's.
    left_over = [
        block
        for sheet in of_projections
        for block in find_blocks(sheet)
        if block.matrix not in known and block.matrix != "catch"
    ]
    parts = found.long_parts + [block.to_part() for block in found.blocks + left_over]
    return RawAssessment(
        source.path,
        _with_stock_weights(parts),
        _HINT,
        yearly_tables=found.yearly_tables(),
        stand_ins=stand_ins,
        published=published,
    )


@dataclass(frozen=True)
class _FoundTables:
    """The matrices in some sheets: those of long tables, and the blocks that are yet to be read."""

    sheets: list[Sheet]
    long_parts: list[MatrixPart]
    blocks: list[TitledBlock]

    @classmethod
    def in_sheets(cls, sheets: list[Sheet]) -> "_FoundTables":
        long_parts: list[MatrixPart] = []
        blocks: list[TitledBlock] = []
        for sheet in sheets:
            long_table = find_long_table(sheet)
            own_parts = [] if long_table is None else long_table.matrices()
            long_parts += own_parts
            if not own_parts:
                blocks += find_blocks(sheet)
        return cls(sheets, long_parts, blocks)

    @property
    def matrices(self) -> set[str]:
        return {part.name for part in self.long_parts} | {block.matrix for block in self.blocks}

    def yearly_tables(self) -> list[YearlyTable]:
        tables: list[YearlyTable] = []
        for sheet in self.sheets:
            tables += find_yearly_tables(sheet)
            long_table = find_long_table(sheet)
            if long_table is not None:
                tables += long_table.totals()
        return tables


def _check_is_no_projection(found: _FoundTables) -> None:
    """Judge numbers that stand only under the title of a projection, by whether they are whole."""
    numbers = [block for block in found.blocks if block.matrix == "numbers"]
    if not numbers:
        return
    place = numbers[0].sheet.source
    if "weight" not in found.matrices or _MEAN_NUMBERS.search(numbers[0].title):
        raise InputError(
            "holds a projection, not an assessment; expected the past numbers, F and weights at "
            "age, which FRA's workbook has under the title コホート解析の詳細",
            source=place,
        )
    warn(f"The title in {place} speaks of a projection, but its tables are read as the assessment.")


def _with_stock_weights(parts: list[MatrixPart]) -> list[MatrixPart]:
    """A report may have only the weights that were measured in the catch, and use them for both."""
    names = {part.name for part in parts}
    if "weight" in names or "catch_weight" not in names:
        return parts
    warn("The file has weights only of the catch, so they are used for the stock too.")
    return [replace(part, name="weight") if part.name == "catch_weight" else part for part in parts]


def _future_traits(published: PublishedAdvice, found: set[str]) -> list[MatrixPart]:
    """Take M and the maturity from the parameters of the projection, if nothing else has them."""
    return [
        MatrixPart(name, columns[0].values, columns[0].place)
        for name, columns in published.future.items()
        if name in ("maturity", "natural_mortality") and name not in found
    ]
