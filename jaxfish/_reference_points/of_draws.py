"""The reference points of each draw of a posterior, in a handful of evaluations each.

Draws that are alike have their points at like Fs. So the draws are searched in batches, and each
batch starts from what the earlier ones suggest.
"""

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxfish._base import progress
from jaxfish._base.errors import warn
from jaxfish._numerics.random import remembering
from jaxfish._population.model import PopulationModel
from jaxfish._recruitment.future.deviations import LognormalDeviations
from jaxfish._recruitment.future.process import RecruitmentProcess
from jaxfish._reference_points.guided_curve import GuidedCurve, SlopedRun
from jaxfish._reference_points.locate import locate_points
from jaxfish._reference_points.long_run import LongRun, draws_of_run, runs_on_a_device
from jaxfish._reference_points.settings import SearchSettings
from jaxfish._reference_points.yield_curve import YieldCurve

_TASK = "Searching for each draw's points"
_MOST_DRAWS = 2**23  # the random numbers that a batch holds in a CPU's memory
_FEW = 24  # so few draws have no near neighbours, and each gets a full search
_FIRST_BATCH = 12
_GROWTH = 3  # a batch has up to so many times the draws before it
_MOST_NEIGHBOURS = 2000  # that the guesses are fitted to
_RIDGE = 1e-3  # keeps a fit to few draws steady


def locate_points_of_draws(model: PopulationModel, settings: SearchSettings) -> pd.DataFrame:
    """The table of `locate_points` for each draw of a posterior."""
    count = len(model.process.weights)
    draws = draws_of_run(model, settings.draw_iterations, settings.horizon)
    room = runs_on_a_device(draws) or max(_MOST_DRAWS // draws, 1)
    neighbours = _Neighbours(model.process)
    order = neighbours.order()

    tables = []
    done = 0
    progress.report(_TASK, done, count)
    with remembering():  # all draws have the same random numbers
        while done < count:
            batch = order[done : done + min(max(_GROWTH * done, _FIRST_BATCH), room)]
            run = model, settings.horizon, settings.draw_iterations, settings.seed, batch
            if count <= _FEW:
                located = locate_points(YieldCurve(LongRun(*run), model.current_f), settings)
            else:
                curve = GuidedCurve(SlopedRun(*run), model.current_f, neighbours.guesses(batch))
                located = locate_points(curve, settings)
                neighbours.add(batch, curve.findings)
            tables.append(located.assign(draw=batch[located["draw"]]))
            done += len(batch)
            progress.report(_TASK, done, count)
    table = pd.concat(tables).sort_values("draw", kind="stable", ignore_index=True)

    lacking = table.loc[table["ssb"].isna(), "draw"].nunique()
    if lacking:
        warn(
            f"{lacking} of {count} draws lack some point. "
            "Its figures are empty, and the rule's own stands in."
        )
    return table


class _Neighbours:
    """Guesses what a search will find for some draws, from the other draws of their family."""

    def __init__(self, process: RecruitmentProcess) -> None:
        self._family = process.curves.kind[: len(process.weights)]
        self._features = _features(process)
        self._found: dict[str, np.ndarray] = {}

    def order(self) -> np.ndarray:
        """All the draws, shuffled, with the families taking turns."""
        shuffled = np.random.default_rng(0).permutation(len(self._family))
        turn = pd.Series(shuffled).groupby(self._family[shuffled]).cumcount()
        return np.asarray(shuffled[np.argsort(turn, kind="stable")])

    def add(self, draws: np.ndarray, findings: dict[str, np.ndarray]) -> None:
        for name, values in findings.items():
            self._found.setdefault(name, np.full(len(self._family), np.nan))[draws] = values

    def guesses(self, draws: np.ndarray) -> dict[str, np.ndarray]:
        """Each finding for these draws, or NaN where their family has none yet."""
        guesses = {}
        for name, found in self._found.items():
            guesses[name] = np.full(len(draws), np.nan)
            for family in np.unique(self._family[draws]):
                known = np.flatnonzero((self._family == family) & np.isfinite(found))
                known = known[:_MOST_NEIGHBOURS]
                wanted = self._family[draws] == family
                if len(known):
                    at = self._features[draws[wanted]]
                    guesses[name][wanted] = _regressed(self._features[known], found[known], at)
        return guesses


def _features(process: RecruitmentProcess) -> Float[np.ndarray, "draws features"]:
    """The numbers that tell the draws apart, as means over their regimes in the far future."""
    by_row = list(process.curves.parameters.values())
    if process.covariates is not None:
        by_row += [process.covariates.lasting_factor(), *process.covariates.effects]
    by_row = [np.log(values) if (values > 0).all() else values for values in by_row]
    if isinstance(process.errors, LognormalDeviations):
        by_row += [np.sqrt(process.errors.variance), process.errors.rho]
    shares = process.lasting_shares
    features = np.array([(values.reshape(shares.shape) * shares).sum(axis=0) for values in by_row])
    return np.asarray(features[np.ptp(features, axis=1) > 0].T)


def _regressed(features: np.ndarray, values: np.ndarray, at: np.ndarray) -> np.ndarray:
    """What a polynomial in the features gives `at` others. More values allow a higher degree."""
    centre, spread = features.mean(axis=0), features.std(axis=0) + 1e-9
    scaled = (np.vstack([features, at]) - centre) / spread
    first, second = np.triu_indices(scaled.shape[1])
    terms = np.ones((len(scaled), 1))
    for further in (scaled, scaled[:, first] * scaled[:, second], scaled**3):
        if len(values) < 2 * (terms.shape[1] + further.shape[1]):
            break
        terms = np.hstack([terms, further])
    known, wanted = terms[: len(values)], terms[len(values) :]
    normal = known.T @ known + _RIDGE * np.eye(terms.shape[1])
    coefficients = np.linalg.solve(normal, known.T @ (values - values.mean()))
    margin = np.ptp(values) / 4
    guesses = values.mean() + wanted @ coefficients
    return np.asarray(np.clip(guesses, values.min() - margin, values.max() + margin))
