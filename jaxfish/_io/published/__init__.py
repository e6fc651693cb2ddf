"""Reads the tables that FRA's workbook has beside the assessment.

They are the parameters of its projection, its stock-recruitment curves and its reference points.
Only M and the maturity are data. The rest is offered by `jaxfish init`, so a table that cannot be
understood is passed over, and each thing keeps the words by which a user can judge it.
"""

from dataclasses import dataclass, field

from jaxfish._io.published.curves import PublishedCurve, find_curves
from jaxfish._io.published.future import FutureColumn, find_future_columns
from jaxfish._io.published.points import PublishedPoints, find_points
from jaxfish._io.sheets.cells import Sheet


@dataclass(frozen=True)
class PublishedAdvice:
    """What a workbook says about the advice that was given with it.

    Attributes:
        future: The columns of each trait, of "f_msy" and of "current_f".
        curves: Several stand for regimes, for candidates, or for curves that were averaged.
        points: A table may have several columns of them, such as the old and the new.
    """

    future: dict[str, list[FutureColumn]] = field(default_factory=dict)
    curves: list[PublishedCurve] = field(default_factory=list)
    points: list[PublishedPoints] = field(default_factory=list)

    @classmethod
    def find_in(cls, sheets: list[Sheet], of_projections: list[Sheet]) -> "PublishedAdvice":
        """Search a workbook. `of_projections` are those parts of its sheets that are so titled."""
        future: dict[str, list[FutureColumn]] = {}
        for sheet in of_projections:
            future = find_future_columns(sheet) | future
        curves = next(filter(None, map(find_curves, sheets)), [])
        points = next(filter(None, map(find_points, sheets)), [])
        return cls(future, curves, points)
