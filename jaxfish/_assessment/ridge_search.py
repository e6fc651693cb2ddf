"""The search for the ridge weight that leaves the least retrospective bias."""

from dataclasses import dataclass, replace

import numpy as np

from jaxfish._assessment.data import CatchData
from jaxfish._assessment.fitting import Analysis, CohortFit, fit_all
from jaxfish._assessment.method import CohortMethod
from jaxfish._assessment.retrospective import Retrospective, retrospectives
from jaxfish._base.errors import InputError

_STEPS = 100  # of the weight, from 0 to 1. At 1 the data would have no say.
_COARSE = 10  # the steps between the first trials


@dataclass(frozen=True, eq=False)
class RidgeSearch:
    """The retrospective analysis at each weight that was tried, by rising weight, and the best."""

    trials: list[Retrospective]
    best: Retrospective


def search_ridge(data: CatchData, method: CohortMethod, peels: int) -> RidgeSearch:
    """Try the weights 0, 0.1, ... 0.9, and then those within 0.1 of the best in steps of 0.01."""
    target = method.ridge.target
    assert target is not None

    def try_steps(steps: list[int]) -> dict[int, Retrospective]:
        ridges = [replace(method.ridge, weight=step / _STEPS) for step in steps]
        results = fit_all([Analysis(data, replace(method, ridge=each)) for each in ridges], data)
        fits = {
            step: fit
            for step, fit in zip(steps, results, strict=True)
            if isinstance(fit, CohortFit)
        }
        if not fits:
            raise next(fault for fault in results if isinstance(fault, InputError))
        return dict(zip(fits, retrospectives([*fits.values()], method, peels), strict=True))

    def rank(step: int) -> tuple[int, float]:
        """A weight does not win by losing its worst peels."""
        trial = trials[step]
        return -len(trial.fitted), abs(np.nan_to_num(trial.mohn_rho(target), nan=np.inf))

    trials = try_steps(list(range(0, _STEPS, _COARSE)))
    best = min(trials, key=rank)
    if not trials[best].fitted:
        problem = f"cannot be searched for, since every peel fails: {trials[best].peels[0]}"
        raise InputError(problem, "ridge.weight")
    near = range(max(best - _COARSE, 0), min(best + _COARSE, _STEPS))
    trials |= try_steps([step for step in near if step not in trials])
    in_order = sorted(trials)
    return RidgeSearch([trials[step] for step in in_order], trials[min(in_order, key=rank)])
