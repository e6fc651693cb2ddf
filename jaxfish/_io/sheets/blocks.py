"""Finds titled matrices that stand one below the other, as in frasyr's CSV and in FRA's reports."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from jaxfish._base.years import EARLIEST_YEAR
from jaxfish._io.sheets.cells import Row, Sheet
from jaxfish._io.sheets.headings import AXIS_HEADINGS, consecutive_labels, is_number_or_label
from jaxfish._io.sheets.names import matrix_named, names_biomass_at_age
from jaxfish._io.sheets.numerals import is_number
from jaxfish._io.sheets.parts import MatrixPart
from jaxfish._io.sheets.sections import split_into_sections
from jaxfish._stock.validation import TRAITS_GIVEN_ONCE


@dataclass(frozen=True)
class TitledBlock:
    """The rows of a sheet that hold one matrix, or some of its years.

    Attributes:
        matrix: The matrix that the title names.
        title: The text above the rows, which may give the unit.
        sheet: The sheet, cut down to the block's rows of headings and of numbers.
    """

    matrix: str
    title: str
    sheet: Sheet

    def to_part(self) -> MatrixPart:
        """Find the matrix in the rows, or refuse them."""
        place = f"{self.sheet.source}, from line {self.sheet.rows[0].line}"
        return MatrixPart.find_in(self.sheet, self.matrix, place, self.title)


class _Title(NamedTuple):
    """The text above a table, and the matrix that it names, if any."""

    text: str
    matrix: str | None


_NO_TITLE = _Title("", matrix=None)


def find_blocks(sheet: Sheet) -> list[TitledBlock]:
    """Split a sheet at its titles, and give the blocks whose titles name a matrix.

    A title, or else the sheet's own name, holds up to the first other text below its numbers.
    """
    sheet_title = _Title(sheet.name, matrix_named(sheet.name))
    sections = split_into_sections(sheet.rows, partial(_is_text, delimiter=sheet.delimiter))
    blocks = []
    for position, section in enumerate(sections):
        section_title = sheet_title if position == 0 else _NO_TITLE
        for row in section.text:
            section_title = _title_after(row, section_title, sheet_title.matrix)
        for title, rows in _split_into_tables(section.body, section_title):
            if title.matrix is not None:
                blocks.append(TitledBlock(title.matrix, title.text, replace(sheet, rows=rows)))
    return blocks


def _first_filled_column(row: Row) -> int:
    return next(column for column, cell in enumerate(row.cells) if cell)


def _is_text(row: Row, delimiter: str) -> bool:
    """Tell whether a row is a title or a note, rather than a row of a table."""
    if row[_first_filled_column(row)].startswith("#"):
        return True
    if not any(map(is_number_or_label, row.cells)):
        return True
    # Spaces split a title such as "Table 3 Numbers at age" into cells, of which one is a number.
    return delimiter == " " and matrix_named(row.text) is not None


def _title_after(row: Row, title: _Title, matrix_of_sheet: str | None) -> _Title:
    """Read a row of text. It is a new title if it names a matrix, or else more of `title`."""
    first = _first_filled_column(row)
    matrix = matrix_named(row.text) or matrix_named(row[first]) or matrix_named(row[first + 1])
    if matrix is None and names_biomass_at_age(row.text) and title.matrix != matrix_of_sheet:
        return _NO_TITLE
    if matrix is None:
        return _Title(f"{title.text} {row.text}", title.matrix)
    if matrix == "weight" and matrix_of_sheet == "catch_weight":
        return _Title(row.text, "catch_weight")  # the name of the sheet says which weight it is
    return _Title(row.text, matrix)


def _split_into_tables(body: list[Row], title: _Title) -> list[tuple[_Title, list[Row]]]:
    """Split the rows below a title where another table begins, and give each table's title."""
    tables = []
    rows: list[Row] = []
    for row in body:
        next_title = _title_of_new_table(row, title, rows_above=len(rows))
        if next_title is not None:
            if rows:
                tables.append((title, rows))
            title = next_title
            rows = []
        rows.append(row)
    tables.append((title, rows))
    return tables


def _title_of_new_table(row: Row, title: _Title, rows_above: int) -> _Title | None:
    """Give the title of the table that a row begins, or None if it goes on with the one above.

    The table above has `title`, and so far it has `rows_above` rows.
    """
    corner = row[_first_filled_column(row)]
    labels = consecutive_labels([cell for cell in row.cells if is_number_or_label(cell)])
    matrix = None if is_number(corner) else matrix_named(corner)

    # A corner cell may be the title of a header, or of a trait that is given in this one row.
    if matrix is not None and (labels or matrix in TRAITS_GIVEN_ONCE):
        # It may also repeat the title, just below that or below a row of ages.
        repeats_title = matrix == title.matrix and rows_above <= 1
        return None if repeats_title else _Title(corner, matrix)
    if rows_above == 0 or not labels:
        return None
    if labels[0] >= EARLIEST_YEAR:  # more years of the same matrix
        return title
    if corner in AXIS_HEADINGS:
        return _NO_TITLE
    return None
