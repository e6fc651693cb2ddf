"""The largest beta that meets a goal."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxfish._base import checks, limits
from jaxfish._base.errors import InputError
from jaxfish._rules.points import LEVELS


@dataclass(frozen=True)
class Goal:
    """SSB above a point, so many years after the rule starts, with at least this probability."""

    point: str
    probability: float
    years: int

    def __post_init__(self) -> None:
        checks.choice(self.point, "point", LEVELS)
        checks.number(self.probability, "probability", above=0, at_most=1)
        checks.integer(self.years, "years", at_least=0, at_most=limits.FUTURE_YEARS)

    def check_within(self, start_year: int, end_year: int) -> None:
        if start_year + self.years > end_year:
            problem = f"found {self.years}, which is {start_year + self.years}, but the projection ends in {end_year}"
            raise InputError(problem, "years")

    def largest_beta(self, table: pd.DataFrame, abc: pd.DataFrame) -> pd.DataFrame:
        """From the tables of a projection, whose cells come in the same order."""
        first_year, end_year = table["year"].iloc[[0, -1]]
        self.check_within(abc["year"].max(), end_year)
        keys = list(abc.columns[: list(abc.columns).index("beta")])
        cells = abc.assign(year=abc["year"] + self.years)
        chances = table[f"p_above_{self.point}"].to_numpy().reshape(-1, end_year - first_year + 1)
        cells["probability"] = chances[np.arange(len(cells)), cells["year"] - first_year]
        rows = []
        for _, own in cells.groupby(keys, sort=False, dropna=False):
            meeting = own[own["probability"] >= self.probability]
            best = (
                meeting.nlargest(1, "beta") if len(meeting) else own.nlargest(1, "probability")
            ).iloc[0]
            goal = f"SSB above the {self.point} in {best['year']} with at least {100 * self.probability:.4g} %"
            found = f"{best['beta']:g} ({100 * best['probability']:.4g} %)"
            if len(meeting):
                rows.append({**best, "statement": f"The largest beta that has {goal} is {found}."})
            else:
                statement = f"No beta has {goal}; the nearest is {found}."
                rows.append({**best[[*keys, "year"]], "statement": statement})
        return pd.DataFrame(
            rows, columns=[*keys, "beta", "year", "probability", "abc", "statement"]
        )
