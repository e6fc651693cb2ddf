"""Tables of one measure whose cells are shaded by their values, and how each measure is shown."""

import re
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from jaxfish._report.labels import Labels

# A chance is better high, and a risk low. Differences are shaded to both sides of 0.
Shading: TypeAlias = Literal["chance", "risk", "amount", "difference", "added_risk"]

_AMOUNT = re.compile(r"(ssb|catch|recruits|biomass)_(?:mean|p(\d+))")
_CATCHES = ("abc", "catch_year_1", "catch_years_2_5", "catch_years_6_10")
_SHARES = ("exploitation_rate", "mean_fall", "max_fall")
_DECIMALS = {"category": 1}


class Measure(NamedTuple):
    """How a column of the results is shown.

    Attributes:
        title: With its unit.
        divisor: Of its values.
        full_shade: The divided value with the deepest shade.
        decimals: Those that the page shows.
    """

    title: str
    shading: Shading
    divisor: float
    full_shade: float
    decimals: int

    @property
    def is_difference(self) -> bool:
        return self.shading in ("difference", "added_risk")

    @classmethod
    def of(cls, column: str, values: np.ndarray, labels: Labels) -> "Measure":
        """`values` are all that will be shown, so that every table of them is shaded alike."""
        if column.startswith("p_"):
            shading: Shading = "chance" if column.startswith("p_above") else "risk"
            return cls(labels(column), shading, divisor=0.01, full_shade=100, decimals=1)

        largest = largest_size(values)
        if amount := _AMOUNT.fullmatch(column):
            quantity, percent = amount.groups()
            name = labels(f"mean_{quantity}")
            if percent:
                name = labels("percentile", labels(quantity), percent)
            divisor = labels.scale(quantity, largest).divisor
            title = f"{name} ({labels.unit(quantity, divisor)})"
        elif column in _CATCHES:
            title, divisor = labels.scale(column, largest)
        else:
            title, divisor = labels(column), 0.01 if column in _SHARES else 1.0
        full_shade = largest / divisor
        magnitude = np.floor(np.log10(max(full_shade, 1e-9)))
        decimals = int(np.clip(3 - magnitude, 0, 6))  # four digits in the largest value
        return cls(title, "amount", divisor, full_shade, _DECIMALS.get(column, decimals))


def largest_size(values: np.ndarray) -> float:
    """The largest absolute value, or 0 if all are missing."""
    return float(np.abs(np.nan_to_num(values)).max(initial=0))


@dataclass(frozen=True)
class ShadedTable:
    """One measure by rows and columns.

    Attributes:
        row_headings: Those of the first columns, which name the rows.
        row_names: For each row, a text under each of those headings.
        values: Rows x columns, divided already. NaN is a blank.
    """

    measure: Measure
    row_headings: list[str]
    row_names: list[tuple[str, ...]]
    column_names: list[int] | list[str]
    values: np.ndarray

    def as_shown(self) -> np.ndarray:
        """The values as the page rounds them: 49.96 % is not 50, and a risk of 0.04 % is not 0."""
        steps = 10**self.measure.decimals
        match self.measure.shading:
            case "chance":
                rounded = np.floor(steps * self.values + 1e-9)
            case "risk":
                rounded = np.ceil(steps * self.values - 1e-9)
            case _:
                rounded = np.round(steps * self.values)
        return rounded / steps + 0.0  # the sum turns -0 into 0
