"""The retrospective analysis: how the estimates move as the last years are dropped."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from jaxfish._assessment.fitting import Analysis, CohortFit, FitOrFault, fit_all
from jaxfish._assessment.method import CohortMethod
from jaxfish._base.errors import InputError


@dataclass(frozen=True, eq=False)
class Retrospective:
    """A fit with its peels. The first peel lacks one year, and a peel that failed is its fault."""

    whole: CohortFit
    peels: list[FitOrFault]

    @property
    def fitted(self) -> dict[int, CohortFit]:
        """The peels that have a solution, by the number of years that they lack."""
        numbered = enumerate(self.peels, start=1)
        return {number: peel for number, peel in numbered if isinstance(peel, CohortFit)}

    def mohn_rho(self, quantity: str) -> float:
        """The mean of (peel - whole) / whole in each peel's last year. Without peels it is NaN."""
        errors = []
        for peel in self.fitted.values():
            year = peel.data.last_year
            errors.append(peel.totals[quantity][year] / self.whole.totals[quantity][year] - 1)
        return float(np.mean(errors)) if errors else np.nan


def retrospectives(
    fits: Sequence[CohortFit], method: CohortMethod, peels: int
) -> list[Retrospective]:
    """Peel some fits of the same data, which differ in their ridge, and fit all the peels together.

    `method` is the one that they were asked for with, so that a selectivity is found again.
    """
    whole = fits[0].data
    peeled = [whole]
    for _ in range(peels):
        peeled.append(peeled[-1].peeled())
    analyses = [Analysis(data, _of_peels(fit, method)) for fit in fits for data in peeled[1:]]
    results = [_if_converged(each) for each in fit_all(analyses, whole)]
    return [
        Retrospective(fit, results[number * peels : (number + 1) * peels])
        for number, fit in enumerate(fits)
    ]


def _of_peels(fit: CohortFit, method: CohortMethod) -> CohortMethod:
    """The peels keep the ridge and the powers of the whole fit."""
    if fit.solution.indices is None:
        return method
    powers = zip(method.indices, fit.solution.indices.power, strict=True)
    indices = tuple(replace(index, power=float(power)) for index, power in powers)
    return replace(method, indices=indices, ridge=fit.method.ridge)


def _if_converged(peel: FitOrFault) -> FitOrFault:
    if isinstance(peel, CohortFit) and not peel.has_converged:
        return InputError("its search did not converge")
    return peel
