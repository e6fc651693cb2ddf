"""The searches for Fmsy, and for the Fs that leave a given catch or SSB.

They work in log F, on all the problems of a long run at once: each step evaluates one F for every problem still open.
"""

from functools import partial

import numpy as np

from jaxfish._numerics.search import Vector, bracketed_root, falling_root
from jaxfish._reference_points.long_run import SHARP, LongRun

_RUNG = np.log(1.7)
_LOWEST_F, _HIGHEST_F = 0.02, 500.0  # the ladder's ends, at the most fished age
_PAST_THE_PEAK = 0.5  # once the catch is down to this share of its best, no higher peak follows
_REACH = 16.0  # of a search from where it starts
_TOLERANCE = 1e-7
# (smoothness, first step, tolerance): a wide bend gives a gradient that sees past the corner; a narrow one, precision.
_ROUNDED_STAGES = ((0.1, 0.1, 1e-2), (0.01, 1e-2, 3e-4))
_JAGGED_TOLERANCE = (
    3e-5  # the gradient jumps a little whenever an iteration crosses the corner; finer is noise
)


class YieldCurve:
    """The long-run means against F. A coarse ladder, climbed only as far as is needed, brackets every search.

    Results are multiples of current F, one for each problem, and NaN where there is none.
    """

    def __init__(self, long_run: LongRun, current_f: np.ndarray) -> None:
        self._long_run, self._all = long_run, np.arange(long_run.problems)
        self._rungs = np.arange(np.log(_LOWEST_F), np.log(_HIGHEST_F), _RUNG) - np.log(
            current_f.max()
        )
        self.highest = float(np.exp(self._rungs[-1]))

    def at(self, quantity: str, multiples: Vector | float) -> Vector:
        multiples, means = (
            np.broadcast_to(multiples, self._all.shape),
            np.full(len(self._all), np.nan),
        )
        known = ~np.isnan(multiples)
        means[known] = self._long_run.mean(quantity, multiples[known], self._all[known])
        return means

    def maximum(self) -> Vector:
        """Where the catch is highest, unless it never stops rising."""
        catches, open_, long_run = (
            np.zeros((len(self._rungs), len(self._all))),
            self._all,
            self._long_run,
        )
        for row, rung in zip(catches, self._rungs, strict=True):
            row[open_] = long_run.mean("catch", np.full(len(open_), np.exp(rung)), open_)
            open_ = open_[row[open_] > _PAST_THE_PEAK * catches[:, open_].max(axis=0)]
        peaked = np.flatnonzero(catches[-1] < catches.max(axis=0) * (1 - 1e-9))
        best, result = self._rungs[catches.argmax(axis=0)][peaked], np.full(len(self._all), np.nan)
        exact = SHARP, 4e-4, _JAGGED_TOLERANCE if long_run.is_random else _TOLERANCE
        for smoothness, step, tolerance in (
            (*_ROUNDED_STAGES, exact) if long_run.has_corner else [(SHARP, 0.1, 1e-6)]
        ):
            result[peaked] = falling_root(
                partial(self._elasticity, smoothness, peaked), best, step, _REACH, tolerance
            )
            best = np.where(np.isnan(result[peaked]), best, result[peaked])
        return np.exp(result)

    def beyond(self, start: Vector, quantity: str, value: Vector) -> Vector:
        """The first multiple above `start` at which a mean is down to a value."""
        excess, low, high = (
            partial(self._excess, quantity, value),
            np.log(start),
            np.full(len(start), np.nan),
        )
        for rung in self._rungs:
            open_ = np.flatnonzero(np.isnan(high) & (low < rung))
            passed = excess(np.full(len(open_), rung), open_) <= 0
            high[open_[passed]], low[open_[~passed]] = rung, rung
        found, values = np.flatnonzero(~np.isnan(high)), np.full((2, len(start)), np.nan)
        values[:, found] = excess(low[found], found), excess(high[found], found)
        return np.exp(bracketed_root(excess, (low, high), (values[0], values[1]), _TOLERANCE))

    def short_of(self, start: Vector, catch: Vector) -> Vector:
        """The multiple below `start` at which the catch has risen to this."""
        known, result = np.flatnonzero(~np.isnan(start)), np.full(len(start), np.nan)

        def shortfall(log_multiple: Vector, which: np.ndarray) -> Vector:
            return -self._excess("catch", catch, log_multiple, known[which])

        result[known] = falling_root(shortfall, np.log(start[known]), 0.3, _REACH, _TOLERANCE)
        return np.exp(result)

    def at_ssb(self, ssb: Vector) -> Vector:
        """There is none if not even F = 0 leaves this SSB, or no F reduces the stock to it."""
        unfished = self.at("ssb", 0.0)
        start = np.where((ssb > 0) & (ssb < unfished), np.exp(self._rungs[0] - _REACH), np.nan)
        return np.where(ssb == unfished, 0.0, self.beyond(start, "ssb", ssb))

    def _excess(
        self, quantity: str, value: Vector, log_multiple: Vector, which: np.ndarray
    ) -> Vector:
        """The log of mean / value, cut off because far past the crash the mean is flat zero."""
        return np.log(
            np.maximum(
                self._long_run.mean(quantity, np.exp(log_multiple), which) / value[which], 1e-3
            )
        )

    def _elasticity(
        self, smoothness: float, problems: np.ndarray, log_multiple: Vector, which: np.ndarray
    ) -> Vector:
        """d log catch / d log F, squashed: past the crash it is hugely negative, or 0 / 0."""
        catch, slope = self._long_run.slope(np.exp(log_multiple), smoothness, problems[which])
        return np.arcsinh(
            np.divide(slope, catch, out=np.full(len(which), -1e3), where=catch > 1e-200)
        )
