"""The bootstrap: the indices are drawn anew around their fitted values, and the fit is repeated."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxfish._assessment import searches
from jaxfish._assessment.batch import ProblemBatch
from jaxfish._assessment.data import CatchData
from jaxfish._assessment.fitting import CohortFit, in_years, totals_of
from jaxfish._assessment.indices import IndexSetting
from jaxfish._assessment.problem import Solution
from jaxfish._assessment.searches import RunOff
from jaxfish._base.errors import InputError
from jaxfish._numerics.random import RandomStream
from jaxfish._stock.replicates import RUN_OFF, GivenReplicates

METHODS = ("normal", "resample", "smoothed")
NOT_CONVERGED = "did not converge"
_RAN_OFF = {
    RunOff.TO_ZERO: "ran off to F = 0",
    RunOff.TO_INFINITY: "ran off to an infinite F",
}


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """The refits of a fit.

    Attributes:
        solutions: With a first axis for the refits.
        faults: Why each refit failed. It is empty for one that did not.
    """

    fit: CohortFit
    solutions: Solution
    faults: np.ndarray

    @property
    def is_kept(self) -> Bool[np.ndarray, " refits"]:
        return self.faults == ""

    @cached_property
    def last_totals(self) -> dict[str, Float[np.ndarray, " refits"]]:
        """Each refit's totals in the last year with a catch."""
        data = self.fit.data
        totals = totals_of(self.solutions.cohorts, data)
        return {name: each[:, len(data.years) - 1] for name, each in totals.items()}

    def replicates(self) -> GivenReplicates:
        """The numbers and F of the refits that did not fail."""
        data = self.fit.data
        numbers, f = (
            in_years(each, data)[self.is_kept, : len(data.years)].mT
            for each in self.solutions.cohorts
        )
        return GivenReplicates("the bootstrap", list(data.ages), list(data.years), numbers, f)


def check_enough_years(data: CatchData, indices: tuple[IndexSetting, ...], free: int) -> None:
    """Each index needs more years than there are free values, or its variance has no estimate."""
    for index in indices:
        count = index.observed(data).count()
        if count <= free:
            found = f"the index '{index.name}' has {count} years"
            expected = f"more than the {free} free values of F"
            raise InputError(f"{found}, expected {expected}", "bootstrap")


def bootstrap(fit: CohortFit, refits: int, method: str, seed: int) -> Bootstrap:
    """Refit from the estimate. The ridge weight and any fixed selectivity stay as they are."""
    batch = ProblemBatch.with_observations(fit.problem, _redrawn(fit, refits, method, seed))
    ends = searches.descend(batch, fit.log_x[None])
    log_x = ends.log_x[:, 0]
    run_offs = searches.run_offs(batch, log_x, ends.objective[:, 0])
    run_offs[log_x < fit.log_x - np.log(RUN_OFF)] = RunOff.TO_ZERO
    return Bootstrap(fit, batch.solutions(log_x), _faults(fit, ends.has_converged[:, 0], run_offs))


def _faults(
    fit: CohortFit,
    has_converged: Bool[np.ndarray, " refits"],
    run_offs: Int[np.ndarray, "refits x"],
) -> np.ndarray:
    """A refit may run off where the estimate has. Any other run-off is a fault."""
    is_new = run_offs != fit.run_off
    cases = {words: (is_new & (run_offs == kind)).any(axis=1) for kind, words in _RAN_OFF.items()}
    cases[NOT_CONVERGED] = ~has_converged
    return np.select([*cases.values()], [*cases], "")


def _redrawn(
    fit: CohortFit, refits: int, method: str, seed: int
) -> Float[np.ndarray, "refits indices years"]:
    """The log indices of each refit. A longer bootstrap begins with the refits of a shorter one."""
    assert fit.problem.indices is not None
    assert fit.solution.indices is not None
    log_observed, log_fitted = fit.problem.indices.log_observed, fit.solution.indices.log_fitted
    redrawn = np.full((refits, *log_observed.shape), np.nan)
    for number, (observed, fitted) in enumerate(zip(log_observed, log_fitted, strict=True)):
        is_used = ~np.isnan(observed)
        residuals = (observed - fitted)[is_used]
        sd = np.sqrt((residuals**2).sum() / (len(residuals) - fit.problem.is_free.sum()))
        errors = _errors(residuals, sd, refits, method, (seed, number))
        redrawn[:, number, is_used] = fitted[is_used] + errors
    return redrawn


def _errors(
    residuals: np.ndarray, sd: float, refits: int, method: str, seed_and_index: tuple[int, int]
) -> Float[np.ndarray, "refits years"]:
    """New residuals for one index, by one of the `METHODS`."""
    seed, index = seed_and_index
    count = len(residuals)
    counters = np.arange(count), np.arange(refits)
    normal = RandomStream.of(seed, f"errors of index {index}").normal(*counters).T
    if method == "normal":
        return sd * normal
    uniform = RandomStream.of(seed, f"residuals of index {index}").uniform(*counters).T
    resampled = residuals[(uniform * count).astype(int)]
    if method == "resample":
        return resampled
    # Silverman's rule gives the bandwidth.
    lower, upper = np.percentile(residuals, [25, 75])
    bandwidth = 0.9 * count**-0.2 * min(residuals.std(ddof=1), (upper - lower) / 1.34)
    smoothed = resampled + bandwidth * normal
    return sd * smoothed / np.maximum(smoothed.std(axis=1, ddof=1, keepdims=True), 1e-300)
