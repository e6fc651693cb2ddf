"""One-dimensional searches for roots and minima, many at a time, driven from the host.

A function takes an array of positions and returns an array of values. A root search also passes the
numbers of the problems that are still open, so that a costly function is evaluated for those alone.

`scipy.optimize.elementwise` has such searches too. Measured with SciPy 1.17, it does less well:

- It takes 0.18 s to import, and a search on a cheap function takes 4 to 5 times as long.
- `find_root` cannot be given the values at the ends, and steps differently. A search for the
  pollock's reference points without a pilot takes 51 simulations with it, and 44 with ours.
- It stops elsewhere within the tolerance, which moves those points by up to 5e-7 of themselves.
- `find_minimum` needs a point below both ends, so it gives NaN for a minimum at an end.
"""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxfish._numerics.arrays import Values

Vector: TypeAlias = Float[np.ndarray, " problems"]
Function: TypeAlias = Callable[[Vector, Int[np.ndarray, " problems"]], Vector]
Objective: TypeAlias = Callable[[np.ndarray], np.ndarray]

_STEP_GROWTH = 4  # of the steps that look for a bracket
_MOST_REFINEMENTS = 8
_GOLDEN = (math.sqrt(5) - 1) / 2
_SAME_POINT = 1e-12  # points of a grid that are closer than this count as one


def in_pieces(function: Callable[..., np.ndarray], width: int, *grids: np.ndarray) -> np.ndarray:
    """Evaluate `function(*grids)` in pieces of the last axis, `width` long, to bound its memory."""
    count = grids[0].shape[-1]
    if count <= width:
        return function(*grids)
    results = []
    for first in range(0, count, width):
        pieces = [grid[..., first : first + width] for grid in grids]
        results.append(function(*pieces))
    return np.concatenate(results, axis=-1)


def falling_root(
    function: Function, guess: Vector, step: float, reach: float, tolerance: float
) -> Vector:
    """Find where a function falls through zero near a guess.

    The root is first bracketed, by steps that grow away from the guess.

    Args:
        function: Takes positions, and the numbers of the problems that they belong to.
        guess: The first position of each problem.
        step: The first step away from the guess.
        reach: The furthest from the guess to look.
        tolerance: The absolute error that a root may have.

    Returns:
        The root of each problem, or NaN if there is none within reach.
    """
    unsolved = np.arange(len(guess))
    near = np.array(guess, dtype=float)
    at_near = function(near, unsolved)
    far = near.copy()
    at_far = at_near.copy()
    starts_positive = at_near > 0
    direction = np.where(starts_positive, 1.0, -1.0)
    while len(unsolved) and step <= _STEP_GROWTH * reach:
        near[unsolved] = far[unsolved]
        at_near[unsolved] = at_far[unsolved]
        far[unsolved] = guess[unsolved] + direction[unsolved] * min(step, reach)
        at_far[unsolved] = function(far[unsolved], unsolved)
        has_same_sign = (at_far[unsolved] > 0) == starts_positive[unsolved]
        unsolved = unsolved[has_same_sign]
        step = _STEP_GROWTH * step
    return bracketed_root(function, (near, far), (at_near, at_far), tolerance)


def refined_root(
    function: Callable[[float], float], guess: float, slope: float, reach: float, tolerance: float
) -> float | None:
    """Find where a smooth function falls through zero, from a close guess of that and of its slope.

    It interpolates through its last three points, and needs about half the values that a bracket
    does. It gives None if the steps lead further than `reach` from the guess, or do not settle.
    """
    points = [guess]
    values = [function(guess)]
    last_step = math.inf
    while slope < 0 and len(points) < _MOST_REFINEMENTS:
        step = -values[-1] / slope
        if len(points) > 2 and len(set(values[-3:])) == 3:
            step = -last_step * _inverse_quadratic_share(points[:-4:-1], values[:-4:-1])
        if abs(step) <= tolerance / 2:
            return points[-1]
        if not abs(points[-1] + step - guess) <= reach:
            break
        # The error that a step leaves is less than the step times the rate at which they shrink.
        if len(points) > 1 and step**2 <= tolerance * abs(last_step):
            return points[-1] + step
        points.append(points[-1] + step)
        values.append(function(points[-1]))
        slope = (values[-1] - values[-2]) / step
        last_step = step
    return None


def bracketed_root(
    function: Function, ends: tuple[Vector, Vector], values: tuple[Vector, Vector], tolerance: float
) -> Vector:
    """Find where a function changes its sign between two ends, by Chandrupatla's method.

    Args:
        function: Takes positions, and the numbers of the problems that they belong to.
        ends: The two ends of each problem, in either order.
        values: The function's values at those ends.
        tolerance: The absolute error that a root may have.

    Returns:
        The root of each problem, or NaN if its ends do not differ in sign.
    """
    # x1 is the newest point, x2 the other end of the bracket, and x3 the point dropped last.
    # f1, f2 and f3 are their values. The next point lies a `share` of the way from x1 to x2.
    x1, x2 = np.array(ends, dtype=float)
    f1, f2 = np.array(values, dtype=float)
    root = np.full(len(x1), np.nan)
    is_bracketed = ((f1 > 0) != (f2 > 0)) & ~np.isnan(f1 + f2)
    unsolved = np.flatnonzero(is_bracketed)
    x1, x2, f1, f2 = (array[unsolved] for array in (x1, x2, f1, f2))
    with np.errstate(all="ignore"):
        secant = np.nan_to_num(f1 / (f1 - f2), nan=0.5)
    share = np.clip(secant, 0.1, 0.9)
    while len(unsolved):
        x: Vector = x1 + share * (x2 - x1)
        f = function(x, unsolved)
        drops_x1 = (f > 0) == (f1 > 0)
        x3, f3 = np.where(drops_x1, (x1, f1), (x2, f2))
        x2, f2 = np.where(drops_x1, (x2, f2), (x1, f1))
        x1, f1 = x, f
        root[unsolved] = np.where(np.abs(f1) < np.abs(f2), x1, x2)
        with np.errstate(all="ignore"):
            margin = tolerance / 2 / np.abs(x2 - x1)  # keeps the next point away from both ends
            share = np.clip(_next_share((x1, x2, x3), (f1, f2, f3)), margin, 1 - margin)
        goes_on = (margin < 0.5) & (f != 0)
        unsolved = unsolved[goes_on]
        x1, x2, f1, f2, share = (array[goes_on] for array in (x1, x2, f1, f2, share))
    return root


