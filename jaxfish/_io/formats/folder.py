"""Reads a folder that has one matrix a file."""

import re
from dataclasses import replace
from pathlib import Path

from jaxfish._base.errors import warn
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.sheets.cells import read_sheet
from jaxfish._io.sheets.large import check_large_matrix
from jaxfish._io.sheets.names import USUAL_NAMES, matrix_named, total_named
from jaxfish._io.sheets.parts import MatrixPart
from jaxfish._io.sheets.yearly import YearlyTable, find_yearly_tables, tolerating_bad_total
from jaxfish._io.source import Source

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_SUMMARY = re.compile(r"summary|totals|総括|まとめ", re.IGNORECASE)


def read_folder(source: Source) -> RawAssessment | None:
    """Read the text files that are named for a matrix, for a total, or as a summary."""
    folder = source.path
    if not folder.is_dir():
        return None
    text_files = [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in _TEXT_SUFFIXES and not path.name.startswith(".")
    ]
    parts = []
    for path, matrix in _choose_matrix_files(text_files).items():
        sheet = read_sheet(path, check_large_matrix)
        parts.append(MatrixPart.find_in(sheet, matrix, place=str(path), title=path.stem))
    yearly_tables = []
    for path in text_files:
        if total_named(path.stem) or _SUMMARY.search(path.stem):
            yearly_tables += _read_yearly_tables(path)
    return RawAssessment(folder, parts, "expected a file {}.csv", yearly_tables=yearly_tables)


def _choose_matrix_files(paths: list[Path]) -> dict[Path, str]:
    """Give the files to read, each with the name of its matrix.

    Where a matrix has a file of its usual name, such as naa, other files that might be it are
    passed over.
    """
    candidates = {}
    usually_named = {}
    for path in paths:
        matrix = matrix_named(path.stem)
        if matrix is None:
            continue
        candidates[path] = matrix
        if path.stem.lower() in (matrix, USUAL_NAMES[matrix].lower()):
            usually_named[path] = matrix
    return {
        path: matrix
        for path, matrix in candidates.items()
        if path in usually_named or matrix not in usually_named.values()
    }


def _read_yearly_tables(path: Path) -> list[YearlyTable]:
    """Read a file that is named for a total or for the releases, or that is a summary."""
    name = total_named(path.stem)
    tables = []
    with tolerating_bad_total(name or "ssb"):
        sheet = read_sheet(path, check_large_matrix)
        tables = find_yearly_tables(replace(sheet, name=path.stem))
        if name is not None and not tables:
            warn(
                f"{path.name} is not used. It needs figures under a row of years; or the column "
                f"`year`, with one other column or with one that is named `{path.stem}`."
            )
    return tables
