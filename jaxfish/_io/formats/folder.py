"""Reads a folder that has one matrix a file."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from jaxfish._base.errors import warn
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.formats.sam import as_sam_tables
from jaxfish._io.sheets.cells import read_sheet
from jaxfish._io.sheets.large import check_large_matrix
from jaxfish._io.sheets.names import (
    USUAL_NAMES,
    choose_matrices,
    in_words,
    matrix_named,
    total_named,
)
from jaxfish._io.sheets.parts import MatrixPart
from jaxfish._io.sheets.yearly import YearlyTable, find_yearly_tables, tolerating_bad_total
from jaxfish._io.source import Source
from jaxfish._stock.mortality import BEFORE_SPAWNING

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_WITH_DEFAULTS = ("catch_weight", *BEFORE_SPAWNING)
_LAST_WORD = re.compile(r"[-_ .][^-_ .]*$")
_SUMMARY = re.compile(r"summary|totals|総括|まとめ", re.IGNORECASE)


def read_folder(source: Source) -> RawAssessment | None:
    """Read the text files that are named for a matrix, for a total, or as a summary."""
    folder = source.path
    if not folder.is_dir():
        return None
    files = matrix_files(folder)
    parts = [read_matrix_file(path, matrix) for path, matrix in files.items()]
    warn_of_unread_files(folder, files.values())
    totals = read_totals_in(folder)
    assessment = RawAssessment(folder, parts, "expected a file {}.csv", yearly_tables=totals)
    return as_sam_tables(assessment, [path.stem for path in files])


def text_files_in(folder: Path) -> list[Path]:
    return [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in _TEXT_SUFFIXES and not path.name.startswith(".")
    ]


def matrix_files(folder: Path) -> dict[Path, str]:
    """Give the files to read, each with the name of its matrix."""
    return choose_matrices({path: path.stem for path in text_files_in(folder)})


def read_matrix_file(path: Path, matrix: str) -> MatrixPart:
    sheet = read_sheet(path, check_large_matrix)
    return MatrixPart.find_in(sheet, matrix, place=str(path), title=path.stem)


def warn_of_unread_files(folder: Path, found: Collection[str]) -> None:
    """Warn of a file that seems to hold a matrix for which a default is used instead."""
    for path in sorted(folder.iterdir()):
        matrix = matrix_named(path.stem) or matrix_named(_LAST_WORD.sub("", path.stem))
        if matrix in _WITH_DEFAULTS and matrix not in found and not path.name.startswith("."):
            warn(
                f"{path.name} is not read. If it holds the {in_words(matrix)}, save it as "
                f"{USUAL_NAMES[matrix]}.csv."
            )


def read_totals_in(folder: Path) -> list[YearlyTable]:
    """Read the files that are named for a total or for the releases, or that are summaries."""
    tables = []
    for path in text_files_in(folder):
        if total_named(path.stem) or _SUMMARY.search(path.stem):
            tables += _read_yearly_tables(path)
    return tables


def _read_yearly_tables(path: Path) -> list[YearlyTable]:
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
