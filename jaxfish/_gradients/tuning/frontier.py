"""The frontier: the best rule at each of several risks."""

import numpy as np
import pandas as pd

from jaxfish._base import progress
from jaxfish._gradients.tuning.comparison import comparison_table
from jaxfish._gradients.tuning.constraints import Constraint
from jaxfish._gradients.tuning.problem import TuningProblem
from jaxfish._gradients.tuning.tuner import ScoredRule, Tuner
from jaxfish._projection.setup import check_betas

_INTERVALS = 8  # between the least risk and the greatest
_PROGRESS = "Tracing the frontier"


def frontier_table(problem: TuningProblem, tuner: Tuner) -> pd.DataFrame:
    """The rules on the frontier in order of risk, and then the basic rule at each usual beta."""
    tuned = [candidate.values for candidate in _trace(tuner, problem.constraints)]
    basic_betas = sorted({*check_betas(None), problem.space.original["beta"]})
    return comparison_table(problem, tuned, basic_betas)


def _trace(tuner: Tuner, constraints: list[Constraint]) -> list[ScoredRule]:
    """The distinct best rules as the first constraint's bound varies. All meet the others."""
    varied, *others = constraints

    def allowing(risk: float) -> list[Constraint]:
        return [varied.with_risk_bound(risk), *others]

    progress.report(_PROGRESS)
    boldest = tuner.search_near(allowing(1.0), tuner.best(allowing(1.0)))
    safest = tuner.search_near(allowing(0.0), tuner.best(allowing(0.0)))
    least = varied.risk(safest.chances[varied.event])
    greatest = varied.risk(boldest.chances[varied.event])
    risks = np.unique([*np.linspace(least, greatest, _INTERVALS + 1), varied.risk_bound])

    # Each search starts from the best rule at the next higher risk.
    latest = boldest
    inner_risks = risks[1:-1][::-1]
    for risk in progress.track(_PROGRESS, inner_risks, len(inner_risks)):
        latest = tuner.search_near(allowing(risk), latest)

    # A later search may have found a better rule for an earlier risk, so they are chosen last.
    frontier: list[ScoredRule] = []
    for risk in risks:
        best = tuner.best(allowing(risk))
        if best not in frontier and best.shortfall(others) == 0:
            frontier.append(best)
    return frontier
