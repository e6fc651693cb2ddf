"""The result of a projection, as the user sees it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from jaxfish._base import checks
from jaxfish._base.display import Displayed
from jaxfish._base.years import Years
from jaxfish._projection.comparison import Comparison, grid_cases
from jaxfish._projection.goal import SOLVED_FOR, Goal
from jaxfish._projection.goal_search import solve_goal
from jaxfish._projection.paths import paths_table
from jaxfish._projection.performance import DECADE
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.scenario import BASE
from jaxfish._projection.simulation import MEANS
from jaxfish._projection.tables import ProjectionTables
from jaxfish._rules.rule import STANDARD_BETA


@dataclass(frozen=True, repr=False, eq=False)
class Projection(Displayed):
    """The result of `project`. It prints as the ABC of each beta, with its chances ten years on.

    Each table begins with the columns `scenario`, one for each key that a scenario varies, and
    `beta`. The arguments of `project` itself are the scenario "base". Probabilities run from 0 to
    1, and a column that ends in `_se` is the Monte Carlo standard error of the mean beside it.

    Attributes:
        table: The stock and its catch, by scenario, beta and year.
        abc: The ABC, by scenario and beta.
        performance: The measures of the rule's first ten years, by scenario and beta.
        iterations: The number of random futures.

    Example:
        result = jf.project(model, jf.BasicRule(points))
        print(result.probability_above("target"))
        print(result.largest_beta("limit", probability=0.9))
    """

    _plan: ProjectionPlan
    _tables: ProjectionTables

    @property
    def table(self) -> pd.DataFrame:
        """A row for each scenario, beta and `year`, as in `projection.csv`.

        The scenario "current_f", whose beta is empty, goes on at current F. The columns are:

        - `ssb_`, `catch_` and `recruits_`, each with `mean`, `se` and the percentiles `p5`, `p10`,
          `p50`, `p90` and `p95`.
        - `biomass_` and `f_ratio_`, each with `mean` and `se`. `f_ratio` is F / Fmsy.
        - `exploitation_rate`: the mean catch over the mean biomass in catch weights.
        - `p_above_target`, `p_above_limit` and `p_above_ban`: that the SSB is above the point.
        - `p_above_btarget`, `p_above_blimit` and `p_above_bban`: that the biomass is above the mean
          biomass at the point. Only searched points have these.
        - `released_share`: the released fish over the mean recruits, where there is stocking.
        - `p_f_above_msy`: that F is above Fmsy.
        - `p_shortfall`: that a set catch could not be taken.

        On a posterior or an average of fits, columns that end in `_parameter_share` give the share
        of the variance that lies between its curves. Columns with `_own_` in their names refer to
        the points of each iteration's own draw, where those were searched.

        With replicates of the assessment, `_assessment_share` gives the share that lies between
        those, and `_recruitment_share` is what is left.
        """
        return self._tables.yearly

    @property
    def abc(self) -> pd.DataFrame:
        """A row for each scenario and beta, as in `abc.csv`.

        `year` is the rule's first. `abc` is the mean catch of that year if the whole quota is
        taken, and `abc_se` is its standard error. With replicates of the assessment, `abc_p5`,
        `abc_p50` and `abc_p95` are percentiles of the ABCs that the replicates would each give.
        """
        return self._tables.abc

    @property
    def performance(self) -> pd.DataFrame:
        """A row for each scenario and beta, as in `performance.csv`.

        Year 1 is the rule's first. A measure that needs years beyond the end of the projection is
        empty. The columns are:

        - `p_above_target` and `p_above_limit`: the chances ten years after the rule starts.
        - `first_year_above_target` and `first_year_above_limit`: the first year with at least 50 %.
        - `catch_year_1`, `catch_years_2_5` and `catch_years_6_10`: mean catches, each with `_se`.
        - `mean_fall` and `max_fall`: the mean and the largest of an iteration's falls in catch
          from one year to the next, as shares, each with `_se`.
        - `aav`: the average annual variation of the catch, with `aav_se`.
        - `p_ever_below_limit` and `p_ever_below_ban`: that the SSB is below the point in any of
          years 1 to 10.
        - `p_catch_halves`: that the catch falls by half or more between any two of those years in
          a row.
        - `category`: FRA's category beside the basic rule, from 0 for the worst to 3 for the best.
        - `basic_beta_50`: the largest beta at which the basic rule reaches the target with 50 %.
        """
        return self._tables.performance

    @property
    def iterations(self) -> int:
        """The number of random futures behind each figure."""
        return self._plan.iterations

    def probability_above(self, point: str, scenario: str = BASE) -> pd.DataFrame:
        """The probability that the SSB is above a reference point.

        Args:
            point: "target", "limit" or "ban". For points that were searched on a posterior,
                "own_target", "own_limit" and "own_ban" are those of each iteration's own draw.
            scenario: The name of a scenario, or "current_f". Default: "base".

        Returns:
            A row for each beta and a column for each year. Any keys that the scenario varies are
            outer levels of the index.
        """
        prefix = "p_above_"
        columns = [name for name in self.table.columns if name.startswith(prefix)]
        checks.choice(point, "point", [name.removeprefix(prefix) for name in columns])
        return self._tables.by_beta_and_year(prefix + point, scenario)

    def mean(self, quantity: str, scenario: str = BASE) -> pd.DataFrame:
        """The mean of a quantity over the iterations.

        Args:
            quantity: "ssb", "catch", "recruits", "biomass", or "f_ratio" for F / Fmsy.
            scenario: The name of a scenario, or "current_f". Default: "base".

        Returns:
            A row for each beta and a column for each year. Any keys that the scenario varies are
            outer levels of the index.
        """
        checks.choice(quantity, "quantity", MEANS)
        return self._tables.by_beta_and_year(f"{quantity}_mean", scenario)

    def compare(
        self,
        measure: str,
        *,
        years: Years | None = None,
        rows: str | None = None,
        columns: str = "beta",
        beta: float | Iterable[float] | None = None,
        scenarios: str | Iterable[str] | None = None,
        difference: bool = False,
    ) -> pd.DataFrame:
        """Lay out one measure over two keys, such as a carry-over's limit and beta.

        Args:
            measure: A column of `table` or `performance`, or "abc". Not a standard error, nor one
                that only a posterior has.
            years: For a column of `table`, the years whose values are averaged: 2031, "2021-2031",
                or a list. "carried" stands for those into which each scenario carries or borrows
                quota, up to ten years after its rule starts. Default: ten years after the base's
                rule starts, or else the last year.
            rows: A varied key, "beta" or "scenario". Whatever else tells the cells apart becomes
                outer levels of the index. Default: all that the columns leave.
            columns: Another of those. A scenario is left out if it does not vary the keys of both
                axes. Default: "beta".
            beta: One or several of those that were run. Default: all if beta is an axis, and
                otherwise each scenario's nearest to 0.8.
            scenarios: The name of one, or several. Default: all.
            difference: Whether to give each value less that of the base, at the same beta and in
                the same years. It is NaN where the base lacks that beta.

        Returns:
            The table. It is NaN where a combination was not run.

        Example:
            result.compare("p_f_above_msy", years="carried", rows="rule.carry_over.limit")
        """
        asked = Comparison(
            measure=measure,
            years=years,
            rows=rows,
            columns=columns,
            beta=beta,
            scenarios=scenarios,
            difference=difference,
        )
        checked = asked.checked(grid_cases(self._plan), self._plan.setup.years, STANDARD_BETA)
        cells = checked.run(self._plan, self._tables)
        return cells.laid_out("difference" if difference else "value")

    def largest_beta(
        self,
        point: str = "target",
        *,
        probability: float = 0.5,
        years: int = DECADE,
        year: int | None = None,
    ) -> pd.DataFrame:
        """Find, among the betas that were run, the largest that meets a goal for the SSB.

        Args:
            point: The SSB must be above this: "target", which is the default, "limit" or "ban".
            probability: The least probability that meets the goal. Default: 0.5.
            years: The goal applies this many years after the rule starts. Default: 10.
            year: The goal's own year, in place of `years`.

        Returns:
            The table `goal.csv`, with a row for each scenario and each combination of its varied
            keys. It has the `beta`, the goal's `year`, the `probability` in that year, the `abc`,
            and a `statement` in words. If no beta meets the goal, the beta, the probability and
            the ABC are empty, and the statement names the beta that comes nearest.

        Raises:
            InputError: If the goal's year lies beyond the end of the projection.
        """
        return Goal(point, probability, years, year).largest_beta(self.table, self.abc)

    def solve_goal(
        self,
        solve: Literal["beta", "f_multiplier", "catch"] = "beta",
        *,
        point: str = "target",
        probability: float = 0.5,
        years: int = DECADE,
        year: int | None = None,
    ) -> pd.DataFrame:
        """Find, to 0.1 %, the largest constant beta, F or catch that meets a goal for the SSB.

        It simulates about 15 more cells for each scenario, on the projection's own random numbers.

        Args:
            solve: "beta", which is the default; "f_multiplier", a multiple of current F; or
                "catch". The last two take the place of the rule from its first year on, and keep
                only its `fixed_catch`, `max_f` and `implementation`.
            point: As in `largest_beta`.
            probability: As in `largest_beta`.
            years: As in `largest_beta`.
            year: As in `largest_beta`.

        Returns:
            The table of `largest_beta`, with the value in the column that `solve` names. The value
            is empty if even 0 fails or if every value meets the goal, and the `statement` says so.

        Example:
            result.solve_goal("catch", point="limit", probability=0.9, year=2030)
        """
        checks.choice(solve, "solve", SOLVED_FOR)
        return solve_goal(Goal(point, probability, years, year, solve), self._plan, self._tables)

    def trajectories(
        self,
        beta: float = STANDARD_BETA,
        scenario: str = BASE,
        *,
        varied: Mapping[str, object] | None = None,
        iterations: int | None = None,
        at_age: bool = False,
    ) -> pd.DataFrame:
        """Each iteration's own path, for one scenario and beta.

        The paths are not stored. They are simulated again, on the same random numbers.

        Args:
            beta: Any beta, even one that was not run. Default: 0.8. The scenario "current_f"
                ignores it.
            scenario: The name of a scenario, or "current_f". Default: "base".
            varied: One combination of the keys that the scenario varies, such as
                `{"rule.max_increase": 0.2}`. It is needed if the scenario varies any.
            iterations: Give only so many of the first iterations. Default: all.
            at_age: Whether to add the numbers and the F of each age.

        Returns:
            A row for each `iteration`, counted from 1, and `year`. The columns are `ssb`, `catch`,
            `recruits`, `biomass`, `f_ratio` and `exploitation_rate`, and with `at_age` also
            `numbers_age_N` and `f_age_N`.
        """
        if iterations is None:
            iterations = self.iterations
        paths = self._plan.paths(beta, scenario, varied, iterations, at_age)
        return paths_table([paths], self._plan.setup.years)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        ten_years_on = self.performance[["p_above_target", "p_above_limit", "category"]]
        table = pd.concat([self.abc, ten_years_on.dropna(axis=1, how="all")], axis=1)
        if (table["scenario"] == BASE).all():
            table = table.drop(columns=["scenario", "category"], errors="ignore")
        return f"ABC, and the chances ten years later ({self.iterations:,} iterations)", table


def plan_of(result: Projection) -> ProjectionPlan:
    """The plan that a projection was run from."""
    return result._plan


def tables_of(result: Projection) -> ProjectionTables:
    """The tables behind a projection."""
    return result._tables


def varied_keys(result: Projection) -> list[str]:
    """The keys that any scenario of a projection varies."""
    return result._tables.varied_keys
