"""What the public figure functions have in common."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._report.figures import layout
from jaxfish._report.labels import Labels
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.units import Units

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_on(drawing: layout.Drawing, ax: "Axes | None") -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")
    layout.draw(drawing, ax)
    return ax


def labels_in(
    language: str, units: Mapping[str, str] | None, stock: AssessedStock | None
) -> Labels:
    """Labels in the units that were given, or else in the stock's."""
    if units is None and stock is not None:
        return Labels(language, stock.units)
    return Labels(language, Units.of(units))


def check_table(table: pd.DataFrame, key: str, *, column: str, made_by: str) -> None:
    """Check that an argument is the table of a certain function, by one of its columns."""
    expected = f"the result of {made_by}"
    checks.instance(table, key, pd.DataFrame, expected)
    if column not in table:
        raise InputError(f"has no column '{column}', expected {expected}", key)
