"""Refuses a large text by its outline, long before it could be split into cells.

In the outline each number is written as 0, so counting zeros counts numbers. The checks let pass
whatever they are unsure of, so that the readers have the last word.
"""

import functools
import random
import re
from collections import Counter

from jaxfish._base import limits
from jaxfish._base.errors import InputError
from jaxfish._io.sheets.cells import DelimitedText, Row, Sheet
from jaxfish._io.sheets.headings import (
    AGE_HEADINGS,
    YEAR_HEADINGS,
    is_number_or_label,
    parse_label,
    without_unit,
)
from jaxfish._io.sheets.long_tables import LongHeader, LongTable, find_long_header
from jaxfish._io.sheets.names import in_words, matrix_named
from jaxfish._io.sheets.tables import WITHIN_LIMITS

# No matrix comes near these, even with its headings repeated, and with 1,234,567 counted as three
# numbers.
_MOST_NUMBERS = 10 * limits.AGES * limits.ASSESSED_YEARS
_MOST_ROWS = 10 * limits.ASSESSED_YEARS

_SAMPLED_LINES = 20_000  # of a long table: twenty for each year that it may have
_TITLE_REACH = 1000  # characters from the start of a line, within which a title lies
_SERIES_COLUMNS = 3  # the year and two quantities
_YEAR_HEADING = re.compile("|".join(YEAR_HEADINGS))


def check_large_text(text: DelimitedText) -> None:
    """Refuse a large text that cannot be an assessment or a series, without splitting all of it.

    A long table is judged by a sample of its rows, and any other text by its outline.
    """
    has_year = any(word in text.text for word in YEAR_HEADINGS)
    has_age = any(word in text.text for word in AGE_HEADINGS)
    header = find_long_header(text.rows()) if has_year and has_age else None
    if header is None:
        _check_outline(text)
        return
    # Reading the sample refuses too many years or an age twice, which the whole then has too.
    sample = _sample_rows(text, header)
    sampled_table = LongTable(Sheet(text.source, sample, text.delimiter), header, sample)
    if sampled_table.matrices():
        return
    if _is_prose(text):  # whose words may well include year, age and catch
        raise _neither_assessment_nor_series(text)
    if not _names_a_matrix(text, header):
        _check_outline(text)


def check_large_matrix(text: DelimitedText) -> None:
    """Refuse a text that is far too large for one matrix, or that holds only prose."""
    repeats_by_line = Counter(text.outline)
    numbers = sum(line.count("0") * repeats for line, repeats in repeats_by_line.items())
    if numbers > _MOST_NUMBERS or _is_prose(text):
        raise _not_a_matrix(text)
    rows = 0
    for line, repeats in repeats_by_line.items():
        if "0" in line and any(map(is_number_or_label, text.cells_of(line))):
            rows += repeats
        if rows > _MOST_ROWS:
            raise _not_a_matrix(text)


def _check_outline(text: DelimitedText) -> None:
    """Refuse a text that shows neither titled matrices nor a yearly series within the limits."""
    distinct_lines = list(dict.fromkeys(text.outline))
    has_numbers = any(_is_mostly_numbers(line, text.delimiter) for line in distinct_lines)
    titles = _find_titles(text, distinct_lines) if has_numbers else {}
    if len(set(titles.values())) > 1:
        _check_titled_matrices(text, titles)
    elif _is_prose(text) or not _may_hold_series(text, distinct_lines):
        raise _neither_assessment_nor_series(text)


def _is_prose(text: DelimitedText) -> bool:
    """Tell whether only spaces set a text's cells apart, and no line is like a row of numbers."""
    if text.delimiter != " ":
        return False
    return not any(_is_mostly_numbers(line, " ") for line in set(text.outline))


def _neither_assessment_nor_series(text: DelimitedText) -> InputError:
    """Make the error for a large text in which nothing can be read."""
    return InputError(
        f"found {_describe_size(text)}, but neither an assessment of {WITHIN_LIMITS} (matrices "
        "with titles such as 'numbers at age', or the columns year and age; for one matrix a file, "
        f"name their folder) nor a series of at most {limits.ASSESSED_YEARS:,} years (the columns "
        "year, ssb, recruits or year, catch, cpue)",
        source=text.source,
    )


def _sample_rows(text: DelimitedText, header: LongHeader) -> list[Row]:
    """Split some of the lines below a header into rows, and keep those that may have a year."""
    lines = text.text.split("\n")
    if '"' in text.text and len(text.outline) != len(lines):
        return []  # a quoted cell spans several lines, so a line need not be a row
    line_numbers = range(header.row.line + 1, len(lines) + 1)
    size = min(len(line_numbers), _SAMPLED_LINES)
    # Even steps could fall in with the table's own period.
    drawn = random.Random(0).sample(line_numbers, size)
    sample = []
    for number in sorted(drawn):
        row = Row(number, text.cells_of(lines[number - 1]))
        year_cell = row[header.year_column]
        if year_cell[:1].isdigit() or parse_label(year_cell) is not None:
            sample.append(row)
    return sample


