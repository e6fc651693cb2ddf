"""The tables of a projection."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base import checks
from jaxfish._base.display import Displayed
from jaxfish._base.errors import InputError
from jaxfish._engine.summaries import Summary, SummaryRequest
from jaxfish._projection.doubts import CutCatch
from jaxfish._projection.goal import Goal
from jaxfish._projection.paths import as_table, exploitation_rate
from jaxfish._projection.performance import DECADE
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.scenario import BASE, CURRENT_F, labels
from jaxfish._projection.simulation import MEANS, QUANTITIES
from jaxfish._rules.points import LEVELS
from jaxfish._rules.rule import STANDARD_BETA

PERCENTILES = (5, 10, 50, 90, 95)
KEEP = SummaryRequest(
    quantiles=("ssb", "catch", "recruits"),
    levels=tuple(level / 100 for level in PERCENTILES),
    ready=QUANTITIES,
)
_PROBABILITIES = ("p_above_target", "p_above_limit", "p_above_ban", "p_f_above_msy", "p_shortfall")


def yearly_columns(summaries: Mapping[str, Summary]) -> dict[str, np.ndarray]:
    finite = {name: np.isfinite(summaries[name].mean + summaries[name].se) for name in MEANS}
    if finite["ssb"].sum() > finite["f_ratio"].sum():
        raise InputError("gave an F that is negative or not a finite number", "rule.function")
    columns: dict[str, np.ndarray] = {}
    for name in MEANS:
        summary = summaries[name]
        if not finite[name].all():
            raise InputError(
                f"the projected {name} overflows; check the units of the curve's parameters"
            )
        columns |= {f"{name}_mean": summary.mean, f"{name}_se": summary.se}
        if summary.quantiles is not None:
            columns |= {
                f"{name}_p{level}": row
                for level, row in zip(PERCENTILES, summary.quantiles, strict=True)
            }
        if summary.between is not None:
            columns[f"{name}_parameter_share"] = summary.between
    in_catch_weights = summaries.get("catch_biomass", summaries["biomass"]).mean
    columns["exploitation_rate"] = exploitation_rate(columns["catch_mean"], in_catch_weights)
    own = {name: summary.mean for name, summary in summaries.items() if "_own_" in name}
    never = np.zeros_like(summaries["ssb"].mean)
    return (
        columns
        | {name: summaries[name].mean if name in summaries else never for name in _PROBABILITIES}
        | own
    )


def abc_columns(summaries: Mapping[str, Summary], step: int) -> dict[str, float]:
    """`step` is that of the rule's first year. Without quota terms, the catch is the whole quota."""
    abc = summaries.get("abc", summaries["catch"])
    return {"abc": abc.mean[step], "abc_se": abc.se[step]}


@dataclass(frozen=True)
class Cell:
    scenario: str
    varied: Mapping[str, Any]
    beta: float
    start_year: int
    yearly: dict[str, np.ndarray]
    performance: dict[str, Any] | None = None  # current F is no rule, and has none of these three
    abc: dict[str, float] | None = None
    cut: CutCatch | None = None


