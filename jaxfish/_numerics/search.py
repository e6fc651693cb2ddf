"""One-dimensional searches, many at a time, driven from the host.

A function takes an array of positions and returns an array of values. Root searches also pass the numbers of the
problems that are still open, so that a costly function is evaluated for those alone.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from jaxtyping import Float, Int

Vector: TypeAlias = Float[np.ndarray, " problems"]
Function: TypeAlias = Callable[[Vector, Int[np.ndarray, " problems"]], Vector]

_GOLDEN = (math.sqrt(5) - 1) / 2


def in_pieces(function: Callable[..., np.ndarray], width: int, *grids: np.ndarray) -> np.ndarray:
    """`function(*grids)`, evaluated for `width` positions of the last axis at a time, which bounds its memory."""
    count = grids[0].shape[-1]
    if count <= width:
        return function(*grids)
    pieces = [function(*(grid[..., at : at + width] for grid in grids)) for at in range(0, count, width)]
    return np.concatenate(pieces, axis=-1)


def falling_root(function: Function, guess: Vector, step: float, reach: float, tolerance: float) -> Vector:
    """Where a function falls through zero near `guess`; NaN if it does not within about `reach`.

    The root is first bracketed, by steps that grow away from the guess.
    """
    near, open_ = np.array(guess, dtype=float), np.arange(len(guess))
    at_near = function(near, open_)
    far, at_far, upward = near.copy(), at_near.copy(), at_near > 0
    while len(open_) and step <= 4 * reach:
        near[open_], at_near[open_] = far[open_], at_far[open_]
        far[open_] = guess[open_] + (2.0 * upward[open_] - 1) * min(step, reach)
        at_far[open_] = function(far[open_], open_)
        open_, step = open_[(at_far[open_] > 0) == upward[open_]], 4 * step
    return bracketed_root(function, (near, far), (at_near, at_far), tolerance)


def bracketed_root(
    function: Function, ends: tuple[Vector, Vector], values: tuple[Vector, Vector], tolerance: float
) -> Vector:
    """A change of sign between two ends, to an absolute tolerance; NaN where the ends do not differ in sign.

    Chandrupatla's method: inverse quadratic interpolation where the last three points make it safe, else bisection.
    """
    (x1, x2), (f1, f2) = np.array(ends, dtype=float), np.array(values, dtype=float)
    root = np.full(len(x1), np.nan)
    open_ = np.flatnonzero(((f1 > 0) != (f2 > 0)) & ~np.isnan(f1 + f2))
    x1, x2, f1, f2 = x1[open_], x2[open_], f1[open_], f2[open_]
    with np.errstate(all="ignore"):
        share = np.clip(np.nan_to_num(f1 / (f1 - f2), nan=0.5), 0.1, 0.9)
    while len(open_):
        x: Vector = x1 + share * (x2 - x1)
        f = function(x, open_)
        same = (f > 0) == (f1 > 0)
        x3, f3 = np.where(same, x1, x2), np.where(same, f1, f2)
        x1, f1, x2, f2 = x, f, np.where(same, x2, x1), np.where(same, f2, f1)
        root[open_] = np.where(np.abs(f1) < np.abs(f2), x1, x2)
        with np.errstate(all="ignore"):
            xi, phi = (x1 - x2) / (x3 - x2), (f1 - f2) / (f3 - f2)
            quadratic = f1 / (f2 - f1) * f3 / (f2 - f3) + (x3 - x1) / (x2 - x1) * f1 / (f3 - f1) * f2 / (f3 - f2)
            margin = tolerance / 2 / np.abs(x2 - x1)
            share = np.clip(np.where((phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi), quadratic, 0.5), margin, 1 - margin)
        going = (margin < 0.5) & (f != 0)
        open_, x1, x2, f1, f2, share = (each[going] for each in (open_, x1, x2, f1, f2, share))
    return root


def golden_minimum(
    function: Callable[[np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """The position and value of a minimum between `low` and `high`, which each step narrows to 62 %."""
    best = high - _GOLDEN * (high - low)
    value = function(best)
    for _ in range(steps):
        rightward = high - best > best - low
        trial = best + (1 - _GOLDEN) * (np.where(rightward, high, low) - best)
        at_trial = function(trial)
        better = at_trial < value
        dropped = np.where(better, best, trial)
        low, high = np.where(better == rightward, dropped, low), np.where(better != rightward, dropped, high)
        best, value = np.where(better, trial, best), np.where(better, at_trial, value)
    return best, value


def global_minimum(
    function: Callable[[np.ndarray], np.ndarray], grid: Float[np.ndarray, "... points"], valleys: int, steps: int
) -> tuple[Float[np.ndarray, "... found"], Float[np.ndarray, "... found"]]:
    """Evaluate a grid and descend into its lowest valleys. Returns every position found, and its value."""
    grid = np.sort(grid)
    repeated = np.diff(grid, prepend=-np.inf) < 1e-12
    order = np.argsort(repeated, kind="stable")  # repeated points go last, so that each point has true neighbours
    repeated = np.take_along_axis(repeated, order, -1)
    grid = np.where(repeated, grid[..., -1:], np.take_along_axis(grid, order, -1))
    values = function(grid)
    walled = np.pad(np.where(repeated, np.inf, values), [(0, 0)] * (grid.ndim - 1) + [(1, 1)], constant_values=np.inf)
    is_valley = (values <= walled[..., :-2]) & (values <= walled[..., 2:]) & ~repeated
    lowest = np.argsort(np.where(is_valley, values, np.inf))[..., :valleys]
    low, high = (np.take_along_axis(grid, np.clip(lowest + side, 0, grid.shape[-1] - 1), -1) for side in (-1, 1))
    floors, depths = golden_minimum(function, low, high, steps)
    return np.concatenate([grid, floors], -1), np.concatenate([values, depths], -1)


def least(positions: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The position with the least value along the last axis, and that value."""
    index = values.argmin(axis=-1)[..., None]
    return np.take_along_axis(positions, index, -1)[..., 0], np.take_along_axis(values, index, -1)[..., 0]
