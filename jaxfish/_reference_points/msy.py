"""The searches for Fmsy, and for the Fs that leave a given catch or SSB. They work in log F."""

from functools import partial

import numpy as np

from jaxfish._engine.search import bracketed_root, falling_root
from jaxfish._reference_points.long_run import SHARP, LongRun

_RUNG = np.log(1.7)
_LOWEST_F, _HIGHEST_F = 0.02, 500.0  # the ladder's ends, at the most fished age
_PAST_THE_PEAK = 0.5  # once the catch is down to this share of its best, no higher peak follows
_REACH = 16.0  # of a search from where it starts
_TOLERANCE = 1e-7
# (smoothness, first step, tolerance): a wide bend gives a gradient that sees past the corner; a narrow one, precision.
_ROUNDED_STAGES = ((0.1, 0.1, 1e-2), (0.01, 1e-2, 3e-4))
_JAGGED_TOLERANCE = 3e-5  # the gradient jumps a little whenever an iteration crosses the corner; finer is noise


class YieldCurve:
    """The long-run means against F. A coarse ladder, climbed only as far as is needed, brackets every search."""

    def __init__(self, long_run: LongRun, current_f: np.ndarray) -> None:
        self._long_run = long_run
        self._rungs = np.arange(np.log(_LOWEST_F), np.log(_HIGHEST_F), _RUNG) - np.log(current_f.max())
        self.highest = float(np.exp(self._rungs[-1]))

    def maximum(self) -> float | None:
        """The multiple of current F with the highest catch, or None if the catch never stops rising."""
        catches: list[float] = []
        for rung in self._rungs:
            catches.append(self._at("catch", rung))
            if catches[-1] <= _PAST_THE_PEAK * max(catches):
                break
        if catches[-1] >= max(catches) * (1 - 1e-9):
            return None
        best, long_run = self._rungs[[np.argmax(catches)]], self._long_run
        exact = SHARP, 4e-4, _JAGGED_TOLERANCE if long_run.is_random else _TOLERANCE
        for smoothness, step, tolerance in (*_ROUNDED_STAGES, exact) if long_run.has_corner else [(SHARP, 0.1, 1e-6)]:
            found = falling_root(partial(self._elasticity, smoothness), best, step, _REACH, tolerance)
            best = np.where(np.isnan(found), best, found)
        return None if np.isnan(found[0]) else float(np.exp(best[0]))

    def beyond(self, start: float, quantity: str, value: float) -> float:
        """The first multiple above `start` at which a mean is down to a value; NaN if it never falls that far."""
        excess, low = partial(self._excess, quantity, value), np.log([start])
        for high in self._rungs[self._rungs > low][:, None]:
            if excess(high) <= 0:
                return float(np.exp(bracketed_root(excess, (low, high), (excess(low), excess(high)), _TOLERANCE))[0])
            low = high
        return np.nan

    def short_of(self, start: float, catch: float) -> float:
        """The multiple below `start` at which the catch has risen to this; NaN if it has not by then."""
        root = falling_root(lambda x, _: -self._excess("catch", catch, x), np.log([start]), 0.3, _REACH, _TOLERANCE)
        return float(np.exp(root[0]))

    def at_ssb(self, ssb: float) -> float:
        """NaN if not even F = 0 leaves this SSB, or no F reduces the stock to it."""
        unfished = self._long_run.mean("ssb", [0.0])[0]
        if not 0 < ssb < unfished:
            return 0.0 if ssb == unfished else np.nan
        return self.beyond(np.exp(self._rungs[0] - _REACH), "ssb", ssb)

    def _at(self, quantity: str, log_multiple: float) -> float:
        return self._long_run.mean(quantity, [np.exp(log_multiple)])[0]

    def _excess(self, quantity: str, value: float, log_multiple: np.ndarray, _: object = None) -> np.ndarray:
        """The log of mean / value, cut off because far past the crash the mean is flat zero."""
        return np.log([max(self._at(quantity, log_multiple[0]) / value, 1e-3)])

    def _elasticity(self, smoothness: float, log_multiple: np.ndarray, _: np.ndarray) -> np.ndarray:
        """d log catch / d log F, squashed: past the crash it is hugely negative, or 0 / 0."""
        catch, slope = self._long_run.slope(np.exp(log_multiple[0]), smoothness)
        return np.arcsinh([slope / catch if catch > 1e-200 else -1e3])
