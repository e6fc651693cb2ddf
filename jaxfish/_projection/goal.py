"""The largest beta that meets a goal: `goal.csv`."""

import datetime
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxfish._base import checks, limits
from jaxfish._base.errors import InputError
from jaxfish._numerics.arrays import Values
from jaxfish._projection.performance import DECADE
from jaxfish._rules.points import LEVELS

SOLVED_FOR = ("beta", "f_multiplier", "catch")


@dataclass(frozen=True)
class Goal:
    """An SSB above a `point`, some `years` after the rule starts, with a least `probability`.

    A `year` takes the place of `years`. `solve` names what is searched for, if the betas of the
    projection are not simply compared.
    """

    point: str = "target"
    probability: float = 0.5
    years: int = DECADE
    year: int | None = None
    solve: str | None = None

    def __post_init__(self) -> None:
        checks.choice(self.point, "point", LEVELS)
        checks.number(self.probability, "probability", above=0, at_most=1)
        checks.integer(self.years, "years", at_least=0, at_most=limits.FUTURE_YEARS)
        if self.year is not None:
            checks.integer(self.year, "year", at_least=0, at_most=datetime.MAXYEAR)
            if self.years != DECADE:
                raise InputError("is set together with years, expected only one of them", "year")
        if self.solve is not None:
            checks.choice(self.solve, "solve", SOLVED_FOR)

    def year_after(self, start_year: Values) -> Values:
        """The goal's year, under rules that start in these years."""
        return start_year + self.years if self.year is None else 0 * start_year + self.year

    def check_within(self, start_years: Sequence[int], end_year: int) -> None:
        """Refuse a goal whose year lies before a rule starts, or after the projection ends."""
        if self.year is not None and not max(start_years) <= self.year <= end_year:
            span = f"from the rule's start in {max(start_years)} to the end in {end_year}"
            raise InputError(f"found {self.year}, expected a year {span}", "year")
        year = self.year_after(max(start_years))
        if year > end_year:
            problem = f"found {self.years}, which is {year}, but the projection ends in {end_year}"
            raise InputError(problem, "years")

    def largest_beta(self, table: pd.DataFrame, abc: pd.DataFrame) -> pd.DataFrame:
        """A row for each case of a projection, from its yearly table and that of its ABCs."""
        columns = list(abc.columns)
        case_columns = columns[: columns.index("beta")]
        cases = self._chances_of_cells(table, abc).groupby(case_columns, sort=False, dropna=False)
        rows = [self._row_of_case(cells, case_columns) for _, cells in cases]
        return pd.DataFrame(
            rows, columns=[*case_columns, "beta", "year", "probability", "abc", "statement"]
        )

    def _chances_of_cells(self, table: pd.DataFrame, abc: pd.DataFrame) -> pd.DataFrame:
        """The table of ABCs, with the goal's `year` and each cell's `probability` in that year."""
        first_year = table["year"].iloc[0]
        end_year = table["year"].iloc[-1]
        self.check_within(abc["year"].tolist(), end_year)

        # The two tables have their cells in the same order.
        year_count = end_year - first_year + 1
        by_cell_and_year = table[f"p_above_{self.point}"].to_numpy().reshape(-1, year_count)
        goal_years = self.year_after(abc["year"])
        chances = by_cell_and_year[np.arange(len(abc)), goal_years - first_year]
        return abc.assign(year=goal_years, probability=chances)

    def _row_of_case(self, cells: pd.DataFrame, case_columns: list[str]) -> dict[Hashable, object]:
        """The best of a case's cells. If none meets the goal, the row has no figures."""
        meeting = cells[cells["probability"] >= self.probability]
        if meeting.empty:
            nearest = cells.nlargest(1, "probability").iloc[0]
            goal = self.in_words(nearest["year"])
            statement = f"No beta has {goal}; the nearest is {_beta_and_chance(nearest)}."
            return {**nearest[[*case_columns, "year"]], "statement": statement}

        best = meeting.nlargest(1, "beta").iloc[0]
        goal = self.in_words(best["year"])
        statement = f"The largest beta that has {goal} is {_beta_and_chance(best)}."
        return {**best, "statement": statement}

    def in_words(self, year: int) -> str:
        return f"SSB above the {self.point} in {year} with at least {100 * self.probability:.4g} %"


def _beta_and_chance(cell: pd.Series) -> str:
    return f"{cell['beta']:g} ({100 * cell['probability']:.4g} %)"
