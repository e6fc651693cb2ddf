"""The rule with the highest catch that meets some limits on risk."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base import progress
from jaxfish._base.display import Displayed, short
from jaxfish._base.errors import warn
from jaxfish._gradients.tuning.problem import TuningProblem
from jaxfish._gradients.tuning.trial import Constraint
from jaxfish._population.model import Model
from jaxfish._projection.mse import MSE
from jaxfish._projection.performance import DECADE
from jaxfish._projection.scenario import base_case
from jaxfish._projection.setup import check_betas
from jaxfish._rules.rule import STANDARD_BETA, AnyRule

USUAL_PARAMETERS = ("beta", "limit")
_FRONTIER = 8  # intervals of risk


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
    """Choose some of a rule's parameters for the highest mean catch that meets constraints on risk.

    Args:
        model: Fitted, or a posterior.
        rule: Its other terms stay as they are, and its own values are the first that are tried.
        parameters: Names among "beta", "limit", "ban", "max_increase", "max_decrease" and the `parameters` of a rule
            of your own; or their ranges: `{"beta": (0.3, 1.2), "limit": True}`. True is the usual range: beta up to
            1, the limit up to the target, the ban up to the limit, and change limits from 0.05 to 1.
        constraints: The least "p_above_target", "p_above_limit" and "p_above_ban", and the greatest
            "p_ever_below_limit", "p_ever_below_ban" and "p_catch_halves". Default: `{"p_above_target": 0.5}`.
        penalty: The mean catch that is worth giving up to lessen its mean yearly change by as much.
        years: The chances are those so many years after the rule starts, or within them.
        beta: If it is not tuned. The basic rule is compared at this beta too.
        mse: An `MSE`, to tune for an ABC that comes from a forecast.
        end_year: The mean catch is that from the rule's start to this year. Default: 30 years after the start.
        iterations: For the tuning, and as many again to judge it. Default: 10,000, or half the supplied deviations.
        seed: Of the random numbers that judge the rule, which are those of `project`. It is tuned on others.
    """
    size: dict[str, Any] = {"end_year": end_year, "iterations": iterations, "seed": seed}
    aims: dict[str, Any] = {
        "parameters": parameters,
        "constraints": constraints,
        "penalty": penalty,
        "years": years,
    }
    return Tuning(TuningProblem.of(base_case(model, rule, mse=mse), **aims, beta=beta, **size))


class Tuning(Displayed):
    """The result of `tune_rule`. Every figure is that of the exact rule, on random numbers that it was not tuned on.

    Attributes:
        rule: The tuned rule, for `project`. It is None if no rule was found that meets the constraints.
        beta: Its beta, or None.
        table: That rule, or else the nearest, beside the basic rule: `tuning.csv`.
        projections: How many the search ran.
    """

    rule: AnyRule | None
    beta: float | None
    table: pd.DataFrame
    projections: int

    def __init__(self, problem: TuningProblem) -> None:
        progress.report("Tuning the rule")
        tuner = problem.tuner()
        best, self._problem, self._tuner = tuner.search(problem.constraints), problem, tuner
        self.table, self.projections = (
            problem.judge([best.values], [problem.space.numbers["beta"]]),
            len(tuner.tried),
        )
        self.rule, self.beta = (
            (None, None) if best.shortfall(problem.constraints) else problem.rule(best.values)
        )
        row = self.table.iloc[0]
        missed = _missed(problem.constraints, row.to_dict())
        if self.rule is None:
            self.table.loc[0, ["rule", "meets"]] = "nearest", False
            missed = (
                missed
                or f"{_missed(problem.constraints, best.chances)} on the random numbers of the search"
            )
            warn(
                f"No rule was found within the ranges that meets the constraints. For the nearest, {missed}."
            )
        elif not row["meets"]:
            warn(
                f"On fresh random numbers, the tuned rule's {missed}. Use more iterations, or a stricter constraint."
            )
        elif idle := [name for name in problem.space.ranges if name not in tuner.has_slope]:
            warn(
                f"The catch had no slope in {' or '.join(idle)} wherever it was tried, so that was not tuned."
            )

    @cached_property
    def frontier(self) -> pd.DataFrame:
        """The best rule at each of several risks, and the basic rule at each beta: `frontier.csv`.

        The `risk` is that of the first constraint; the others stay as they are. It is worked out on first use.
        """
        tuner, (first, *others) = self._tuner, self._problem.constraints

        def at_risk(risk: float) -> list[Constraint]:
            return [replace(first, bound=first.as_risk(risk)), *others]

        progress.report("Tracing the frontier")
        latest = tuner.adjust(at_risk(1.0), tuner.best(at_risk(1.0)))
        safest = tuner.adjust(at_risk(0.0), tuner.best(at_risk(0.0)))
        low, high = (float(first.as_risk(each.chances[first.event])) for each in (safest, latest))
        levels = np.unique([*np.linspace(low, high, _FRONTIER + 1), first.as_risk(first.bound)])
        for risk in progress.track("Tracing the frontier", inner := levels[-2:0:-1], len(inner)):
            latest = tuner.adjust(at_risk(risk), latest)
        best = [tuner.best(at_risk(risk)) for risk in levels]
        tuned = [
            each.values
            for at, each in enumerate(best)
            if each not in best[:at] and not each.shortfall(others)
        ]
        return self._problem.judge(
            tuned, sorted({*check_betas(None), self._problem.space.numbers["beta"]})
        )

    def _summary(self) -> tuple[str, pd.DataFrame]:
        title = f"The tuned rule and the basic rule, on {self._problem.plan.iterations:,} fresh iterations"
        hidden = [
            *self.table.filter(regex="_se$|^risk"),
            *["objective", "catch_change"] * (not self._problem.penalty),
        ]
        return title, self.table.drop(columns=hidden)


def _missed(constraints: list[Constraint], chances: Mapping[Any, float]) -> str:
    return " and ".join(
        f"{each.event} is {short(chances[each.event])} against {each.bound:g}"
        for each in constraints
        if each.shortfall(chances[each.event]) > 0
    )


def tuned_problem(tuning: Tuning) -> TuningProblem:
    """The checked settings that a rule was tuned with."""
    return tuning._problem
