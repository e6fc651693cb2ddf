"""The searches along the yield curve: for Fmsy, and for the F that leaves a given catch or SSB.

They work in log F, on all the problems of a long run at once. Each step evaluates one F for every
problem that is still open.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from jaxfish._numerics.search import Vector, bracketed_root, falling_root, global_minimum, least
from jaxfish._reference_points.long_run import SHARP, LongRun

# A coarse grid of F brackets every search. Its ends are Fs at the most fished age.
_LOWEST_F = 0.02
_HIGHEST_F = 500.0
GRID_STEP = np.log(1.7)

PAST_THE_PEAK = 0.5  # once the catch is down to this share of its best, no higher peak follows
REACH = 16.0  # in log F: how far a search goes from where it starts
TOLERANCE = 1e-7  # in log F

# In log F from the zero of the slope: where the catch must be lower, and else where its peak is.
_BESIDE_THE_PEAK = (-0.02, 0.02)
_AROUND_THE_PEAK = np.linspace(-2, 0.5, 26)
_NARROWINGS = 10


class _PeakSearch(NamedTuple):
    """One search for the F at which the slope of the catch is zero."""

    smoothness: float  # by which a hockey stick's corner is rounded
    first_step: float  # in log F
    tolerance: float  # in log F


_ON_SMOOTH_CURVE = _PeakSearch(SHARP, first_step=0.1, tolerance=1e-6)
# A hockey stick takes three searches. A wide bend gives a slope that sees past the corner, a narrow
# one gives precision, and the last search is on the curve as it is.
_ON_WIDE_BEND = _PeakSearch(0.1, first_step=0.1, tolerance=1e-2)
_ON_NARROW_BEND = _PeakSearch(0.01, first_step=1e-2, tolerance=3e-4)
_ON_CORNER = _PeakSearch(SHARP, first_step=4e-4, tolerance=TOLERANCE)
# The slope jumps a little whenever a random iteration crosses the corner, so finer would be noise.
_ON_CORNER_IF_RANDOM = _ON_CORNER._replace(tolerance=3e-5)


class YieldCurve:
    """The long-run means as functions of F.

    Every F is a multiple of current F. Arguments and results have an entry for each problem of the
    long run, which is NaN where a problem has no such F.

    Attributes:
        highest_multiple: The top of the grid that brackets the searches.
    """

    def __init__(self, long_run: LongRun, current_f: np.ndarray) -> None:
        self._long_run = long_run
        self._problems = np.arange(long_run.problems)
        log_f = np.arange(np.log(_LOWEST_F), np.log(_HIGHEST_F), GRID_STEP)
        self._log_grid = log_f - np.log(current_f.max())
        self.highest_multiple = float(np.exp(self._log_grid[-1]))

    def of_point(self, name: str) -> "YieldCurve":
        """The curve on which one point is searched. It matters only to a curve that has guesses."""
        return self

    def mean(self, figure: str, multiples: Vector | float) -> Vector:
        """The mean of a figure, such as "ssb" or "catch", at these multiples."""
        multiples = np.broadcast_to(multiples, self._problems.shape)
        has_f = ~np.isnan(multiples)
        means = self._nan_for_each()
        means[has_f] = self._long_run.mean(figure, multiples[has_f], self._problems[has_f])
        return means

    def multiple_at_maximum(self) -> Vector:
        """The multiple with the highest mean catch. There is none if the catch rises for ever."""
        catches = self._catches_on_grid(self._problems)
        has_peak = catches[-1] < catches.max(axis=0) * (1 - 1e-9)
        peaked = np.flatnonzero(has_peak)
        guess = self._log_grid[catches.argmax(axis=0)][peaked]

        log_multiples = self._nan_for_each()
        for search in self._peak_searches():
            elasticity = partial(self._elasticity, search.smoothness, peaked)
            roots = falling_root(elasticity, guess, search.first_step, REACH, search.tolerance)
            log_multiples[peaked] = roots
            guess = np.where(np.isnan(roots), guess, roots)
        return np.exp(log_multiples)

    def checked_maximum(self, multiples: Vector) -> Vector:
        """The multiples with the highest mean catch, from those at which its slope is zero.

        Under a user's curve, a little more F may tip some iterations into collapse, or over a step.
        No iteration's slope shows that. So where a neighbouring F gives more, the means decide.
        """
        if not self._long_run.has_own_curve:
            return multiples
        beside = [self.mean("catch", multiples * np.exp(step)) for step in _BESIDE_THE_PEAK]
        missed = np.flatnonzero(np.max(beside, axis=0) > self.mean("catch", multiples))
        if not len(missed):
            return multiples
        self._long_run.has_jumps = True

        def lost_catch(log_multiples: np.ndarray) -> np.ndarray:
            problems = np.repeat(missed, log_multiples.shape[1])
            catches = self._long_run.mean("catch", np.exp(log_multiples).ravel(), problems)
            return -catches.reshape(log_multiples.shape)

        grid = np.log(multiples[missed, None]) + _AROUND_THE_PEAK
        best, _ = least(*global_minimum(lost_catch, grid, valleys=1, steps=_NARROWINGS))
        multiples = multiples.copy()
        multiples[missed] = np.exp(best)
        return multiples

    def multiple_above(self, start: Vector, figure: str, wanted: Vector) -> Vector:
        """The first multiple above `start` at which a figure's mean has fallen to `wanted`."""
        excess = partial(self._excess, figure, wanted)

        low = np.log(start)
        high = self._nan_for_each()
        for log_multiple in self._log_grid:
            unbracketed = np.flatnonzero(np.isnan(high) & (low < log_multiple))
            has_fallen = excess(np.full(len(unbracketed), log_multiple), unbracketed) <= 0
            high[unbracketed[has_fallen]] = log_multiple
            low[unbracketed[~has_fallen]] = log_multiple

        bracketed = np.flatnonzero(~np.isnan(high))
        at_low = self._nan_for_each()
        at_high = self._nan_for_each()
        at_low[bracketed] = excess(low[bracketed], bracketed)
        at_high[bracketed] = excess(high[bracketed], bracketed)
        return np.exp(bracketed_root(excess, (low, high), (at_low, at_high), TOLERANCE))

    def multiple_below(self, start: Vector, catch: Vector) -> Vector:
        """The multiple below `start` at which the mean catch has risen to `catch`."""
        has_start = np.flatnonzero(~np.isnan(start))

        def shortfall(log_multiples: Vector, which: np.ndarray) -> Vector:
            return -self._excess("catch", catch, log_multiples, has_start[which])

        first_step = 0.3
        guess = np.log(start[has_start])
        log_multiples = self._nan_for_each()
        log_multiples[has_start] = falling_root(shortfall, guess, first_step, REACH, TOLERANCE)
        return np.exp(log_multiples)

    def multiple_at_ssb(self, ssb: Vector) -> Vector:
        """The multiple that leaves this mean SSB.

        There is none if not even F = 0 leaves so much, or if no F reduces the stock so far.
        """
        unfished = self.mean("ssb", 0.0)
        is_possible = (ssb > 0) & (ssb < unfished)
        almost_zero = np.exp(self._log_grid[0] - REACH)
        multiples = self.multiple_above(np.where(is_possible, almost_zero, np.nan), "ssb", ssb)
        return np.where(ssb == unfished, 0.0, multiples)

    def _catches_on_grid(self, problems: np.ndarray) -> np.ndarray:
        """The mean catches, as grid x problems. Those well past a peak, or not asked for, are 0."""
        catches = np.zeros((len(self._log_grid), len(self._problems)))
        unfinished = problems
        self._long_run.expect(np.exp(self._log_grid), problems)
        for row, multiple in zip(catches, np.exp(self._log_grid), strict=True):
            multiples = np.full(len(unfinished), multiple)
            row[unfinished] = self._long_run.mean("catch", multiples, unfinished)
            best_so_far = catches[:, unfinished].max(axis=0)
            unfinished = unfinished[row[unfinished] > PAST_THE_PEAK * best_so_far]
        return catches

    def _peak_searches(self) -> list[_PeakSearch]:
        """The searches for Fmsy. Each starts where the one before it ended."""
        if not self._long_run.has_corner:
            return [_ON_SMOOTH_CURVE]
        last = _ON_CORNER_IF_RANDOM if self._long_run.is_random else _ON_CORNER
        return [_ON_WIDE_BEND, _ON_NARROW_BEND, last]

    def _excess(
        self, figure: str, wanted: Vector, log_multiples: Vector, problems: np.ndarray
    ) -> Vector:
        """log(mean / wanted). It has a floor, since the mean is zero once the stock collapses."""
        means = self._long_run.mean(figure, np.exp(log_multiples), problems)
        return np.log(np.maximum(means / wanted[problems], 1e-3))

    def _elasticity(
        self, smoothness: float, problems: np.ndarray, log_multiples: Vector, which: np.ndarray
    ) -> Vector:
        """arcsinh(d log catch / d log F), for `problems[which]`.

        Once the stock collapses, the elasticity is hugely negative or 0 / 0. The arcsinh keeps its
        sign, and brings it to a size at which the root finder can interpolate.
        """
        catch, slope = self._long_run.slope(np.exp(log_multiples), smoothness, problems[which])
        if_collapsed = np.full(len(which), -1e3)
        return np.arcsinh(np.divide(slope, catch, out=if_collapsed, where=catch > 1e-200))

    def _nan_for_each(self) -> Vector:
        return np.full(len(self._problems), np.nan)
