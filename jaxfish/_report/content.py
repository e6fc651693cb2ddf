"""What a report is about, and what is asked of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from jaxfish._base import checks
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.result import Projection
from jaxfish._projection.scenario import BASE
from jaxfish._recruitment.bayes.posterior import Posterior
from jaxfish._recruitment.diagnostics.diagnose import Diagnostics
from jaxfish._recruitment.fit import RecruitmentFit
from jaxfish._recruitment.relationship import Recruitment
from jaxfish._report.labels import Labels
from jaxfish._report.sketch import FORMATS
from jaxfish._rules.points import ReferencePoints
from jaxfish._rules.rule import STANDARD_BETA, nearest_beta

PAGE, WORKBOOK = "report.html", "tables.xlsx"


@dataclass(frozen=True)
class ReportOptions:
    """A study's `[report]`."""

    page: bool = True
    excel: bool = False
    figures: Any = None
    beta: float = STANDARD_BETA

    def __post_init__(self) -> None:
        for key in ("page", "excel"):
            checks.switch(getattr(self, key), key)
        for kind in self.formats:
            checks.choice(kind, "figures", FORMATS)
        checks.number(self.beta, "beta", at_least=0)

    @property
    def formats(self) -> list[str]:
        return [] if self.figures in (None, False, []) else checks.listed(self.figures, "figures")


@dataclass(frozen=True)
class ReportContent:
    """A study's results so far. What it has not reached, or has no stage for, is None."""

    labels: Labels
    options: ReportOptions
    tables: Mapping[str, pd.DataFrame]
    pairs: pd.DataFrame | None
    recruitment: RecruitmentFit | Posterior | Recruitment | None
    diagnostics: Diagnostics | None
    points: ReferencePoints | None
    plan: ProjectionPlan | None
    projection: Projection | None

    @property
    def beta(self) -> float:
        """The one that the report leads with: of those that were run, the nearest to the one asked for."""
        betas = (
            self.plan.jobs[0].betas
            if self.plan
            else self.tables["abc"].query(f"scenario == '{BASE}'")["beta"]
        )
        return nearest_beta(betas, self.options.beta)
