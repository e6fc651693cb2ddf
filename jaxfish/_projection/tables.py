"""The tables of a projection, which are built once from the results of its cells."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxfish._base import checks
from jaxfish._projection.category import BasicRuleBaseline, Performance
from jaxfish._projection.columns import YearlyColumns, column_rank
from jaxfish._projection.doubts import CutCatch
from jaxfish._projection.plan import ProjectionPlan, repeat_rows
from jaxfish._projection.scenario import CURRENT_F, scenario_columns
from jaxfish._rules.points import LEVELS


@dataclass(frozen=True)
class CellResult:
    """The results of one case at one beta."""

    yearly: YearlyColumns
    abc: dict[str, float]
    performance: Performance
    cut: CutCatch | None  # if a catch had to be cut


@dataclass(frozen=True)
class CaseResult:
    """The results of one case."""

    start_year: int
    cells: dict[float, CellResult]  # by beta
    baseline: BasicRuleBaseline | None  # None if the projection is too short for a category


@dataclass(frozen=True, eq=False)
class ProjectionTables:
    """The tables behind a `Projection`, which describes their columns.

    Each begins with the labels of its cells: `scenario`, the varied keys and `beta`. The cells come
    in the order of the plan. Current F is no rule, so only the yearly table has it, as its last.
    """

    yearly: pd.DataFrame
    abc: pd.DataFrame
    performance: pd.DataFrame

    @classmethod
    def of(
        cls, plan: ProjectionPlan, cases: list[CaseResult], current_f: YearlyColumns
    ) -> "ProjectionTables":
        labels = plan.cell_labels()
        labels_of_rules = labels[:-1]
        return cls(
            yearly=_yearly_table(labels, cases, current_f, plan.setup.years),
            abc=_abc_table(labels_of_rules, cases),
            performance=_performance_table(labels_of_rules, cases),
        )

    @property
    def varied_keys(self) -> list[str]:
        """The keys that any scenario varies. Each has a column between `scenario` and `beta`."""
        columns = list(self.abc.columns)
        return columns[1 : columns.index("beta")]

    def by_cell_and_year(self, column: str) -> np.ndarray:
        """One yearly column, as cells x years. Current F is the last cell."""
        return self.yearly[column].to_numpy().reshape(len(self.abc) + 1, -1)

    def by_beta_and_year(self, column: str, scenario: str) -> pd.DataFrame:
        """One yearly column of a scenario, as betas x years.

        The keys that the scenario varies are outer levels of the index.
        """
        names = self.yearly["scenario"]
        checks.choice(scenario, "scenario", names.unique())
        rows = self.yearly[names == scenario]
        year_count = rows["year"].nunique()

        if scenario == CURRENT_F:
            cells = pd.Index([np.nan], name="beta")
        else:
            own_keys = [key for key in self.varied_keys if rows[key].notna().any()]
            cells = rows[::year_count].set_index([*own_keys, "beta"]).index
        values = rows[column].to_numpy().reshape(-1, year_count)
        return pd.DataFrame(values, index=cells, columns=pd.Index(rows["year"][:year_count]))


def _yearly_table(
    labels: pd.DataFrame, cases: list[CaseResult], current_f: YearlyColumns, years: range
) -> pd.DataFrame:
    """`projection.csv`: a row for each cell and year."""
    cells = [cell.yearly for case in cases for cell in case.cells.values()]
    cells.append(current_f)

    # The columns that only some cells have come last, and are empty in the others.
    names = dict.fromkeys(name for cell in cells for name in cell)
    empty = np.full(len(years), np.nan)
    columns = {}
    for name in sorted(names, key=column_rank):
        columns[name] = np.concatenate([cell.get(name, empty) for cell in cells])

    row_labels = repeat_rows(labels, len(years)).assign(year=np.tile(years, len(cells)))
    return pd.concat([row_labels, pd.DataFrame(columns)], axis=1)


def _abc_table(labels: pd.DataFrame, cases: list[CaseResult]) -> pd.DataFrame:
    """`abc.csv`: a row for each cell."""
    rows = []
    for case in cases:
        rows += [{"year": case.start_year, **cell.abc} for cell in case.cells.values()]
    return labels.join(pd.DataFrame(rows))


def _performance_table(labels: pd.DataFrame, cases: list[CaseResult]) -> pd.DataFrame:
    """`performance.csv`: a row for each cell."""
    rows = []
    for case in cases:
        rows += [_with_category(cell.performance, case.baseline) for cell in case.cells.values()]
    measures = pd.DataFrame(rows, dtype=float)
    years_as_integers = {name: "Int64" for name in rows[0] if name.startswith("first_year")}
    return pd.concat([labels, measures.astype(years_as_integers)], axis=1)


def _with_category(
    performance: Performance, baseline: BasicRuleBaseline | None
) -> dict[str, float | None]:
    if baseline is None:
        return {**performance, "category": None, "basic_beta_50": None}
    category = baseline.category(performance)
    return {**performance, "category": category, "basic_beta_50": baseline.beta_50}


def other_points(plan: ProjectionPlan) -> pd.DataFrame:
    """The SSBs that the chances refer to, in each case where those are not the base rule's."""
    cases = [prepared.case for prepared in plan.cases]
    rows = [[getattr(case.true_points, name) for name in LEVELS] for case in cases]
    levels = pd.DataFrame(rows, columns=list(LEVELS))
    of_base = [getattr(cases[0].rule.points, name) for name in LEVELS]
    differs = (levels != of_base).any(axis=1)
    table = scenario_columns([(case.name, case.varied) for case in cases]).join(levels)
    return table[differs].dropna(axis=1, how="all")
