"""An Excel workbook as sheets of cells. Formulas give the values that were saved with them, and nothing is run."""

import io
import re
import zipfile
import zlib
from collections import Counter
from pathlib import Path

from jaxfish._base import limits
from jaxfish._base.errors import InputError
from jaxfish._io.cells import Sheet, sheet_of
from jaxfish._io.text import check_expanded, read_bytes

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # of .xlsx and of .xls
_TAIL = 2**20  # bytes
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]+)(\d+)["'][^<>]*(?<!/)>""")
_SHARED_TEXT = re.compile(rb"""\bt=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d+)<""")


def read_workbook(path: Path) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    content = read_bytes(path)
    try:
        if content.startswith(SIGNATURES[0]):
            _check_size(zipfile.ZipFile(io.BytesIO(content)), path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        grids = ((name, book.get_sheet_by_name(name).to_python(skip_empty_area=False)) for name in names)
        return [sheet_of(grid, f"{path}, sheet '{name}'", name) for name, grid in grids]
    except BaseException as error:
        damage = CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError
        if not isinstance(error, damage) and type(error).__name__ != "PanicException":  # Rust's has no importable class
            raise
        raise InputError(f"cannot be read as a workbook ({error}); is it damaged, or locked?", source=path) from None


def _check_size(archive: zipfile.ZipFile, path: Path) -> None:
    """A small file can expand in three ways: by compression, by one far cell, and by one text that many cells share."""
    check_expanded(sum(member.file_size for member in archive.infolist()), path)
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError("found an archive, expected a workbook saved as .xlsx or .xls", source=path)
    lengths, uses, area = [], Counter[bytes](), 0
    for member in archive.infolist():
        content = archive.read(member)
        if member.filename.lower().endswith("sharedstrings.xml"):
            lengths = [len(text) for text in re.split(rb"<(?:\w+:)?si\b", content)[1:]]
            continue
        _area_with(content[-_TAIL:], area, path)  # the last rows of a sheet mostly show at once that it is too large
        area = _area_with(content, area, path)
        uses.update(_SHARED_TEXT.findall(content))
    check_expanded(sum(lengths[int(text)] * count for text, count in uses.items() if int(text) < len(lengths)), path)


def _area_with(sheet: bytes, area: int, path: Path) -> int:
    """`area` plus the cells from A1 to the last filled row and column of a sheet's XML. Refuses too many."""
    cells = _FILLED_CELL.findall(sheet)
    if not cells:
        return area
    column = max({column for column, _ in cells}, key=lambda letters: (len(letters), letters))
    row = max(int(row) for _, row in cells)
    area += row * sum((letter - 64) * 26**place for place, letter in enumerate(reversed(column)))
    if area > limits.WORKBOOK_CELLS:
        problem = f"a sheet reaches to {column.decode()}{row}, expected at most {limits.WORKBOOK_CELLS:,} cells"
        raise InputError(f"{problem} in all; clear what lies far from the tables", source=path)
    return area
