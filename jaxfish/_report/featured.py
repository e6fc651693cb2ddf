"""The scenarios that have figures and tables of their own in the report."""

from dataclasses import dataclass

import pandas as pd

from jaxfish._population.model import PopulationModel
from jaxfish._projection.plan import PreparedCase
from jaxfish._report.year_tables import name_of_case
from jaxfish._rules.points import ReferencePoints


@dataclass(frozen=True, eq=False)
class OwnModel:
    """A model with its points, of which at least one is not the study's own.

    Attributes:
        yield_curve: None if the points were given, or if the model has none of its own.
        is_truth: Whether it is the truth of an MSE, and not what the rule assumes.
        keeps_points: Whether the points are those of the study's own model.
    """

    model: PopulationModel
    points: ReferencePoints
    yield_curve: pd.DataFrame | None
    is_truth: bool = False
    keeps_points: bool = False


@dataclass(frozen=True, eq=False)
class FeaturedCase:
    """A case with a section of its own.

    Attributes:
        number: Of the section, from 1. Its figures' files are named by it.
        cells: Its rows in the tables that have one for each cell.
    """

    number: int
    prepared: PreparedCase
    cells: range
    models: list[OwnModel]

    @property
    def section(self) -> str:
        return f"scenario_{self.number}"

    @property
    def name(self) -> str:
        return name_of_case(self.prepared.case)
