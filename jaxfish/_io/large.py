"""Refuses a large text by its outline, long before it could be split into cells.

The checks let pass whatever they are unsure of, so that the readers have the last word.
"""

import functools
import re
from collections import Counter

from jaxfish._base import limits
from jaxfish._base.errors import InputError
from jaxfish._io import cells
from jaxfish._io.cells import Delimited, Row
from jaxfish._io.names import matrix_named
from jaxfish._io.tables import WITHIN_LIMITS, YEAR, label, without_unit

# No matrix comes near these, even with its headings repeated, and with 1,234,567 counted as three numbers.
_MOST_NUMBERS = 10 * limits.AGES * limits.ASSESSED_YEARS
_MOST_ROWS = 10 * limits.ASSESSED_YEARS


def check_large_tables(text: Delimited) -> None:
    """Refuse a text whose outline shows neither titled matrices nor a yearly series within the limits."""
    lines = list(dict.fromkeys(text.outline))
    has_numbers = any(_is_mostly_numbers(line, text.delimiter) for line in lines)
    titles = _titles(text, lines) if has_numbers else {}
    if len(set(titles.values())) > 1:
        _check_titled_matrices(text, titles)
    elif is_prose(text) or not _may_hold_series(text, lines):
        raise neither_assessment_nor_series(text)


def is_prose(text: Delimited) -> bool:
    """Whether only spaces set its cells apart, and no line is like a row of numbers."""
    return text.delimiter == " " and not any(_is_mostly_numbers(line, " ") for line in set(text.outline))


def neither_assessment_nor_series(text: Delimited) -> InputError:
    problem = f"found {_size(text)}, but neither an assessment of {WITHIN_LIMITS} (matrices with titles such as"
    return InputError(
        f"{problem} 'numbers at age', or the columns year and age; for one matrix a file, name their folder) nor a "
        f"series of at most {limits.ASSESSED_YEARS:,} years (the columns year, ssb, recruits or year, catch, cpue)",
        source=text.source,
    )


def check_large_matrix(text: Delimited) -> None:
    """Refuse a text that is far too large for one matrix, or holds only prose."""
    counts = Counter(text.outline)
    if is_prose(text) or sum(line.count("0") * count for line, count in counts.items()) > _MOST_NUMBERS:
        raise _not_a_matrix(text)
    rows = 0
    for line, count in counts.items():
        if "0" in line and any(map(_is_figure, text.cells_of(line))):
            rows += count
        if rows > _MOST_ROWS:
            raise _not_a_matrix(text)


def _not_a_matrix(text: Delimited) -> InputError:
    return InputError(f"found {_size(text)}, expected a matrix of {WITHIN_LIMITS}", source=text.source)


def _size(text: Delimited) -> str:
    lines = len(text.outline) - text.outline.count("")
    numbers = "".join(text.outline).count("0")
    return f"{numbers:,} numbers in {lines:,} {'line' if lines == 1 else 'lines'}"


def _is_figure(cell: str) -> bool:
    return cells.is_number(cell) or label(cell) is not None


def _is_mostly_numbers(line: str, delimiter: str) -> bool:
    """Whether a line of an outline is like a row of a matrix, rather than like prose."""
    numbers = line.count("0")
    return numbers > 0 and 2 * numbers >= len(line.replace(delimiter, " ").split())


def _first_cells(text: Delimited, line: str) -> list[str]:
    """The first cells that are not empty. A title lies among them, however long the line is."""
    start = line.lstrip(text.delimiter)[:1000]
    return [cell for cell in text.cells_of(start) if cell]


def _titles(text: Delimited, lines: list[str]) -> dict[str, str]:
    """The lines that may be the title of a matrix, each with that matrix's name."""
    named, titles = functools.cache(matrix_named), {}
    for line in lines:
        is_row = text.delimiter != " " and line.startswith(f"0{text.delimiter}") and line.count("0") > 2
        first = [] if is_row else _first_cells(text, line)
        name = next(filter(None, map(named, [" ".join(first), *first[:2]])), None)
        if name is not None:
            titles[line] = name
    return titles


def _check_titled_matrices(text: Delimited, titles: dict[str, str]) -> None:
    """Count the numbers from each title to the first other text below them."""

    @functools.cache
    def begins_with_text(line: str) -> bool:
        return not all(map(_is_figure, _first_cells(text, line)[:1]))

    name, numbers, has_rows = None, 0, False
    for line in text.outline:
        if line in titles:
            name, numbers, has_rows = titles[line], 0, False
        elif name is not None and not begins_with_text(line):
            has_rows = has_rows or "0" in line
        elif has_rows:
            name = None
        if name is None:
            continue
        numbers += line.count("0")
        if numbers > _MOST_NUMBERS:
            problem = f"found more than {_MOST_NUMBERS:,} numbers under the title of the {name.replace('_', ' ')}"
            raise InputError(f"{problem}, expected {WITHIN_LIMITS}", source=text.source)


def _may_hold_series(text: Delimited, lines: list[str]) -> bool:
    """Whether a line has the heading year and two other words, with no more years below it than a series may have."""
    cells_of = functools.cache(text.cells_of)

    def fits_below(header: str, side: int, width: int) -> bool:
        years = 0
        for line in text.outline[text.outline.index(header) + 1 :]:
            if "0" in line and _is_figure(Row(0, cells_of(line))[side]):
                years += 1
                if years > limits.ASSESSED_YEARS or line.count("0") > width + _MOST_NUMBERS:
                    return False
        return True

    for line in filter(re.compile("|".join(YEAR)).search, lines):
        headings = cells_of(line)
        words = {without_unit(heading): heading for heading in dict.fromkeys(headings)}
        sides = [headings.index(words[word]) for word in YEAR if word in words]
        names = [word for word in words if word and "0" not in word]
        if sides and len(names) >= 3 and fits_below(line, min(sides), len(headings)):
            return True
    return False
