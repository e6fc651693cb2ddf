"""A sheet with titled matrices one below the other, as in frasyr's CSV and in the tables of FRA's reports."""

from dataclasses import dataclass, field, replace

from jaxfish._io.assessment import Part
from jaxfish._io.cells import Row, Sheet, is_number
from jaxfish._io.names import matrix_named
from jaxfish._io.tables import AXES, label, run_of
from jaxfish._stock.validation import TRAITS_GIVEN_ONCE


@dataclass
class Block:
    sheet: Sheet
    name: str | None  # None for a table that is no part of an assessment
    title: str
    rows: list[Row] = field(default_factory=list)

    def part(self) -> Part:
        assert self.name is not None
        place = f"{self.sheet.source}, from line {self.rows[0].line}"
        return Part.found_in(replace(self.sheet, rows=self.rows), self.name, place, self.title)


def find_blocks(sheet: Sheet) -> list[Block]:
    """A title, or else the sheet's own name, holds up to the first other text below its numbers."""
    of_sheet = matrix_named(sheet.name)
    blocks = [Block(sheet, of_sheet, sheet.name)]
    for row in sheet.rows:
        block, at = blocks[-1], next(at for at, cell in enumerate(row.cells) if cell)
        first, rest = row.cells[at], [cell for cell in row.cells[at + 1 :] if cell]
        has_figures = any(is_number(cell) or label(cell) is not None for cell in (first, *rest))
        if first.startswith("#") or not has_figures or (sheet.delimiter == " " and matrix_named(" ".join(row.cells))):
            title = " ".join(row.cells)
            name = matrix_named(title) or next(filter(None, map(matrix_named, row.cells[at : at + 2])), None)
            if (of_sheet, name) == ("catch_weight", "weight"):
                name = of_sheet
            if name or block.rows:
                blocks.append(Block(sheet, name, title))
            else:
                block.title += f" {title}"
            continue
        axis = run_of([cell for cell in (first, *rest) if is_number(cell) or label(cell) is not None])
        name = None if is_number(first) else matrix_named(first)
        if name and (axis or name in TRAITS_GIVEN_ONCE) and (block.rows or name != block.name):  # titled in its corner
            if name == block.name and len(block.rows) == 1:  # its ages are in the row above
                block.rows.append(row)
            else:
                blocks.append(Block(sheet, name, first, [row]))
        elif block.rows and axis and (axis[0] >= 1000 or first in AXES):  # more years, or another table
            blocks.append(Block(sheet, block.name if axis[0] >= 1000 else None, block.title, [row]))
        else:
            block.rows.append(row)
    return [block for block in blocks if block.name and block.rows]