def _names_a_matrix(text: DelimitedText, header: LongHeader) -> bool:
    """Tell whether any heading or row names a matrix. A sample can miss a few among many rows."""
    if header.variable_columns is None:
        return True
    variables = {text.cell_of(line, header.variable_columns.name) for line in set(text.outline)}
    return any(map(matrix_named, variables))


def _not_a_matrix(text: DelimitedText) -> InputError:
    problem = f"found {_describe_size(text)}, expected a matrix of {WITHIN_LIMITS}"
    return InputError(problem, source=text.source)


def _describe_size(text: DelimitedText) -> str:
    lines = len(text.outline) - text.outline.count("")
    numbers = "".join(text.outline).count("0")
    noun = "line" if lines == 1 else "lines"
    return f"{numbers:,} numbers in {lines:,} {noun}"


def _is_mostly_numbers(line: str, delimiter: str) -> bool:
    """Tell whether a line of an outline is like a row of a matrix, rather than like prose."""
    numbers = line.count("0")
    if numbers == 0:
        return False
    words = line.replace(delimiter, " ").split()
    return 2 * numbers >= len(words)


def _first_cells(text: DelimitedText, line: str) -> list[str]:
    """Give the first cells of a line that are not empty, without splitting all of a long line."""
    start = line.lstrip(text.delimiter)[:_TITLE_REACH]
    return [cell for cell in text.cells_of(start) if cell]


def _find_titles(text: DelimitedText, lines: list[str]) -> dict[str, str]:
    """Find the lines that may be the title of a matrix, and give each with that matrix's name."""
    cached_matrix_named = functools.cache(matrix_named)
    titles = {}
    for line in lines:
        is_row_of_numbers = line.startswith(f"0{text.delimiter}") and line.count("0") > 2
        if is_row_of_numbers and text.delimiter != " ":  # between spaces, it may number a title
            continue
        cells = _first_cells(text, line)
        for title in (" ".join(cells), *cells[:2]):
            name = cached_matrix_named(title)
            if name is not None:
                titles[line] = name
                break
    return titles


def _check_titled_matrices(text: DelimitedText, titles: dict[str, str]) -> None:
    """Refuse too many numbers between a title and the first other text below its rows."""

    @functools.cache
    def begins_with_text(line: str) -> bool:
        cells = _first_cells(text, line)
        return bool(cells) and not is_number_or_label(cells[0])

    matrix = None  # the name of the matrix that the line belongs to
    numbers = 0
    has_rows = False
    for line in text.outline:
        if line in titles:
            matrix = titles[line]
            numbers = 0
            has_rows = False
        elif matrix is None:
            continue
        elif not begins_with_text(line):
            has_rows = has_rows or "0" in line
        elif has_rows:
            matrix = None
            continue
        numbers += line.count("0")
        if numbers > _MOST_NUMBERS:
            raise InputError(
                f"found more than {_MOST_NUMBERS:,} numbers under the title of the "
                f"{in_words(matrix)}, expected {WITHIN_LIMITS}",
                source=text.source,
            )


def _may_hold_series(text: DelimitedText, lines: list[str]) -> bool:
    """Tell whether a line may be the header of a series, with few enough years below it."""
    cells_of = functools.cache(text.cells_of)

    def is_small_below(header: str, year_column: int) -> bool:
        most_numbers = len(cells_of(header)) + _MOST_NUMBERS
        years = 0
        for line in text.outline[text.outline.index(header) + 1 :]:
            if "0" not in line:
                continue
            cells = cells_of(line)
            if year_column < len(cells) and is_number_or_label(cells[year_column]):
                years += 1
                if years > limits.ASSESSED_YEARS or line.count("0") > most_numbers:
                    return False
        return True

    for line in filter(_YEAR_HEADING.search, lines):
        year_column = _year_column_of_series(cells_of(line))
        if year_column is not None and is_small_below(line, year_column):
            return True
    return False


def _year_column_of_series(headings: list[str]) -> int | None:
    """Give the position of the heading `year`, if two other headings are words too."""
    heading_by_word = {without_unit(heading): heading for heading in dict.fromkeys(headings)}
    words = [word for word in heading_by_word if word and "0" not in word]
    if len(words) < _SERIES_COLUMNS:
        return None
    year_headings = [heading_by_word[word] for word in YEAR_HEADINGS if word in heading_by_word]
    return min(map(headings.index, year_headings), default=None)
