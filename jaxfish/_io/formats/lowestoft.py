"""The Lowestoft VPA format: an index, and a file for each matrix with its years in the rows."""

import re
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd

from jaxfish._base import limits
from jaxfish._base.errors import InputError, warn
from jaxfish._io.assessment import Part, RawAssessment
from jaxfish._io.cells import parse
from jaxfish._io.names import matrix_named
from jaxfish._io.text import read_start, read_text
from jaxfish._io.yearly_tables import Yearly, reading_yearly

_LANDINGS = 1
_BY_CODE = {
    2: "catch",
    3: "catch_weight",
    4: "weight",
    5: "natural_mortality",
    6: "maturity",
    7: "f_before_spawning",
    8: "m_before_spawning",
}
_CODES = ", ".join(f"{code} for {name}" for code, name in _BY_CODE.items())
_RESULTS = ("numbers", "fishing_mortality")  # no index lists them, and programs differ on their codes
_MATRIX, _BY_AGE, _SCALAR, _BY_YEAR = 1, 2, 3, 5
_GAP, _REST = r"[ \t,]+", r"(?![\d.])(?![ \t,]+[\d.])[^\n]*\n\s*"
_HEADER = re.compile(
    rf"([^\n]*)\n\s*\d+{_GAP}(\d+){_REST}(\d+){_GAP}(\d+){_REST}(\d+){_GAP}(\d+)\+?{_REST}(\d){_REST}", re.ASCII
)
_INDEX = re.compile(r"[^\n]*\n\s*\d[ \t,]*\n((?:\s*[^\n]*\.[A-Za-z]\w*[^\n]*(?:\n|$)){2,})")


@dataclass(frozen=True)
class _File:
    path: Path
    title: str
    code: int

    @classmethod
    def at(cls, path: Path) -> "_File | None":
        header = _HEADER.match(_plain(read_start(path)))
        return header and cls(path, header[1], int(header[2]))

    @property
    def name(self) -> str | None:
        if self.code in _BY_CODE:
            return _BY_CODE[self.code]
        return next((name for name in self.written_names if name in _RESULTS), None)

    @property
    def written_names(self) -> list[str]:
        """The matrices that its file name and its title stand for."""
        return [name for name in map(matrix_named, (self.path.stem, self.title)) if name]

    def recoded(self, listed_as: int | None = None) -> "_File":
        """If its code is not that of a matrix: with the one that its name, or else its place in an index, shows."""
        codes = [code for name in self.written_names for code in _BY_CODE if _BY_CODE[code] == name]
        if self.code in _BY_CODE and (named := matrix_named(self.path.stem)) not in (None, self.name):
            warn(f"{self.path.name} is read as the {self.name}, by its type code {self.code}. Its name says {named}.")
        if self.name is not None:
            return self
        if self.code == _LANDINGS and listed_as in (None, _LANDINGS):
            return self
        code, ground = (codes[0], "its name") if codes else (listed_as, "its place in the index")
        found = f"{self.path.name} has the type code {self.code}, which is not that of any matrix"
        if code is None or code == _LANDINGS:
            warn(f"{found}, so it is not used. The codes are {_CODES}.")
            return self
        warn(f"{found}. By {ground} it is read as the {_BY_CODE[code]}, whose code is {code}.")
        return replace(self, code=code)


def is_lowestoft(path: Path) -> bool:
    """Whether this is an index, one of the other files, or a folder of them."""
    if path.is_dir():
        return len(_files_in(path)) > 2
    return bool(_INDEX.match(read_start(path)) or _File.at(path))


def read_lowestoft(path: Path) -> RawAssessment:
    """The files that an index lists, with the numbers and F beside it; without an index, those of the folder."""
    folder = path if path.is_dir() else path.parent
    beside = _files_in(folder)
    indices = [each for each in ([path] if path.is_file() else _texts_in(folder)) if _INDEX.match(read_start(each))]
    if len(indices) > 1:
        raise InputError(f"found the indices {indices[0].name} and {indices[1].name}; name one of them", source=folder)
    if indices:
        files = [file.recoded(place) for place, file in _listed(indices[0]).items()]
        files += [file for file in beside if file.name in set(_RESULTS) - {each.name for each in files}]
    else:  # landings and discards share the codes of the catch, so a usual file name comes first
        beside = [file.recoded() for file in beside]
        usual = {file.name for file in beside if file.name and matrix_named(file.path.stem) == file.name}
        files = [file for file in beside if file.name not in usual or matrix_named(file.path.stem) == file.name]
    parts = [Part(file.name, _values(file.path), str(file.path), file.title) for file in files if file.name]
    totals = [total for file in files if file.code == _LANDINGS and not file.name for total in _landings(file.path)]
    return RawAssessment(path, parts, "expected a Lowestoft file of it, such as {}.txt", yearly=totals)


