"""What a report is about, and what is asked of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from jaxfish._assessment.result import Assessment
from jaxfish._base import checks
from jaxfish._population.model import PopulationModel
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.result import Projection
from jaxfish._projection.scenario import BASE
from jaxfish._recruitment.bayes.posterior import Posterior
from jaxfish._recruitment.diagnostics.diagnose import Diagnostics
from jaxfish._recruitment.fitting.result import RecruitmentFit
from jaxfish._recruitment.relationship import Recruitment
from jaxfish._report.comparison_tables import TitledComparison
from jaxfish._report.featured import FeaturedCase
from jaxfish._report.figures.files import FORMATS
from jaxfish._report.labels import Labels
from jaxfish._rules.index import IndexResponse
from jaxfish._rules.points import ReferencePoints
from jaxfish._rules.rule import STANDARD_BETA, nearest_beta

PAGE = "report.html"
WORKBOOK = "tables.xlsx"


@dataclass(frozen=True)
class ReportOptions:
    """A study's `[report]`.

    Attributes:
        page: Whether to write the page.
        excel: Whether to write the workbook.
        figures: The format in which to write each figure as a file, or a list of formats.
        beta: The report leads with the nearest beta that was run.
        byte_order_mark: Whether each CSV file begins with one, by which Excel knows UTF-8.
    """

    page: bool = True
    excel: bool = False
    figures: str | Sequence[str] | Literal[False] | None = None
    beta: float = STANDARD_BETA
    byte_order_mark: bool = False

    def __post_init__(self) -> None:
        checks.switch(self.page, "page")
        checks.switch(self.excel, "excel")
        checks.switch(self.byte_order_mark, "byte_order_mark")
        for file_format in self.formats:
            checks.choice(file_format, "figures", FORMATS)
        checks.number(self.beta, "beta", at_least=0)

    @property
    def formats(self) -> list[str]:
        """The formats of the figure files, if any are asked for."""
        if self.figures in (None, False, []):
            return []
        return checks.listed(self.figures, "figures")


@dataclass(frozen=True)
class ReportContent:
    """A study's results so far. What it has not reached, or has no stage for, is None.

    Attributes:
        tables: By the names of their CSV files, without the ending.
        pairs: The `ssb` and `recruits` by year that the curve is drawn through.
        plan: That of the projection, which is known before the projection has run.
        featured: The scenarios that have a section of their own.
        unfeatured: How many more have a model of their own, and no section.
    """

    labels: Labels
    options: ReportOptions
    tables: Mapping[str, pd.DataFrame]
    assessment: Assessment | None
    pairs: pd.DataFrame | None
    recruitment: RecruitmentFit | Posterior | Recruitment | None
    diagnostics: Diagnostics | None
    model: PopulationModel | None
    points: ReferencePoints | None
    plan: ProjectionPlan | None
    projection: Projection | None
    featured: Sequence[FeaturedCase]
    unfeatured: int
    comparisons: Sequence[TitledComparison]
    index_response: IndexResponse | None

    @property
    def beta(self) -> float:
        """The beta that the report leads with: of the base's, the nearest to the one asked for."""
        if self.plan is not None:
            return nearest_beta(self.plan.base.betas, self.options.beta)
        abc = self.tables["abc"]
        return nearest_beta(abc.loc[abc["scenario"] == BASE, "beta"], self.options.beta)

    @property
    def has_procedures(self) -> bool:
        """Whether the table "performance" is that of a bioeconomic study's procedures."""
        return "performance" in self.tables and "procedure" in self.tables["performance"]
