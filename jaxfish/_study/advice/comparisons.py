"""The tables that set a study's scenarios side by side: `report.tables`."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError, suggest, warn, within
from jaxfish._projection.comparison import CARRIED, CheckedComparison, Comparison, GridCase
from jaxfish._projection.layout import ProjectionLayout
from jaxfish._projection.performance import DECADE
from jaxfish._projection.result import Projection, plan_of, tables_of
from jaxfish._report.comparison_tables import TitledComparison
from jaxfish._study.advice.cases import PlannedCase
from jaxfish._study.outcome import Outcome
from jaxfish._study.settings.section import MISSING_KEY
from jaxfish._study.settings.study import ReportSettings

TABLES = ["comparisons"]
_KEYS = [*(field.name for field in fields(Comparison)), "title"]


@dataclass(frozen=True)
class ComparisonStage:
    """Each checked comparison, with the user's title for it. `are_usual` if nobody asked."""

    comparisons: list[tuple[CheckedComparison, str | None]]
    are_usual: bool

    @classmethod
    def of(
        cls, section: ReportSettings, cases: list[PlannedCase], layout: ProjectionLayout
    ) -> "ComparisonStage":
        grid = [
            GridCase(
                case.variant.name,
                case.variant.varied,
                betas,
                start_year,
                carries_over=case.outline.terms.carries_over,
            )
            for case, betas, start_year in zip(cases, layout.betas, layout.start_years, strict=True)
        ]
        future = layout.setup.years
        tables = _usual_tables(grid, future) if section.tables is None else section.tables
        if not checks.is_list(tables) or not all(isinstance(each, Mapping) for each in tables):
            raise InputError(
                "expected each table under its own heading [[report.tables]]", "tables"
            )
        comparisons = []
        for number, table in enumerate(tables, start=1):
            with within(f"tables[{number}]"):
                asked, title = _read(table)
                comparisons.append((asked.checked(grid, future, section.beta), title))
        return cls(comparisons, are_usual=section.tables is None)

    def run(self, outcome: Outcome, projection: Projection) -> Outcome:
        results, parts = [], []
        for number, (comparison, title) in enumerate(self.comparisons, start=1):
            result = comparison.run(plan_of(projection), tables_of(projection))
            if result.cells["value"].notna().any():
                results.append(TitledComparison(result, title))
                cells = result.cells.assign(table=number, measure=result.asked.measure)
                parts.append(cells[["table", "measure", *result.cells.columns]])
            elif not self.are_usual:
                warn(
                    f"Table {number} of report.tables is left out, since its "
                    f"{result.asked.measure} has no value within the projected years."
                )
        if not parts:
            return outcome
        outcome = outcome.with_tables(comparisons=pd.concat(parts, ignore_index=True))
        return replace(outcome, comparisons=results)


def _usual_tables(grid: list[GridCase], future: range) -> list[dict[str, Any]]:
    """Those with which FRA compared scenarios of carry-over for the pollock in 2020."""
    if len(grid) == 1:
        return []
    start_year = grid[0].start_year
    decade = f"{start_year}-{min(start_year + DECADE, future[-1])}"
    tables: list[dict[str, Any]] = [
        {"measure": "p_above_target", "difference": True},
        {"measure": "p_above_limit", "difference": True},
        {"measure": "catch_mean", "years": decade, "difference": True},
    ]
    if any(case.carries_over for case in grid):
        tables.insert(0, {"measure": "p_f_above_msy", "years": CARRIED})
    return tables


def _read(table: Mapping[str, Any]) -> tuple[Comparison, str | None]:
    """One of `report.tables`, and its title."""
    given = {key: value for key, value in table.items() if value is not None}
    for key in given:
        if key not in _KEYS:
            raise InputError(f"unknown key; {suggest(key, _KEYS)}", key)
    if "measure" not in given:
        raise InputError(MISSING_KEY, "measure")
    title = given.pop("title", None)
    checks.instance(title, "title", str | None, "text in quotes")
    return Comparison(**given), title
