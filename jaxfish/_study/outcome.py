"""What the stages of a study have found."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from jaxfish._assessment.result import Assessment
from jaxfish._base.display import Displayed
from jaxfish._gradients.tuning.tune import Tuning
from jaxfish._population.model import PopulationModel
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.result import Projection
from jaxfish._projection.scenario import Case, scenario_columns
from jaxfish._recruitment.diagnostics.diagnose import Diagnostics
from jaxfish._recruitment.fit import AnyRecruitment
from jaxfish._report.comparison_tables import TitledComparison
from jaxfish._report.content import ReportContent
from jaxfish._report.featured import FeaturedCase
from jaxfish._report.labels import Labels
from jaxfish._rules.index import IndexResponse
from jaxfish._rules.points import ReferencePoints
from jaxfish._stock.replicate_totals import ssb_factors
from jaxfish._stock.stock import Stock, assessed_of
from jaxfish._stock.units import Units
from jaxfish._study.scenarios import Variant
from jaxfish._study.settings.section import Section
from jaxfish._study.settings.study import StudySettings


@dataclass(frozen=True, eq=False)
class Outcome:
    """A study's results so far. Each stage takes one, and returns another with its own added.

    What no stage has given is None.

    Attributes:
        settings: With the defaults that depend on the data filled in, as `run.json` records them.
        tables: By the names of their files.
        headlines: What the terminal shows, in order.
        pairs: The SSB and recruits that the figure of the curve shows, by year.
        model: That of the study itself.
        agreed_points: The points as a later study would write them under `reference_points.given`.
        featured, unfeatured, comparisons, index_response: As `ReportContent` has them.
    """

    settings: StudySettings
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    headlines: tuple[Displayed | str, ...] = ()
    assessment: Assessment | None = None
    stock: Stock | None = None
    pairs: pd.DataFrame | None = None
    recruitment: AnyRecruitment | None = None
    diagnostics: Diagnostics | None = None
    model: PopulationModel | None = None
    points: ReferencePoints | None = None
    agreed_points: Mapping[str, object] | None = None
    projection_plan: ProjectionPlan | None = None
    projection: Projection | None = None
    tuning: Tuning | None = None
    featured: Sequence[FeaturedCase] = ()
    unfeatured: int = 0
    comparisons: Sequence[TitledComparison] = ()
    index_response: IndexResponse | None = None

    def with_stock(self, stock: Stock) -> "Outcome":
        assessed = assessed_of(stock)
        found = assessed.describe()
        if assessed.replicates is not None and (assessed.ssb[stock.last_year] > 0):
            sd = np.log(ssb_factors(assessed)[:, -1].clip(min=1e-300)).std()
            found += f"\nOver the replicates, the sd of log SSB in {stock.last_year} is {sd:.2g}."
        return replace(self, stock=stock).with_headline(found)

    def with_tables(self, **tables: pd.DataFrame) -> "Outcome":
        return replace(self, tables={**self.tables, **tables})

    def with_headline(self, headline: Displayed | str) -> "Outcome":
        return replace(self, headlines=(*self.headlines, headline))

    def with_settings(self, **sections: Section) -> "Outcome":
        """With these sections recorded in place of those that were written."""
        return replace(self, settings=self.settings.changed(**sections))

    def report_content(self) -> ReportContent:
        stated_units = Units.of(self.settings.stock.units)
        units = assessed_of(self.stock).units if self.stock else stated_units
        return ReportContent(
            labels=Labels(self.settings.language, units),
            options=self.settings.report.as_options(),
            tables=dict(self.tables),
            assessment=self.assessment,
            pairs=self.pairs,
            recruitment=self.recruitment,
            diagnostics=self.diagnostics,
            model=self.model,
            points=self.points,
            plan=self.projection_plan,
            projection=self.projection,
            featured=self.featured,
            unfeatured=self.unfeatured,
            comparisons=self.comparisons,
            index_response=self.index_response,
        )


# Is given the outcome so far, so that its figures can be drawn while the later stages run.
DrawAhead: TypeAlias = Callable[[Outcome], None]


def stacked_by_scenario(tables: Sequence[tuple[Variant | Case, pd.DataFrame]]) -> pd.DataFrame:
    """The tables of several variants as one, which begins with the columns that name them."""
    of_each_row = [(each.name, each.varied) for each, table in tables for _ in table.index]
    names = scenario_columns(of_each_row)
    rows = pd.concat([table for _, table in tables], ignore_index=True)
    return names.join(rows)


def stacked_by_role(tables: Sequence[tuple[Case, str, pd.DataFrame]]) -> pd.DataFrame:
    """The same, with the `role` of each table: that of a case's "rule", or of its MSE's "truth"."""
    return stacked_by_scenario(
        [(case, table.assign(role=role)[["role", *table.columns]]) for case, role, table in tables]
    )
