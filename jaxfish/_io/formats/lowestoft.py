"""Reads the Lowestoft VPA format: an index, and a file for each matrix with its years in the rows.

A file of a matrix begins with five lines, and the values follow:

    Stock weights (kg)      the title
    1 4                     the sex, and the type code that says which matrix it is
    1980 2019               the first and the last year
    2 10                    the first and the last age
    1                       the form: a matrix, values by age, one number or values by year

An index has a title, a line with one digit, and then the name of a file for each type code.
"""

import re
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd

from jaxfish._base import limits
from jaxfish._base.errors import InputError, warn
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.formats.folder import matrix_files, read_matrix_file
from jaxfish._io.formats.sam import as_sam_tables
from jaxfish._io.sheets.names import matrix_named
from jaxfish._io.sheets.numerals import parse_number
from jaxfish._io.sheets.parts import MatrixPart
from jaxfish._io.sheets.yearly import YearlyTable, tolerating_bad_total
from jaxfish._io.source import Source
from jaxfish._io.text import first_lines, read_text

_LANDINGS_CODE = 1
_MATRIX_BY_CODE = {
    2: "catch",
    3: "catch_weight",
    4: "weight",
    5: "natural_mortality",
    6: "maturity",
    7: "f_before_spawning",
    8: "m_before_spawning",
}
_CODE_BY_MATRIX = {matrix: code for code, matrix in _MATRIX_BY_CODE.items()}
# No index lists the results of the VPA, and programs differ on their codes.
_RESULTS = ("numbers", "fishing_mortality")

_FORM_MATRIX = 1
_FORM_BY_AGE = 2
_FORM_ONE_NUMBER = 3
_FORM_BY_YEAR = 5

_GAP = r"[ \t,]+"
_LINE_END = r"(?![\d.])(?![ \t,]+[\d.])[^\n]*\n\s*"  # a remark may follow, but no other number
_HEADER = re.compile(
    r"(?P<title>[^\n]*)\n\s*"
    rf"\d+{_GAP}(?P<code>\d+){_LINE_END}"
    rf"(?P<first_year>\d+){_GAP}(?P<last_year>\d+){_LINE_END}"
    rf"(?P<first_age>\d+){_GAP}(?P<last_age>\d+)(?P<plus>\+)?{_LINE_END}"
    rf"(?P<form>\d){_LINE_END}",
    re.ASCII,
)
_INDEX = re.compile(
    r"[^\n]*\n"  # the title
    r"\s*\d[ \t,]*\n"
    r"(?:\s*[^\n]*\.[A-Za-z]\w*[^\n]*(?:\n|$)){2,}"  # names of files, with their suffixes
)


@dataclass(frozen=True)
class _LowestoftFile:
    """A file that begins as one of a matrix does. Its values have not been read yet."""

    path: Path
    title: str
    code: int
    plus_age: int | None

    @property
    def matrix(self) -> str | None:
        """The matrix that it holds: by its code, or for the results by its name or title."""
        if self.code in _MATRIX_BY_CODE:
            return _MATRIX_BY_CODE[self.code]
        return next((matrix for matrix in self.named_matrices if matrix in _RESULTS), None)

    @property
    def named_matrices(self) -> list[str]:
        """The matrices that its file name and its title stand for, in that order."""
        matrices = (matrix_named(self.path.stem), matrix_named(self.title))
        return [matrix for matrix in matrices if matrix is not None]

    @property
    def is_named_for_its_matrix(self) -> bool:
        return self.matrix is not None and matrix_named(self.path.stem) == self.matrix


def read_lowestoft(source: Source) -> RawAssessment | None:
    """Read the files that an index lists, with the numbers and F that lie beside it.

    Without an index, read the files of the folder.
    """
    path = source.path
    if source.has_named_objects or not is_lowestoft(path):  # R data in ASCII looks like an index
        return None
    folder = path if path.is_dir() else path.parent
    in_folder = _lowestoft_files_in(folder)
    index = _find_index(path)
    files = _choose_by_name(in_folder) if index is None else _choose_by_index(index, in_folder)
    parts = [
        MatrixPart(file.matrix, _read_values(file.path), str(file.path), file.title, file.plus_age)
        for file in files
        if file.matrix is not None
    ]
    # SAM has its inputs in this format, and its results are saved beside them as tables.
    lacking = set(_RESULTS) - {part.name for part in parts}
    tables = {table: name for table, name in matrix_files(folder).items() if name in lacking}
    parts += [read_matrix_file(table, name) for table, name in tables.items()]
    landings = []
    for file in files:
        if file.code == _LANDINGS_CODE and file.matrix is None:
            landings += _read_landings(file.path)
    hint = "expected a Lowestoft file of it, such as {}.txt"
    assessment = RawAssessment(path, parts, hint, yearly_tables=landings)
    return as_sam_tables(assessment, [table.stem for table in tables])


