"""The rule with the highest catch that meets some limits on risk."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import pandas as pd

from jaxfish._base import progress
from jaxfish._base.display import Displayed, short
from jaxfish._base.errors import warn
from jaxfish._gradients.tuning.comparison import comparison_table
from jaxfish._gradients.tuning.constraints import Constraint
from jaxfish._gradients.tuning.frontier import frontier_table
from jaxfish._gradients.tuning.problem import TuningProblem
from jaxfish._gradients.tuning.tuner import ScoredRule, Tuner
from jaxfish._population.model import Model
from jaxfish._projection.mse import MSE
from jaxfish._projection.performance import DECADE
from jaxfish._projection.scenario import base_case
from jaxfish._rules.rule import STANDARD_BETA, AnyRule

USUAL_PARAMETERS = ("beta", "limit")


def tune_rule(
    model: Model,
    rule: AnyRule,
    parameters: Iterable[str] | Mapping[str, Sequence[float] | bool] = USUAL_PARAMETERS,
    *,
    constraints: Mapping[str, float] | None = None,
    penalty: float = 0.0,
    years: int = DECADE,
    beta: float = STANDARD_BETA,
    mse: MSE | None = None,
    end_year: int | None = None,
    iterations: int | None = None,
    seed: int = 1,
) -> "Tuning":
    """Choose some of a rule's parameters for the highest mean catch that meets limits on risk.

    The rule is tuned on one set of random numbers, and then judged on another.

    Args:
        model: The stock's future, with a fitted curve or with a posterior.
        rule: The rule to tune. Its own values are the first that are tried, and its other terms
            stay as they are.
        parameters: The names of those to tune, among "beta", "limit", "ban", "max_increase",
            "max_decrease" and the `parameters` of a rule of your own. Or a table of their ranges,
            such as `{"beta": (0.3, 1.2), "limit": True}`. True, or a name alone, means the usual
            range: beta from 0 to 1, the limit from a tenth of the points' limit to their target,
            the ban from 0 to the points' limit, and a change limit from 0.05 to 1. The parameters
            of a rule of your own have no usual range. Default: beta and the limit.
        constraints: Bounds on chances, from 0 to 1, by the name of the event. The bound is the
            least chance for "p_above_target", "p_above_limit" and "p_above_ban", and the greatest
            for "p_ever_below_limit", "p_ever_below_ban" and "p_catch_halves". With points that were
            searched on a posterior, "p_above_own_target" and the like compare each draw with its
            own points. Default: `{"p_above_target": 0.5}`.
        penalty: How much a steady catch matters. The tuning maximises the mean catch minus
            `penalty` times its mean change from one year to the next. Default: 0.
        years: The chance of being above a point is that of so many years after the rule starts.
            The other chances are those within so many years. Default: 10.
        beta: The rule's beta if that is not tuned, or else the first that is tried. The basic rule
            is compared at this beta too. Default: 0.8.
        mse: An `MSE`, to tune for an ABC that comes from a forecast.
        end_year: The mean catch is that from the rule's start to this year. Default: 30 years
            after the start.
        iterations: How many tune the rule. As many again judge it. Default: 10,000, or half of the
            model's supplied deviations.
        seed: The seed of the random numbers that judge the rule, which are those of `project`.

    Returns:
        A `Tuning`, with the tuned `rule`, its `beta`, and a `table` that compares it with the basic
        rule. There is an `AdviceWarning` if no rule was found that meets the constraints.

    Example:
        >>> tuning = jf.tune_rule(model, jf.BasicRule(points), constraints={"p_above_limit": 0.9})
        >>> jf.project(model, tuning.rule, beta=tuning.beta)
    """
    problem = TuningProblem.of(
        base_case(model, rule, mse=mse),
        parameters=parameters,
        constraints=constraints,
        penalty=penalty,
        years=years,
        beta=beta,
        end_year=end_year,
        iterations=iterations,
        seed=seed,
    )
    return Tuning(problem)


class Tuning(Displayed):
    """The result of `tune_rule`.

    Every figure is that of the exact rule, on random numbers that it was not tuned on.

    Attributes:
        rule: The tuned rule, for `project`. It is None if no rule was found that meets the
            constraints.
        beta: The beta to project it with, or None if there is no such rule.
        table: The two rows of `tuning.csv`. The column `rule` says "tuned" in the first, or
            "nearest" if no rule met the constraints, and "basic" in the second. Then come `beta`
            and the other tuned parameters; the `objective`; the `mean_catch`, its mean yearly
            `catch_change`, the first year's `abc` and the chance of each constrained event, each
            with its standard error (`_se`); the `risk` that the first constraint limits, with its
            `risk_bound`; and whether the rule `meets` all constraints. A tuned rule may miss one
            by three standard errors.
        projections: How many projections the search ran.
    """

    rule: AnyRule | None
    beta: float | None
    table: pd.DataFrame
    projections: int

    def __init__(self, problem: TuningProblem) -> None:
        progress.report("Tuning the rule")
        self._problem = problem
        self._tuner = Tuner(problem)
        best = self._tuner.search(problem.constraints)
        self.projections = len(self._tuner.candidates)
        self.table = comparison_table(problem, [best.values], [problem.space.original["beta"]])
        if best.shortfall(problem.constraints) == 0:
            self.rule = problem.rule(best.values)
            self.beta = problem.beta(best.values)
        else:
            self.rule = None
            self.beta = None
            self.table.loc[0, ["rule", "meets"]] = "nearest", False
        warning = self._warning(best)
        if warning is not None:
            warn(warning)

    @cached_property
    def frontier(self) -> pd.DataFrame:
        """The best rule at each of several risks, and the basic rule at each beta: `frontier.csv`.

        The `risk` is that of the first constraint, and the other constraints stay as they are.
        The table is worked out on first use, which takes several times as long as the tuning.

        Returns:
            A table with the columns of `table`. The "tuned" rules come first, from the safest to
            the boldest. The "basic" rule follows, at betas from 0 to 1 in steps of 0.1 and at the
            `beta` that `tune_rule` was given.
        """
        return frontier_table(self._problem, self._tuner)

    def _warning(self, best: ScoredRule) -> str | None:
        """The most serious thing that a user should know of the result, if there is one."""
        constraints = self._problem.constraints
        row = self.table.iloc[0]
        misses = _misses(constraints, {each.event: row[each.event] for each in constraints})
        if self.rule is None:
            if not misses:
                misses = f"{_misses(constraints, best.chances)} on the random numbers of the search"
            return (
                "No rule was found within the ranges that meets the constraints. "
                f"For the nearest, {misses}."
            )
        if not row["meets"]:
            return (
                f"On fresh random numbers, the tuned rule's {misses}. "
                "Use more iterations, or a stricter constraint."
            )
        flat = [name for name in self._problem.space.ranges if name not in self._tuner.has_slope]
        if flat:
            return (
                f"The catch had no slope in {' or '.join(flat)} wherever it was tried, "
                "so that was not tuned."
            )
        return None

    def _summary(self) -> tuple[str, pd.DataFrame]:
        iterations = self._problem.plan.iterations
        title = f"The tuned rule and the basic rule, on {iterations:,} fresh iterations"
        hidden = list(self.table.filter(regex="_se$|^risk"))
        if self._problem.penalty == 0:
            hidden += ["objective", "catch_change"]
        return title, self.table.drop(columns=hidden)


def _misses(constraints: list[Constraint], chances: Mapping[str, float]) -> str:
    """The chances that miss their bounds, in words."""
    return " and ".join(
        f"{each.event} is {short(chances[each.event])} against {each.bound:g}"
        for each in constraints
        if each.excess_risk(chances[each.event]) > 0
    )


def tuned_problem(tuning: Tuning) -> TuningProblem:
    """The checked settings that a rule was tuned with."""
    return tuning._problem
