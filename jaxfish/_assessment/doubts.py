"""The warnings of a cohort analysis."""

from collections import Counter

import numpy as np

from jaxfish._assessment.bootstrap import Bootstrap
from jaxfish._assessment.cohorts import LEAST_SPLIT_CATCH
from jaxfish._assessment.data import first_cell
from jaxfish._assessment.fitting import CohortFit
from jaxfish._assessment.indices import ESTIMATED
from jaxfish._assessment.method import UNTUNED
from jaxfish._assessment.retrospective import Retrospective
from jaxfish._assessment.ridge_search import RidgeSearch
from jaxfish._assessment.searches import SAME_OBJECTIVE, RunOff
from jaxfish._base.display import short
from jaxfish._base.errors import warn
from jaxfish._base.years import describe

_APART = 0.01  # in log F: two ends that are nearer are the same
_EXACT_SIGMA = 1e-4
_HUGE_F = 5
_LOW_ROOT = 0.1
_MEND = "A ridge, a fixed or updated selectivity, or another index can hold it."
_CAUSES = {
    RunOff.TO_ZERO: (
        "runs off to 0",
        "the indices fit ever better as those fish grow more numerous, so their numbers have no "
        "meaning, and neither has any advice from them",
    ),
    RunOff.TO_INFINITY: (
        "runs off to infinity",
        "the indices fit best if the catch took all of those fish. That F is only where the search "
        "stopped, and it enters current F",
    ),
    RunOff.UNSEEN: (
        "is not determined",
        "no index sees those cohorts, so their F and numbers are only where the search stopped",
    ),
}


def warn_of_fit(fit: CohortFit) -> None:
    """Warn of whatever is in doubt about the estimate itself."""
    for kind, (happens, cause) in _CAUSES.items():
        if (fit.run_off == kind).any():
            mend = _MEND.replace("A ridge, a", "A") if kind != RunOff.TO_INFINITY else _MEND
            warn(f"THE ASSESSMENT MAY BE WRONG. {_subject(fit, kind)} {happens}: {cause}. {mend}")
    if not fit.has_converged:
        warn("THE ASSESSMENT MAY BE WRONG. The search for the last year's F did not converge.")
    _warn_of_past(fit)
    if fit.method.terminal == UNTUNED:
        _warn_of_other_roots(fit)
        _warn_if_root_is_low(fit)
    else:
        _warn_if_starts_disagree(fit)
        _warn_of_indices(fit)


def _subject(fit: CohortFit, kind: RunOff) -> str:
    """The F that has run off in this way."""
    year = fit.data.last_year
    if fit.method.terminal != "all_ages":
        return f"The F of {year}"
    ages = [fit.data.last_ages[row] for row in np.flatnonzero(fit.run_off == kind)]
    if fit.run_off[-1] == kind:
        ages.append(fit.data.last_ages[-1])
    return f"The F of {year} at age {describe(ages)}"


def agreeing_starts(fit: CohortFit) -> np.ndarray:
    """Which starts ended where the best did. What has run off may have stopped anywhere."""
    is_held = fit.problem.is_free & (fit.run_off == RunOff.NOWHERE)
    is_near = (np.abs(fit.ends.log_x - fit.log_x)[:, is_held] < _APART).all(axis=1)
    return is_near & (fit.ends.objective <= fit.ends.objective[0] + 100 * SAME_OBJECTIVE)


def _warn_if_starts_disagree(fit: CohortFit) -> None:
    objectives = fit.ends.objective
    is_other = ~agreeing_starts(fit) & np.isfinite(objectives)
    if not is_other.any():
        return
    rival = is_other.argmax()
    row = np.abs((fit.ends.log_x[rival] - fit.log_x) * fit.problem.is_free).argmax()
    which = f"at age {fit.data.last_ages[row]}" if fit.method.terminal == "all_ages" else "multiple"
    other_f, own_f = (short(float(np.exp(x[row]))) for x in (fit.ends.log_x[rival], fit.log_x))
    found = f"{is_other.sum()} of {len(objectives)} ended elsewhere, such as at an F {which} of"
    if objectives[rival] <= objectives[0] + SAME_OBJECTIVE:
        cause = f"That fits equally well, so the indices do not determine F. {_MEND}"
    else:
        cause = (
            f"The objective has another minimum or a plateau there, at {objectives[rival]:.6g}. "
            f"The lowest, {objectives[0]:.6g}, is kept."
        )
    warn(f"The starts of the assessment disagree: {found} {other_f} and not {own_f}. {cause}")