def is_lowestoft(path: Path) -> bool:
    """Tell whether a path is an index, a file of a matrix, or a folder with three or more such."""
    if path.is_dir():
        return len(_lowestoft_files_in(path)) > 2
    return _is_index(path) or _recognise(path) is not None


def _normalised(text: str) -> str:
    """Bring text to half width, and end its last line."""
    return unicodedata.normalize("NFKC", text) + "\n"


def _recognise(path: Path) -> _LowestoftFile | None:
    """Read the header of a file. Any other kind of file gives None."""
    header = _HEADER.match(_normalised(first_lines(path)))
    if header is None:
        return None
    plus_age = int(header["last_age"]) if header["plus"] else None
    return _LowestoftFile(path, header["title"], int(header["code"]), plus_age)


def _is_index(path: Path) -> bool:
    return _INDEX.match(first_lines(path)) is not None


def _visible_files_in(folder: Path) -> list[Path]:
    paths = sorted(folder.iterdir())
    return [path for path in paths if path.is_file() and not path.name.startswith(".")]


def _lowestoft_files_in(folder: Path) -> list[_LowestoftFile]:
    files = map(_recognise, _visible_files_in(folder))
    return [file for file in files if file is not None]


def _find_index(path: Path) -> Path | None:
    """Give a file if it is an index, or the one index in a folder."""
    candidates = [path] if path.is_file() else _visible_files_in(path)
    indices = list(filter(_is_index, candidates))
    if len(indices) > 1:
        problem = f"found the indices {indices[0].name} and {indices[1].name}; name one of them"
        raise InputError(problem, source=path)
    return indices[0] if indices else None


def _choose_by_index(index: Path, in_folder: list[_LowestoftFile]) -> list[_LowestoftFile]:
    """Take the files that an index lists, and the results that it does not list."""
    listed = [_with_usable_code(file, code) for code, file in _read_index(index).items()]
    missing_results = set(_RESULTS) - {file.matrix for file in listed}
    return listed + [file for file in in_folder if file.matrix in missing_results]


def _choose_by_name(in_folder: list[_LowestoftFile]) -> list[_LowestoftFile]:
    """Take the files of a folder, but only the one that is named for a matrix if there is one.

    Landings and discards share the codes of the catch, so the code alone does not decide.
    """
    files = [_with_usable_code(file) for file in in_folder]
    named = {file.matrix for file in files if file.is_named_for_its_matrix}
    return [file for file in files if file.is_named_for_its_matrix or file.matrix not in named]


def _read_index(index: Path) -> dict[int, _LowestoftFile]:
    """Give the files of the landings and the matrices, by the code of their place in an index.

    A file that is not where the index says may lie beside the index, in any letter case.
    """
    beside_index = {path.name.lower(): path for path in _visible_files_in(index.parent)}
    lines = [line.strip(" \t,\"'") for line in read_text(index).split("\n")[1:]]
    entries = [line for line in lines if line][1:]  # after the line with one digit
    files = {}
    for code, entry in zip((_LANDINGS_CODE, *_MATRIX_BY_CODE), entries, strict=False):
        written = PureWindowsPath(entry)
        path = index.parent / written.as_posix()
        if not path.is_file():
            path = beside_index.get(written.name.lower(), path)
        file = _recognise(path)
        if file is not None:
            files[code] = file
            continue
        is_left_out = not entry.strip("*")
        if is_left_out or code == _LANDINGS_CODE:
            continue
        if not path.is_file():
            raise InputError(f"lists '{entry}', but there is no such file", source=index)
        raise InputError(
            "expected a title, and then lines with the sex and type, the years, the ages, and the "
            "form",
            source=path,
        )
    return files


