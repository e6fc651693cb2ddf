"""The exact optima of a hockey stick's break.

The observed log SSBs are the knots, and a stretch lies between two neighbouring knots. While the
break stays in one stretch, the same years are on the slope and the same years on the plateau. The
former give log a, the latter give log(a b), and the loss is convex. So each stretch has one exact
optimum, and the best of them is the global one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Float, Int

from jaxfish._recruitment.fitting import likelihood
from jaxfish._recruitment.fitting.data_sets import DataSets
from jaxfish._recruitment.fitting.profile import Profile, Trials

# How far a shortlisted stretch may be from the best, as a share of the data's variance. It is far
# above the rounding of running sums, and above what counts as a tie.
_SHORTLIST_MARGIN = 1e-8


@dataclass(frozen=True)
class Stretches:
    """The stretches of some data sets, and the trials of log b that they call for."""

    profile: Profile

    @cached_property
    def knots(self) -> Float[np.ndarray, "*sets knots"]:
        """The log SSBs of the years that any of the sets uses, in order."""
        data = self.profile.data
        log_ssb = np.log(data.ssb[..., data.used.any(axis=0)])
        return np.unique(log_ssb) if data.shares_ssb else np.sort(log_ssb)

    def trials(self, log_a: Float[np.ndarray, "sets 1"] | None = None) -> Trials:
        """Every knot, and the best break of every stretch: at this log a, or else at its best."""
        lower, upper = self.knots[..., :-1], self.knots[..., 1:]
        if log_a is None:
            log_a = self.profile.in_pieces(self._log_slopes, lower)
        breaks = np.clip(self._all_log_plateaus - log_a, lower, upper)
        knots = np.broadcast_to(self.knots, (len(self.profile.data), self.knots.shape[-1]))
        return np.clip(np.hstack([knots, breaks]), *self.profile.bounds())

    def shortlist(self) -> Trials:
        """At shared SSBs, the `trials` that can be the optimum under L2, or can tie with it."""
        stretches = _best_stretches(self.profile.data, self.knots)
        lower, upper = self.knots[stretches], self.knots[stretches + 1]
        log_plateaus = self.profile.in_pieces(self._log_plateaus, lower)
        log_slopes = self.profile.in_pieces(self._log_slopes, lower)
        breaks = np.clip(log_plateaus - log_slopes, lower, upper)
        knots = np.sort(np.hstack([lower, upper]))
        return np.clip(np.hstack([knots, breaks]), *self.profile.bounds())

    def _log_slopes(self, lower: np.ndarray) -> Float[np.ndarray, "sets stretches"]:
        """The best log a in the stretches that begin at these knots."""
        profile = self.profile
        log_ssb = np.log(profile.data.ssb_beside_trials)
        on_slope = profile.used & (log_ssb <= lower[..., None])
        log_per_ssb = profile.data.log_recruits[:, None] - log_ssb
        return likelihood.centre(profile.method.loss, log_per_ssb, on_slope)

    def _log_plateaus(self, lower: np.ndarray) -> Float[np.ndarray, "sets stretches"]:
        """The best log(a b) in the stretches that begin at these knots."""
        profile = self.profile
        on_plateau = profile.used & (np.log(profile.data.ssb_beside_trials) > lower[..., None])
        log_recruits = profile.data.log_recruits[:, None]
        return likelihood.centre(profile.method.loss, log_recruits, on_plateau)

    @cached_property
    def _all_log_plateaus(self) -> Float[np.ndarray, "sets stretches"]:
        return self.profile.in_pieces(self._log_plateaus, self.knots[..., :-1])


def _best_stretches(data: DataSets, knots: np.ndarray) -> Int[np.ndarray, "sets stretches"]:
    """The stretches in which a hockey stick has the least sum of squares, or very nearly.

    Running sums in the order of SSB give all stretches in one pass over the years. They lose a few
    digits, so they only choose the stretches whose likelihood is then worked out in full.
    """
    order = np.argsort(data.ssb)
    used = data.used[:, order]
    log_ssb = np.log(data.ssb)[order]
    last_on_slope = np.searchsorted(log_ssb, knots[:-1], side="right") - 1

    def total(values: np.ndarray | float) -> np.ndarray:
        return (values * used).sum(axis=-1, keepdims=True)

    def on_slope(values: np.ndarray | float) -> np.ndarray:
        return np.cumsum(values * used, axis=-1)[:, last_on_slope]

    def on_plateau(values: np.ndarray | float) -> np.ndarray:
        return total(values) - on_slope(values)

    # Both logarithms are centred, so that the sums lose few digits.
    mean_log_ssb = log_ssb.mean()
    mean_log_recruits = likelihood.mean(data.log_recruits, data.used)
    recruits = data.log_recruits[:, order] - mean_log_recruits[:, None]
    per_ssb = recruits - (log_ssb - mean_log_ssb)

    slope_years = on_slope(1.0)
    plateau_years = on_plateau(1.0)
    slope = on_slope(per_ssb) / np.maximum(slope_years, 1)
    plateau = on_plateau(recruits) / np.maximum(plateau_years, 1)
    squares = on_slope(per_ssb**2) - slope_years * slope**2
    squares += on_plateau(recruits**2)
    squares -= plateau_years * plateau**2

    # Where the two lines would meet outside the stretch, they must shift to meet at its nearer end.
    meeting = plateau - slope + mean_log_ssb
    shift = meeting - np.clip(meeting, knots[:-1], knots[1:])
    squares += shift**2 * slope_years * plateau_years / total(1.0)
    squares[slope_years * plateau_years == 0] = np.inf  # beyond the set's own SSBs

    margin = _SHORTLIST_MARGIN * total(per_ssb**2 + recruits**2)
    is_near_best = squares <= squares.min(axis=-1, keepdims=True) + margin
    count = is_near_best.sum(axis=-1).max()
    return np.sort(np.argsort(squares)[:, :count])
