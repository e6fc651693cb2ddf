"""Any measure of a projection, laid out over two of its keys and set against the base."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxfish._base import checks, years
from jaxfish._base.errors import InputError, warn
from jaxfish._base.years import Years
from jaxfish._projection.columns import YEARLY_MEASURES
from jaxfish._projection.performance import DECADE, MEASURES
from jaxfish._projection.plan import PreparedCase, ProjectionPlan
from jaxfish._projection.scenario import BASE
from jaxfish._projection.tables import ProjectionTables
from jaxfish._rules.rule import nearest_beta, terms_of

CARRIED = "carried"  # stands for the years into which each case can carry quota
_WITHOUT_YEARS = ("abc", *MEASURES, "category")


class GridCase(NamedTuple):
    """What a comparison must know of a case, to be checked before anything is simulated."""

    scenario: str
    varied: Mapping[str, object]
    betas: list[float]
    start_year: int
    carries_over: bool


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """What is asked for. `Projection.compare` describes the fields."""

    measure: str
    years: Years | None = None
    rows: str | None = None
    columns: str = "beta"
    beta: float | Iterable[float] | None = None
    scenarios: str | Iterable[str] | None = None
    difference: bool = False

    def checked(self, cases: Sequence[GridCase], future: range, beta: float) -> "CheckedComparison":
        """Check it against a projection's cases. `beta` is the one to show if it is no axis."""
        checks.choice(self.measure, "measure", dict.fromkeys([*YEARLY_MEASURES, *_WITHOUT_YEARS]))
        checks.switch(self.difference, "difference")
        chosen = self._chosen_cases(cases)
        betas = self._chosen_betas(cases, chosen, beta)
        self._warn_if_years_differ(cases, chosen)
        return CheckedComparison(self, self._chosen_years(cases, chosen, future), betas)

    def _warn_if_years_differ(self, cases: Sequence[GridCase], chosen: list[int]) -> None:
        """Most measures that are not yearly count from the first year of each case's own rule."""
        compared = [0, *chosen] if self.difference else chosen
        starts = {cases[position].start_year for position in compared}
        is_from_start = self.measure in _WITHOUT_YEARS and "first_year" not in self.measure
        if is_from_start and len(starts) > 1:
            warn(
                f"The comparison of {self.measure} sets different years side by side, since it "
                f"counts from each rule's own start ({years.describe(sorted(starts))}). A yearly "
                "measure, such as catch_mean, compares the same years."
            )

    def _chosen_cases(self, cases: Sequence[GridCase]) -> list[int]:
        """The positions of those that are in the scenarios, and vary the keys of both axes."""
        known = ["beta", "scenario", *dict.fromkeys(key for case in cases for key in case.varied)]
        axes = {checks.choice(self.columns, "columns", known)}
        if self.rows is not None:
            if checks.choice(self.rows, "rows", known) == self.columns:
                raise InputError(f"found '{self.rows}', which the columns have too", "rows")
            axes.add(self.rows)
        keys = axes - {"beta", "scenario"}

        names = list(dict.fromkeys(case.scenario for case in cases))
        wanted = names if self.scenarios is None else checks.listed(self.scenarios, "scenarios")
        wanted = [checks.choice(name, "scenarios", names) for name in wanted]
        chosen = [
            position
            for position, case in enumerate(cases)
            if case.scenario in wanted and keys <= set(case.varied)
        ]
        varying = {cases[position].scenario for position in chosen}
        lacking = [name for name in wanted if name not in varying]
        if not chosen or (lacking and self.scenarios is not None):
            who = "no scenario varies" if self.scenarios is None else f"'{lacking[0]}' must vary"
            raise InputError(f"{who} {' and '.join(sorted(keys))}", "columns")
        return chosen

    def _chosen_betas(
        self, cases: Sequence[GridCase], chosen: list[int], usual: float
    ) -> dict[int, list[float]]:
        """The betas to show of each chosen case."""
        run = {position: cases[position].betas for position in chosen}
        if self.beta is None:
            if "beta" in (self.rows, self.columns):
                return run
            return {position: [nearest_beta(betas, usual)] for position, betas in run.items()}

        wanted = checks.betas(self.beta)
        known = sorted({beta for betas in run.values() for beta in betas})
        for beta in wanted:
            if not _is_among(beta, known):
                expected = f"expected one that is run, such as {nearest_beta(known, beta):g}"
                raise InputError(f"found {beta:g}, {expected}", "beta")
        return {
            position: [beta for beta in betas if _is_among(beta, wanted)]
            for position, betas in run.items()
        }

    def _chosen_years(
        self, cases: Sequence[GridCase], chosen: list[int], future: range
    ) -> list[int] | None:
        """The calendar years. None if the measure has none, or if each case has its own."""
        if self.measure not in YEARLY_MEASURES:
            if self.years is not None:
                raise InputError(f"does not apply to {self.measure}, which is not yearly", "years")
            return None
        if self.years is None:
            return [min(cases[0].start_year + DECADE, future[-1])]
        if not self.has_carried_years:
            return years.select(self.years, "years", future.start, future[-1])
        if not any(cases[position].carries_over for position in chosen):
            raise InputError(f"found '{CARRIED}', but none of its scenarios carries over", "years")
        return None

    @property
    def has_carried_years(self) -> bool:
        return isinstance(self.years, str) and self.years == CARRIED