def _next_share(points: tuple[Vector, ...], values: tuple[Vector, ...]) -> Vector:
    """Chandrupatla's step: inverse quadratic interpolation where it is safe, and else bisection."""
    x1, x2, x3 = points
    f1, f2, f3 = values
    xi = (x1 - x2) / (x3 - x2)
    phi = (f1 - f2) / (f3 - f2)
    is_safe = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi)
    return np.where(is_safe, _inverse_quadratic_share(points, values), 0.5)


def _inverse_quadratic_share(points: Sequence[Values], values: Sequence[Values]) -> Values:
    """How far from x1 to x2 the root lies, on the parabola that gives x from f."""
    x1, x2, x3 = points
    f1, f2, f3 = values
    term_of_x2 = f1 / (f2 - f1) * f3 / (f2 - f3)
    term_of_x3 = (x3 - x1) / (x2 - x1) * f1 / (f3 - f1) * f2 / (f3 - f2)
    return term_of_x2 + term_of_x3


def golden_minimum(
    function: Objective, low: np.ndarray, high: np.ndarray, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """The position and the value of a minimum between `low` and `high`, by golden sections.

    Each step narrows the interval to 62 %.
    """
    best = high - _GOLDEN * (high - low)
    at_best = function(best)
    for _ in range(steps):
        goes_up = high - best > best - low  # into the longer side
        trial = best + (1 - _GOLDEN) * (np.where(goes_up, high, low) - best)
        at_trial = function(trial)
        is_better = at_trial < at_best
        # The worse of the two points becomes the end on its side.
        worse = np.where(is_better, best, trial)
        worse_is_below = is_better == goes_up
        low = np.where(worse_is_below, worse, low)
        high = np.where(worse_is_below, high, worse)
        best = np.where(is_better, trial, best)
        at_best = np.where(is_better, at_trial, at_best)
    return best, at_best


def global_minimum(
    function: Objective, grid: Float[np.ndarray, "... points"], valleys: int, steps: int
) -> tuple[Float[np.ndarray, "... found"], Float[np.ndarray, "... found"]]:
    """Evaluate a function on a grid, and descend into the grid's lowest valleys.

    Args:
        function: Takes positions, with those of one problem on the last axis.
        grid: The positions to try, in any order and with any repeats.
        valleys: How many of each problem's local minima to descend into.
        steps: The number of golden sections in each valley.

    Returns:
        The points of the grid followed by the floors of the valleys, and the values at all of
        them. `least` picks the best.
    """
    grid, is_repeat = _sorted_with_repeats_last(grid)
    values = function(grid)
    valley_values = np.where(_is_valley(values, is_repeat), values, np.inf)
    lowest = np.argsort(valley_values)[..., :valleys]
    low = np.take_along_axis(grid, np.maximum(lowest - 1, 0), -1)
    high = np.take_along_axis(grid, np.minimum(lowest + 1, grid.shape[-1] - 1), -1)
    floors, at_floors = golden_minimum(function, low, high, steps)
    return np.concatenate([grid, floors], -1), np.concatenate([values, at_floors], -1)


def _sorted_with_repeats_last(grid: np.ndarray) -> tuple[np.ndarray, Bool[np.ndarray, "..."]]:
    """Sort a grid so that each point has true neighbours, and say which places are only filled.

    Repeated points are taken out, and copies of the largest point fill the end in their place.
    """
    grid = np.sort(grid)
    is_repeat = np.diff(grid, prepend=-np.inf) < _SAME_POINT
    order = np.argsort(is_repeat, kind="stable")
    is_repeat = np.take_along_axis(is_repeat, order, -1)
    largest = grid[..., -1:]
    return np.where(is_repeat, largest, np.take_along_axis(grid, order, -1)), is_repeat


def _is_valley(values: np.ndarray, is_repeat: np.ndarray) -> Bool[np.ndarray, "..."]:
    """Which points of a sorted grid are no higher than their neighbours."""
    last_axis_only = [(0, 0)] * (values.ndim - 1) + [(1, 1)]
    padded = np.pad(np.where(is_repeat, np.inf, values), last_axis_only, constant_values=np.inf)
    return (values <= padded[..., :-2]) & (values <= padded[..., 2:]) & ~is_repeat


def least(positions: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The position with the least value along the last axis, and that value."""
    index = values.argmin(axis=-1)[..., None]
    position = np.take_along_axis(positions, index, -1)[..., 0]
    value = np.take_along_axis(values, index, -1)[..., 0]
    return position, value