@dataclass(frozen=True, repr=False, eq=False)
class Projection(Displayed):
    """The result of `project`.

    Attributes:
        table: A row for each scenario, beta and year: `projection.csv`.
        abc: The mean catch in the rule's first year if the whole quota is taken, by scenario and beta: `abc.csv`.
        performance: The measures of each scenario and beta: `performance.csv`.
    """

    table: pd.DataFrame
    abc: pd.DataFrame
    performance: pd.DataFrame
    iterations: int
    _plan: ProjectionPlan

    def probability_above(self, point: str, scenario: str = BASE) -> pd.DataFrame:
        """The probability that SSB is above the "target", the "limit" or the "ban": betas x years.

        On a posterior, "own_target", "own_limit" and "own_ban" are those of each iteration's own draw.
        """
        known = [
            name.removeprefix("p_above_")
            for name in self.table.columns
            if name.startswith("p_above_")
        ]
        return self._by_beta_and_year(f"p_above_{checks.choice(point, 'point', known)}", scenario)

    def mean(self, quantity: str, scenario: str = BASE) -> pd.DataFrame:
        """The mean "ssb", "catch", "recruits", "biomass" or "f_ratio": betas x years."""
        return self._by_beta_and_year(
            f"{checks.choice(quantity, 'quantity', MEANS)}_mean", scenario
        )

    def largest_beta(
        self, point: str = "target", *, probability: float = 0.5, years: int = DECADE
    ) -> pd.DataFrame:
        """For each scenario, the largest of its betas that has SSB above a point, so many years after the rule starts,
        with at least this probability. `beta` is empty where none does; `statement` says the same in words."""
        return Goal(point, probability, years).largest_beta(self.table, self.abc)

    def trajectories(
        self,
        beta: float = STANDARD_BETA,
        scenario: str = BASE,
        *,
        varied: Mapping[str, Any] | None = None,
        iterations: int | None = None,
        at_age: bool = False,
    ) -> pd.DataFrame:
        """A row for each iteration and year of one cell. They are not stored, but run again on the same random numbers.

        Args:
            beta: Any, even one that was not in the grid. The scenario "current_f" has no use for it.
            scenario: Its name.
            varied: One combination, if the scenario varies keys: `{"rule.max_increase": 0.2}`.
            iterations: Only so many of the first. Default: all.
            at_age: Add the numbers and F of each age.
        """
        values = self._plan.follow(
            beta, scenario, varied, self.iterations if iterations is None else iterations, at_age
        )
        return as_table([values], self._plan.frame.years)

    def _by_beta_and_year(self, column: str, scenario: str) -> pd.DataFrame:
        """The keys that the scenario varies are outer levels of the index."""
        names = self.table["scenario"]
        rows = self.table[names == checks.choice(scenario, "scenario", names.unique())]
        keys = [*(key for key in varied_keys(self) if rows[key].notna().any()), "beta"]
        years = rows["year"].nunique()
        index = (
            rows[::years].set_index(keys).index
            if scenario != CURRENT_F
            else pd.Index([np.nan], name="beta")
        )
        return pd.DataFrame(
            rows[column].to_numpy().reshape(-1, years), index, pd.Index(rows["year"][:years])
        )

    def _summary(self) -> tuple[str, pd.DataFrame]:
        later = self.performance[["p_above_target", "p_above_limit", "category"]].dropna(
            axis=1, how="all"
        )
        table = pd.concat([self.abc, later], axis=1)
        if (table["scenario"] == BASE).all():
            table = table.drop(columns=["scenario", "category"], errors="ignore")
        return f"ABC, and the chances ten years later ({self.iterations:,} iterations)", table


def projection_of(cells: list[Cell], plan: ProjectionPlan) -> "Projection":
    years = plan.frame.years
    cells = sorted(cells, key=lambda cell: cell.performance is None)
    heads = labels([(cell.scenario, cell.varied) for cell in cells]).assign(
        beta=[cell.beta for cell in cells]
    )
    # Only cells on a posterior have its columns, and those come last.
    names = dict.fromkeys(
        sorted(
            (n for cell in cells for n in cell.yearly),
            key=lambda n: "_own_" in n or n.endswith("_share"),
        )
    )
    empty = np.full(len(years), np.nan)
    yearly = pd.DataFrame(
        {name: np.concatenate([cell.yearly.get(name, empty) for cell in cells]) for name in names}
    )
    repeated = heads.loc[heads.index.repeat(len(years))].reset_index(drop=True)
    table = pd.concat([repeated.assign(year=np.tile(years, len(cells))), yearly], axis=1)
    measures = pd.DataFrame([cell.performance for cell in cells[:-1]], dtype=float)
    measures = measures.astype(
        {name: "Int64" for name in measures if str(name).startswith("first_year")}
    )
    abc = heads[:-1].assign(year=[cell.start_year for cell in cells[:-1]])
    abc = abc.join(pd.DataFrame([cell.abc for cell in cells[:-1]]))
    return Projection(table, abc, pd.concat([heads[:-1], measures], axis=1), plan.iterations, plan)


def varied_keys(result: Projection) -> list[str]:
    return list(result.abc.columns[1 : list(result.abc.columns).index("beta")])


def other_points(plan: ProjectionPlan) -> pd.DataFrame:
    """What the chances refer to, in the scenarios where that is not the base rule's points."""
    cases = [job.case for job in plan.jobs]
    levels = pd.DataFrame(
        [{name: getattr(case.true_points, name) for name in LEVELS} for case in cases]
    )
    differ = (levels != [getattr(cases[0].rule.points, name) for name in LEVELS]).any(axis=1)
    return (
        labels([(case.name, case.varied) for case in cases])
        .join(levels)[differ]
        .dropna(axis=1, how="all")
    )


def plan_of(result: Projection) -> ProjectionPlan:
    """The plan that a projection was run from."""
    return result._plan