def _with_usable_code(file: _LowestoftFile, code_in_index: int | None = None) -> _LowestoftFile:
    """Replace an unknown code by the one that the file's name, or its place in an index, shows.

    This warns of every code that is replaced, stays unknown, or contradicts the file's name.
    """
    name = file.path.name
    if file.code in _MATRIX_BY_CODE:
        named = matrix_named(file.path.stem)
        if named not in (None, file.matrix):
            warn(
                f"{name} is read as the {file.matrix}, by its type code {file.code}. "
                f"Its name says {named}."
            )
        return file
    is_landings = file.code == _LANDINGS_CODE and code_in_index in (None, _LANDINGS_CODE)
    if is_landings or file.matrix in _RESULTS:
        return file

    found = f"{name} has the type code {file.code}, which is not that of any matrix"
    if file.named_matrices:
        code = _CODE_BY_MATRIX[file.named_matrices[0]]
        ground = "its name"
    elif code_in_index is not None and code_in_index != _LANDINGS_CODE:
        code = code_in_index
        ground = "its place in the index"
    else:
        codes = ", ".join(f"{code} for {matrix}" for code, matrix in _MATRIX_BY_CODE.items())
        warn(f"{found}, so it is not used. The codes are {codes}.")
        return file
    warn(f"{found}. By {ground} it is read as the {_MATRIX_BY_CODE[code]}, whose code is {code}.")
    return replace(file, code=code)


def _read_landings(path: Path) -> list[YearlyTable]:
    """Read the landings as the file's own total catch, if they are given by year."""
    with tolerating_bad_total("catch"):
        values = _read_values(path)
        if isinstance(values, pd.DataFrame):
            return [YearlyTable("catch", values.iloc[:1], str(path))]
    return []


def _read_values(path: Path) -> pd.DataFrame | pd.Series | float:
    """Read a file's values: as ages by years, by age, or as one number."""
    text = _normalised(read_text(path))
    header = _HEADER.match(text)
    assert header is not None
    years = _checked_range(header, "year", limits.ASSESSED_YEARS, path)
    ages = _checked_range(header, "age", limits.AGES, path)
    form = int(header["form"])
    shapes = {
        _FORM_MATRIX: (len(years), len(ages)),
        _FORM_BY_AGE: (1, len(ages)),
        _FORM_ONE_NUMBER: (1, 1),
        _FORM_BY_YEAR: (len(years), 1),
    }
    if form not in shapes:
        raise InputError(
            f"found the form {form}, "
            "expected 1 (matrix), 2 (by age), 3 (one number) or 5 (by year)",
            source=path,
        )
    first_line = header[0].count("\n") + 1
    rows = _read_rows(text[header.end() :], first_line, shapes[form], path)
    if form == _FORM_ONE_NUMBER:
        return float(rows[0, 0])
    if form == _FORM_BY_AGE:
        return pd.Series(rows[0], index=ages)
    at_every_age = rows.T * np.ones((len(ages), 1))
    return pd.DataFrame(at_every_age, index=ages, columns=years)


def _checked_range(header: re.Match[str], axis: str, most: int, path: Path) -> range:
    """Give the years or the ages that a header announces. `axis` is "year" or "age"."""
    first = int(header[f"first_{axis}"])
    last = int(header[f"last_{axis}"])
    if not 1 <= last - first + 1 <= most:
        problem = f"found the {axis}s {first} to {last}, expected 1 to {most} of them"
        raise InputError(problem, source=path)
    return range(first, last + 1)


def _read_rows(body: str, first_line: int, shape: tuple[int, int], path: Path) -> np.ndarray:
    """Read the rows of values below a header, which announces their `shape`.

    Each row begins on a line of its own and may run on over several. Rows beyond those announced
    are spare, and get a warning only if they differ from the last one.
    """
    height, width = shape
    rows: list[list[float]] = []
    row: list[float] = []
    for line, text in enumerate(body.split("\n"), start=first_line):
        without_remark = re.split(r"[#!]", text)[0]
        words = re.findall(r"[^\s,]+", without_remark.lower())
        numbers = _leading_numbers(words)
        if len(rows) == height:
            if numbers == rows[-1][: len(numbers)]:
                continue
            warn(
                f"{path.name} has more rows than it announces, with other values. "
                f"Line {line} on is not used."
            )
            break
        row += numbers
        if len(row) < width and len(numbers) < len(words):
            problem = f"line {line}: found '{words[len(numbers)]}', expected a number"
            raise InputError(problem, source=path)
        if len(row) > width:
            raise InputError(
                f"line {line}: found {len(row)} values in a row, expected {width}, "
                "with decimal points",
                source=path,
            )
        if len(row) == width:
            rows.append(row)
            row = []
    if len(rows) < height:
        raise InputError(f"found {len(rows)} whole rows of values, expected {height}", source=path)
    return np.array(rows)


def _leading_numbers(words: list[str]) -> list[float]:
    """Read words as numbers, up to the first that is none."""
    numbers = []
    for word in words:
        number = np.nan if word == "na" else parse_number(word, ".")
        if number is None:
            break
        numbers.append(number)
    return numbers