def _landings(path: Path) -> list[Yearly]:
    with reading_yearly("catch"):
        if isinstance(values := _values(path), pd.DataFrame):
            return [Yearly("catch", values[:1], str(path))]
    return []


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text) + "\n"


def _texts_in(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.iterdir()) if path.is_file() and not path.name.startswith(".")]


def _files_in(folder: Path) -> list[_File]:
    return list(filter(None, map(_File.at, _texts_in(folder))))


def _listed(index: Path) -> dict[int, _File]:
    """The landings and the matrices, by the code of their place. Each may have moved beside the index, in any case."""
    beside, files = {path.name.lower(): path for path in _texts_in(index.parent)}, {}
    entries = [entry for line in read_text(index).split("\n")[1:] if (entry := line.strip(" \t,\"'"))]
    for place, entry in enumerate(entries[1:9], start=_LANDINGS):
        written = PureWindowsPath(entry)
        path = index.parent / written.as_posix()
        path = path if path.is_file() else beside.get(written.name.lower(), path)
        if (file := _File.at(path)) is not None:
            files[place] = file
        elif place != _LANDINGS and entry.strip("*"):
            if not path.is_file():
                raise InputError(f"lists '{entry}', but there is no such file", source=index)
            problem = "expected a title, and then lines with the sex and type, the years, the ages, and the form"
            raise InputError(problem, source=path)
    return files


def _values(path: Path) -> pd.DataFrame | pd.Series | float:
    text = _plain(read_text(path))
    header = _HEADER.match(text)
    assert header is not None
    first_year, last_year, first_age, last_age, form = map(int, header.groups()[2:])
    years, ages = range(first_year, last_year + 1), range(first_age, last_age + 1)
    for kind, span, most in (("years", years, limits.ASSESSED_YEARS), ("ages", ages, limits.AGES)):
        if not 1 <= span.stop - span.start <= most:
            raise InputError(
                f"found the {kind} {span.start} to {span.stop - 1}, expected 1 to {most} of them", source=path
            )
    shapes = {_MATRIX: (len(years), len(ages)), _BY_AGE: (1, len(ages)), _SCALAR: (1, 1), _BY_YEAR: (len(years), 1)}
    if form not in shapes:
        raise InputError(
            f"found the form {form}, expected 1 (matrix), 2 (by age), 3 (one number) or 5 (by year)", source=path
        )
    rows = _rows(text[header.end() :], header[0].count("\n") + 1, *shapes[form], path)
    if form == _SCALAR:
        return float(rows[0, 0])
    return pd.Series(rows[0], ages) if form == _BY_AGE else pd.DataFrame(rows.T * np.ones((len(ages), 1)), ages, years)


def _rows(body: str, first_line: int, count: int, width: int, path: Path) -> np.ndarray:
    """Each row begins on a line of its own and may run on over several. Rows beyond those announced are spare."""
    rows: list[list[float]] = [[]]
    for line, text in enumerate(body.split("\n"), start=first_line):
        words = re.findall(r"[^\s,]+", re.split(r"[#!]", text)[0].lower())
        numbers = [np.nan if word == "na" else parse(word, ".") for word in words]
        figures = [number for number in numbers[: [*numbers, None].index(None)] if number is not None]
        if len(rows) > count:
            if figures and figures != rows[count - 1][: len(figures)]:
                warn(f"{path.name} has more rows than it announces, with other values. Line {line} on is not used.")
                break
            continue
        rows[-1] += figures
        if len(rows[-1]) < width and len(figures) < len(words):
            raise InputError(f"line {line}: found '{words[len(figures)]}', expected a number", source=path)
        if len(rows[-1]) > width:
            problem = f"line {line}: found {len(rows[-1])} values in a row, expected {width}, with decimal points"
            raise InputError(problem, source=path)
        if len(rows[-1]) == width:
            rows.append([])
    if len(rows) <= count:
        raise InputError(f"found {len(rows) - 1} whole rows of values, expected {count}", source=path)
    return np.array(rows[:count])