def _warn_of_other_roots(fit: CohortFit) -> None:
    f = np.exp(fit.ends.log_x[fit.ends.has_converged, 0])
    if len(f) > 1:
        warn(
            f"The untuned analysis has {len(f)} solutions, with an F at the oldest age of "
            f"{', '.join(short(float(each)) for each in f)}. The highest is kept."
        )


def _warn_if_root_is_low(fit: CohortFit) -> None:
    """F = 0 nearly solves an untuned analysis too. The first years' F depends least on the root."""
    f = fit.totals["f"].loc[: fit.data.last_year]
    early = f.iloc[: len(f) // 3 + 1].median()
    if f.iloc[-1] < _LOW_ROOT * early:
        warn(
            f"The untuned F of {fit.data.last_year} is only {f.iloc[-1] / early:.2g} times that of "
            "the first years. Unless fishing fell so far, the stock is overestimated; try other "
            "terminal_years, or tune the analysis to an index."
        )


def _warn_of_past(fit: CohortFit) -> None:
    """Warn of what a catch of 0, or of next to nothing, does to the years before the last."""
    data, method = fit.data, fit.method
    past = slice(data.last_year - 1)
    is_huge = fit.matrices.f.loc[:, past] > _HUGE_F
    if is_huge.any(axis=None):
        warn(
            f"F is above {_HUGE_F} at {first_cell(is_huge)}, since next to none of that cohort is "
            "caught later. Any mean over that year includes it, such as current F. Check the "
            "catches of 0, or choose a younger plus group."
        )
    catch = data.matrices["catch"].loc[data.last_ages[-2] :, past]
    is_tiny = (catch > 0) & (catch < LEAST_SPLIT_CATCH)
    if method.plus_group and method.catch_equation == "pope" and is_tiny.any(axis=None):
        warn(
            f"The catch at {first_cell(is_tiny)} counts as {LEAST_SPLIT_CATCH} when the plus group "
            "is split. To avoid that, give the catch in a smaller unit."
        )


def _warn_of_indices(fit: CohortFit) -> None:
    found = fit.solution.indices
    assert found is not None
    for index, sigma, power in zip(fit.method.indices, found.sigma, found.power, strict=True):
        if fit.method.weighting == ESTIMATED and sigma < _EXACT_SIGMA and index.weight:
            warn(
                f"The index '{index.name}' is fitted exactly, so its estimated sigma is 0 and it "
                "outweighs any other index. If it is short, put it in a group with another, or use "
                "weighting = 'equal'."
            )
        if round(power, 6) <= 0:
            warn(
                f"The estimated power of the index '{index.name}' is {power:.3f}, so it does not "
                "rise with the stock. Give it a power, or leave it out."
            )


def warn_of_peels(retrospective: Retrospective) -> None:
    """Say which peels failed or ran off, and what that does to Mohn's rho."""
    last_year = retrospective.whole.data.last_year
    years_by_fault: dict[str, list[int]] = {}
    for number, peel in enumerate(retrospective.peels, start=1):
        if not isinstance(peel, CohortFit):
            years_by_fault.setdefault(peel.problem, []).append(last_year - number)
    count = len(retrospective.fitted)
    rho = f"Mohn's rho is the mean of the other {count}." if count else "There is no Mohn's rho."
    for fault, years in years_by_fault.items():
        warn(f"The peel that ends in {describe(years)} failed: {fault}. {rho}")

    for kind, (happens, _) in _CAUSES.items():
        peels = retrospective.fitted.values()
        years = [peel.data.last_year for peel in peels if (peel.run_off == kind).any()]
        if years:
            warn(
                f"In the peel that ends in {describe(years)}, some F {happens}. Such a peel counts "
                "in Mohn's rho, which then rests on where the search stopped."
            )


def warn_of_search(search: RidgeSearch) -> None:
    """Say if some weights were passed over, since they lost more peels than the best did."""
    most = len(search.best.fitted)
    weights = [each.whole.method.ridge.weight for each in search.trials if len(each.fitted) < most]
    if weights:
        listed = ", ".join(f"{weight:g}" for weight in weights)
        warn(f"The search for the ridge weight passed over {listed}, at which some peels failed.")


def warn_of_refits(bootstrap: Bootstrap) -> None:
    faults = Counter(bootstrap.faults[~bootstrap.is_kept].tolist())
    if faults:
        causes = ", ".join(f"{count:,} {fault}" for fault, count in faults.most_common())
        warn(
            f"{faults.total():,} of the {len(bootstrap.faults):,} refits of the bootstrap failed "
            f"({causes}). The intervals leave out those extremes, and so are too narrow. "
            f"{_MEND.replace('hold it', 'hold F')}"
        )
