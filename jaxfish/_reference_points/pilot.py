"""A quicker way along the yield curve: find each F roughly on a few iterations, and then refine it.

The pilot looks only at a lattice of Fs. A CPU bisects it, and so simulates few of them. A device
simulates a whole stretch of it in one call, and the same bisection then only looks them up. So both
find the same points. Where anything is amiss, the search of `YieldCurve` takes over.
"""

import bisect
import math
from typing import NamedTuple

import numpy as np

from jaxfish._numerics.search import Vector, refined_root
from jaxfish._reference_points.long_run import SHARP, LongRun
from jaxfish._reference_points.yield_curve import GRID_STEP, PAST_THE_PEAK, TOLERANCE, YieldCurve

_PLACES = 32  # of the lattice, from one F of the coarse grid to the next
_STEP = GRID_STEP / _PLACES
_PEAK_STRIDE = 4  # places between the Fs that the peak is sought among, since the top is flat
_FURTHEST = GRID_STEP / 2  # in log F, that all iterations may move a pilot's result
# Of Fmsy, in log F. With a corner the slope is rough, and its Monte Carlo error is some 3e-3.
_CORNER_TOLERANCE = 1e-4
_SMOOTH_TOLERANCE = 1e-6
_ONLY_PROBLEM = np.zeros(1, int)


class _Guess(NamedTuple):
    """A root in log F, and the slope of its function there."""

    root: float
    slope: float


def yield_curve_of(long_run: LongRun, current_f: np.ndarray) -> YieldCurve:
    """The searches along a long run's yield curve, with a pilot if that saves time."""
    return (_PilotedCurve if long_run.has_pilot else YieldCurve)(long_run, current_f)


class _PilotedCurve(YieldCurve):
    def __init__(self, long_run: LongRun, current_f: np.ndarray) -> None:
        super().__init__(long_run, current_f)
        self._pilot = _Pilot(long_run.pilot, self._log_grid)

    def multiple_at_maximum(self) -> Vector:
        def elasticity(log_multiple: float) -> float:
            return self._elasticity(SHARP, _ONLY_PROBLEM, np.array([log_multiple]), _ONLY_PROBLEM)[
                0
            ]

        guess = self._pilot.peak()
        tolerance = _CORNER_TOLERANCE if self._long_run.has_corner else _SMOOTH_TOLERANCE
        root = guess and refined_root(elasticity, *guess, _FURTHEST, tolerance)
        return super().multiple_at_maximum() if root is None else np.exp([root])

    def multiple_above(self, start: Vector, figure: str, wanted: Vector) -> Vector:
        def excess(log_multiple: float) -> float:
            return self._excess(figure, wanted, np.array([log_multiple]), _ONLY_PROBLEM)[0]

        guess = self._pilot.fall(np.log(start[0]), figure, wanted[0]) if start[0] > 0 else None
        root = guess and refined_root(excess, *guess, _FURTHEST, TOLERANCE)
        if root is None or root <= np.log(start[0]):
            return super().multiple_above(start, figure, wanted)
        multiple = np.exp([root])
        self._long_run.interpolate(multiple[0])
        return multiple


class _Pilot:
    """The means of the first iterations on the lattice. A place is a position on that, from 0."""

    def __init__(self, long_run: LongRun, log_grid: np.ndarray) -> None:
        self._long_run = long_run
        self._first = log_grid[0]
        self._coarse = range(0, len(log_grid) * _PLACES, _PLACES)

    def peak(self) -> _Guess | None:
        """Where the elasticity of the catch to F is zero. None, if the top is not on the grid."""
        top = self._highest_of_coarse()
        if top is None:
            return None
        around = range(top - _PLACES, top + _PLACES + 1, _PEAK_STRIDE)
        self._expect(around)

        def falls_after(place: int) -> bool:
            here, after = self._means("catch", place, place + _PEAK_STRIDE)
            return after <= here

        best = around[bisect.bisect(around, False, 1, len(around) - 2, key=falls_after)]
        catches = self._means("catch", best - _PEAK_STRIDE, best, best + _PEAK_STRIDE)
        if catches.min() <= 0:
            return None
        # A parabola through the three log catches.
        step = _PEAK_STRIDE * _STEP
        before, after = np.diff(np.log(catches)) / step
        curvature = (after - before) / step
        if curvature >= 0:
            return None
        return _Guess(self._log_multiple(best) - (before + after) / 2 / curvature, curvature)

    def fall(self, log_start: float, figure: str, wanted: float) -> _Guess | None:
        """Where log(mean / wanted) first falls to zero above a start. None, if that is not seen."""

        def has_fallen(place: int) -> bool:
            return self._means(figure, place)[0] <= wanted

        lowest = max(math.floor((log_start - self._first) / _STEP), 0)
        self._expect(self._coarse)
        high = next((each for each in self._coarse if each > lowest and has_fallen(each)), None)
        if high is None:
            return None
        within = range(max(high - _PLACES, lowest), high + 1)
        self._expect(within)
        fallen = within[bisect.bisect(within, False, 1, len(within) - 1, key=has_fallen)]
        above, below = self._means(figure, fallen - 1, fallen)
        if not above > wanted >= below > 0:
            return None
        slope = math.log(below / above) / _STEP
        return _Guess(self._log_multiple(fallen) - math.log(below / wanted) / slope, slope)

    def _highest_of_coarse(self) -> int | None:
        """The place of the coarse grid with the highest catch, if that has a fall after it."""
        self._expect(self._coarse)
        catches: list[float] = []
        for first in range(0, len(self._coarse), 2):  # two at a time, for two cores
            catches += self._means("catch", *self._coarse[first : first + 2]).tolist()
            if catches[-1] <= PAST_THE_PEAK * max(catches):
                top = int(np.argmax(catches))
                return self._coarse[top] if top > 0 else None
        return None

    def _log_multiple(self, place: int) -> float:
        return self._first + _STEP * place

    def _means(self, figure: str, *places: int) -> np.ndarray:
        return self._long_run.mean(figure, self._multiples(places))

    def _expect(self, places: range) -> None:
        self._long_run.expect(self._multiples(places))

    def _multiples(self, places: range | tuple[int, ...]) -> np.ndarray:
        return np.array([math.exp(self._log_multiple(place)) for place in places])