def _is_among(beta: float, betas: list[float]) -> bool:
    return bool(np.isclose(beta, betas, rtol=0, atol=1e-9).any())


@dataclass(frozen=True)
class CheckedComparison:
    """A comparison that fits a projection.

    Attributes:
        years: The calendar years that are averaged, where all cases have the same.
        betas: Those that are shown, by the position of each case that is.
    """

    asked: Comparison
    years: list[int] | None
    betas: dict[int, list[float]]

    def run(self, plan: ProjectionPlan, tables: ProjectionTables) -> "ComparedCells":
        """The measure in each cell that is shown, and in the base at that beta and those years."""
        cells_of_cases = plan.cells_of_cases()
        base_betas = np.array(plan.base.betas)
        measured = self._measured(tables)
        rows = {}
        for position, betas in self.betas.items():
            prepared = plan.cases[position]
            chosen_years = self._years_of(prepared)
            if chosen_years == []:
                continue
            steps = [0] if chosen_years is None else np.array(chosen_years) - plan.setup.years.start
            for beta in betas:
                cell = cells_of_cases[position][prepared.betas.index(beta)]
                value = measured[cell, steps].mean()
                same_beta = np.flatnonzero(np.abs(base_betas - beta) < 1e-9)
                of_base = measured[same_beta[0], steps].mean() if len(same_beta) else np.nan
                rows[cell] = years.describe(chosen_years or []), value, value - of_base
        results = pd.DataFrame(rows.values(), list(rows), ["years", "value", "difference"])
        return ComparedCells(self.asked, plan.cell_labels().join(results, how="inner"))

    def _measured(self, tables: ProjectionTables) -> np.ndarray:
        """Cells x years, or with one column if the measure is not yearly."""
        measure = self.asked.measure
        if measure in YEARLY_MEASURES:
            return tables.by_cell_and_year(measure)
        table = tables.abc if measure == "abc" else tables.performance
        return table[[measure]].to_numpy(float, na_value=np.nan)

    def _years_of(self, prepared: PreparedCase) -> list[int] | None:
        if not self.asked.has_carried_years:
            return self.years
        carried = prepared.simulation.calendar.terms.years_with_carried_quota()
        return [year for year in carried if year <= prepared.start_year + DECADE]


@dataclass(frozen=True, eq=False)
class ComparedCells:
    """A comparison's result.

    Attributes:
        cells: The labels of each cell that is shown, the `years` that are averaged, the `value`,
            and its `difference` from the base.
    """

    asked: Comparison
    cells: pd.DataFrame

    def without_base(self) -> "ComparedCells":
        return replace(self, cells=self.cells[self.cells["scenario"] != BASE])

    def laid_out(self, column: str) -> pd.DataFrame:
        """The `value` or the `difference`, with a row for each combination of the other keys."""
        cells, across = self.cells, self.asked.columns
        names = self._row_keys()
        row_of_cell = cells.groupby(names, sort=False, dropna=False).ngroup().to_numpy()
        column_of_cell, headings = pd.factorize(cells[across], sort=across == "beta")
        _, first_cells = np.unique(row_of_cell, return_index=True)

        values = np.full((len(first_cells), len(headings)), np.nan)
        values[row_of_cell, column_of_cell] = cells[column]
        index = cells.iloc[first_cells].set_index(names).index
        return pd.DataFrame(values, index, pd.Index(headings, name=across))

    def _row_keys(self) -> list[str]:
        """The labels that name a row. That of `rows` comes last."""
        labels = self.cells.loc[:, :"beta"].dropna(axis=1, how="all")
        axes = self.asked.rows, self.asked.columns
        names = [name for name in labels.columns if name not in axes]
        if "rule.beta" in names:  # a scenario that varies beta has it twice
            varied = labels["rule.beta"]
            if (varied.isna() | (varied == labels["beta"])).all():
                names.remove("rule.beta")
        return [*names, self.asked.rows] if self.asked.rows else names


def grid_cases(plan: ProjectionPlan) -> list[GridCase]:
    """The cases of a plan, as a comparison is checked against them."""
    return [
        GridCase(
            each.case.name,
            each.case.varied,
            each.betas,
            each.start_year,
            carries_over=terms_of(each.case.rule).carries_over,
        )
        for each in plan.cases
    ]
