"""The walk over a sheet in which text and tables take turns.

The matrices and the yearly totals are both found in its sections. They differ in which rows they
take for text, and in how they read a title.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from jaxfish._io.sheets.cells import Row


class SheetSection(NamedTuple):
    """Rows of text, and the rows below them up to the next text.

    Attributes:
        text: Titles and notes. Only the first section of a sheet can have none.
        body: The headings and numbers of one table, or of several that no text sets apart.
    """

    text: list[Row]
    body: list[Row]


def split_into_sections(
    rows: Iterable[Row], is_text: Callable[[Row], bool]
) -> Iterator[SheetSection]:
    """Yield the sections of a sheet from the top. Text below the last table belongs to none."""
    text: list[Row] = []
    for are_text, neighbours in groupby(rows, is_text):
        if are_text:
            text = list(neighbours)
        else:
            yield SheetSection(text, body=list(neighbours))
