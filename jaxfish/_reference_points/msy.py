"""The searches for Fmsy, and for the higher Fs that yield a share of MSY. They work in log F."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from jaxfish._engine.search import bracketed_root, falling_root
from jaxfish._reference_points.long_run import SHARP, LongRun

_RUNG = np.log(1.7)
_LOWEST_F, _HIGHEST_F = 0.02, 500.0  # the ladder's ends, at the most fished age
_REACH = 8.0  # of a gradient search from where it starts
_TOLERANCE = 1e-7
# (smoothness, first step, tolerance): a wide bend gives a gradient that sees past the corner; a narrow one, precision.
_ROUNDED_STAGES = ((0.1, 0.1, 1e-2), (0.01, 1e-2, 3e-4))
_JAGGED_TOLERANCE = 3e-5  # the gradient jumps a little whenever an iteration crosses the corner; finer is noise


class CatchCurve:
    """The long-run mean catch against F, known first on a coarse ladder that brackets every later search."""

    def __init__(self, long_run: LongRun, current_f: np.ndarray, lowest_share: float) -> None:
        """Climb until the catch has fallen well below `lowest_share` of its best, or F is beyond all reason."""
        self._long_run = long_run
        rungs = np.arange(np.log(_LOWEST_F), np.log(_HIGHEST_F), _RUNG) - np.log(current_f.max())
        catches: list[float] = []
        while len(catches) < len(rungs) and not (catches and catches[-1] <= lowest_share / 2 * max(catches)):
            catches.extend(long_run.mean("catch", np.exp(rungs[len(catches) :][:2])))
        self.rungs, self.catches = rungs[: len(catches)], np.array(catches)

    def maximum(self) -> float | None:
        """The multiple of current F with the highest catch, or None if the catch never stops rising."""
        if self.catches[-1] >= self.catches.max() * (1 - 1e-9):
            return None
        best, long_run = self.rungs[[self.catches.argmax()]], self._long_run
        exact = SHARP, 4e-4, _JAGGED_TOLERANCE if long_run.is_random else _TOLERANCE
        for smoothness, step, tolerance in (*_ROUNDED_STAGES, exact) if long_run.has_corner else [(SHARP, 0.1, 1e-6)]:
            found = falling_root(partial(self._elasticity, smoothness), best, step, _REACH, tolerance)
            best = np.where(np.isnan(found), best, found)
        return None if np.isnan(found[0]) else float(np.exp(best[0]))

    def beyond(self, f_msy: float, msy: float, shares: Sequence[float]) -> np.ndarray:
        """The first multiples above `f_msy` with these shares of MSY; NaN where the catch never falls that far."""
        higher = self.rungs > np.log(f_msy)
        rungs, catches = np.append(np.log(f_msy), self.rungs[higher]), np.append(msy, self.catches[higher])
        wanted = msy * np.array(shares)
        below = np.argmax(catches <= wanted[:, None], axis=1)

        def excess(catch: np.ndarray, which: np.ndarray) -> np.ndarray:
            return np.log(np.maximum(catch / wanted[which], 1e-3))  # far past the crash, the catch is flat zero

        def at(log_multiple: np.ndarray, which: np.ndarray) -> np.ndarray:
            return excess(self._long_run.mean("catch", np.exp(log_multiple)), which)

        above, every = np.maximum(below - 1, 0), np.arange(len(wanted))
        values = excess(catches[above], every), excess(catches[below], every)
        return np.exp(bracketed_root(at, (rungs[above], rungs[below]), values, _TOLERANCE))

    def _elasticity(self, smoothness: float, log_multiple: np.ndarray, _: np.ndarray) -> np.ndarray:
        """d log catch / d log F, squashed: past the crash it is hugely negative, or 0 / 0."""
        runs = self._long_run(np.exp(log_multiple), smoothness)
        slope, catch = (np.array([run[name].mean for run in runs]) for name in ("catch_slope", "catch"))
        return np.arcsinh(np.divide(slope, catch, out=np.full(len(runs), -1e3), where=catch > 1e-200))
