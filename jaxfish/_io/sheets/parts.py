"""A matrix of an assessment, as a reader found it."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from jaxfish._io.sheets.cells import Sheet
from jaxfish._io.sheets.constants import ConstantTrait, find_constant_trait
from jaxfish._io.sheets.names import stated_unit
from jaxfish._io.sheets.numerals import DecimalMark
from jaxfish._io.sheets.tables import TextTable, ages_by_years, find_matrix
from jaxfish._stock.validation import TRAITS_GIVEN_ONCE

# Ages by years; values at age, with or without their ages; or one number.
MatrixValues: TypeAlias = pd.DataFrame | pd.Series | np.ndarray | list[float] | float

_CAPTION_COLUMNS = 3  # the first of a sheet, in which text above a table counts as its title


@dataclass(frozen=True)
class MatrixPart:
    """A matrix, or some of its years: a wide table may be wrapped into several.

    Attributes:
        name: The matrix, as the arguments of `Stock` name it.
        values: Numbers, or cells that are still text.
        place: How messages name it.
        title: Its title in the file, which may give the unit.
        plus_age: The age whose heading marks a plus group, if any does.
    """

    name: str
    values: MatrixValues | TextTable | ConstantTrait
    place: str
    title: str = ""
    plus_age: int | None = None

    @classmethod
    def find_in(cls, sheet: Sheet, name: str, place: str, title: str) -> "MatrixPart":
        """Find a matrix in a sheet that holds no other. Any text above it joins its title."""
        constant = find_constant_trait(sheet) if name in TRAITS_GIVEN_ONCE else None
        table = find_matrix(sheet) if constant is None else constant
        words = [title]
        for row in sheet.rows:
            if row.line < table.rows[0].line:
                words += row.cells[:_CAPTION_COLUMNS]
        plus_age = table.plus_age if isinstance(table, TextTable) else None
        return cls(name, table, place, " ".join(words), plus_age)

    @property
    def unit(self) -> str | None:
        """The unit that its title gives, if any."""
        return stated_unit(self.name, self.title)

    @property
    def text_cells(self) -> list[str]:
        """The cells of its values if they are still text, or else nothing."""
        return self.values.cells if isinstance(self.values, TextTable | ConstantTrait) else []

    def parse(self, usual_mark: DecimalMark | None) -> MatrixValues:
        """Give the numbers. `usual_mark` is the decimal mark, if the cells leave that open."""
        if isinstance(self.values, TextTable):
            return ages_by_years(self.values.parse(usual_mark))
        if isinstance(self.values, ConstantTrait):
            return self.values.parse(usual_mark)
        return self.values
