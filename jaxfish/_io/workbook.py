"""Reads an Excel workbook as sheets of cells.

Formulas give the values that were saved with them, and nothing is run.
"""

import io
import re
import zipfile
import zlib
from collections import Counter
from pathlib import Path

from jaxfish._base import checks, limits
from jaxfish._base.errors import InputError
from jaxfish._io.sheets.cells import Sheet, sheet_from_grid
from jaxfish._io.text import check_expanded_size, first_bytes, read_bytes

_XLSX_SIGNATURE = b"PK\x03\x04"  # that of any zip archive
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_TAIL_BYTES = 2**20

# In the XML of an .xlsx file: a filled cell's column and row, the number of the shared text that
# a cell shows, and the start of each text in the list of shared texts.
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]+)(\d+)["'][^<>]*(?<!/)>""")
_SHARED_TEXT_USE = re.compile(rb"""\bt=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d+)<""")
_SHARED_TEXT_START = re.compile(rb"<(?:\w+:)?si\b")


def is_workbook(path: Path) -> bool:
    """Tell whether a file begins as an .xlsx or an .xls file does."""
    return first_bytes(path).startswith((_XLSX_SIGNATURE, _XLS_SIGNATURE))


def read_workbook(path: Path, sheet_name: str | None) -> list[Sheet]:
    """Read the worksheet of this name, or all worksheets if no name is given."""
    sheets = _read_worksheets(path)
    if sheet_name is None:
        return list(sheets.values())
    return [sheets[checks.choice(sheet_name, "object", sheets)]]


def _read_worksheets(path: Path) -> dict[str, Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    content = read_bytes(path)
    sheets = {}
    try:
        if content.startswith(_XLSX_SIGNATURE):
            _check_archive(zipfile.ZipFile(io.BytesIO(content)), path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for metadata in book.sheets_metadata:
            if metadata.typ == SheetTypeEnum.WorkSheet:
                name = metadata.name
                grid = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                sheets[name] = sheet_from_grid(grid, f"{path}, sheet '{name}'", name)
    except BaseException as error:
        signs_of_damage = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)
        is_rust_panic = type(error).__name__ == "PanicException"  # it has no importable class
        if not isinstance(error, signs_of_damage) and not is_rust_panic:
            raise
        problem = f"cannot be read as a workbook ({error}); is it damaged, or locked?"
        raise InputError(problem, source=path) from None
    return sheets


def _check_archive(archive: zipfile.ZipFile, path: Path) -> None:
    """Refuse an archive that is no workbook, or that would fill the memory.

    A small file can expand in three ways: by compression, by one far cell, and by one text that
    many cells share.
    """
    check_expanded_size(sum(member.file_size for member in archive.infolist()), path)
    if "xl/workbook.xml" not in archive.namelist():
        problem = "found an archive, expected a workbook saved as .xlsx or .xls"
        raise InputError(problem, source=path)

    cell_count = 0
    text_lengths = []
    text_uses = Counter[bytes]()
    for member in archive.infolist():
        xml = archive.read(member)
        if member.filename.lower().endswith("sharedstrings.xml"):
            text_lengths = [len(text) for text in _SHARED_TEXT_START.split(xml)[1:]]
            continue
        # The last rows of a sheet mostly show at once that it is too large.
        _add_cells(cell_count, xml[-_TAIL_BYTES:], path)
        cell_count = _add_cells(cell_count, xml, path)
        text_uses.update(_SHARED_TEXT_USE.findall(xml))

    text_bytes = 0
    for number, uses in text_uses.items():
        if int(number) < len(text_lengths):
            text_bytes += text_lengths[int(number)] * uses
    check_expanded_size(text_bytes, path)


def _add_cells(cell_count: int, sheet_xml: bytes, path: Path) -> int:
    """Add to a count the cells from A1 to a sheet's last filled row and column. Refuse too many."""
    filled_cells = _FILLED_CELL.findall(sheet_xml)
    if not filled_cells:
        return cell_count
    columns = {column for column, _ in filled_cells}
    last_column = max(columns, key=lambda letters: (len(letters), letters))
    last_row = max(int(row) for _, row in filled_cells)
    cell_count += last_row * _column_number(last_column)
    if cell_count > limits.WORKBOOK_CELLS:
        raise InputError(
            f"a sheet reaches to {last_column.decode()}{last_row}, expected at most "
            f"{limits.WORKBOOK_CELLS:,} cells in all; clear what lies far from the tables",
            source=path,
        )
    return cell_count


def _column_number(letters: bytes) -> int:
    """Count a column from its letters: A is 1, Z is 26 and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
