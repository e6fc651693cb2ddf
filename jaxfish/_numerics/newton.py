"""Roots that are wanted only roughly, in as few evaluations as may be."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxfish._numerics.search import Vector

_FIRST_REACH = 0.4  # the longest first step. It doubles with each step that it cuts short.
# In tolerances: the widest bracket that is interpolated, and the longest last step on an exact
# slope and on a guessed one.
_WIDEST_BRACKET = 3
_LAST_EXACT_STEP = 3
_LAST_GUESSED_STEP = 0.5
_STEPS_BEFORE_HALVING = 5  # after these, every other step halves the bracket


class Probe(NamedTuple):
    """A function at some positions.

    Attributes:
        value: Its value.
        slope: Its slope, or NaN where that is not known.
        tolerance: How far from a position the function may be taken as a straight line.
    """

    value: Vector
    slope: Vector
    tolerance: Vector


class Roots(NamedTuple):
    """The root of each problem, or NaN, with the last position probed and the slope there."""

    root: Vector
    probed: Vector
    slope: Vector


def rough_falling_root(
    probe: Callable[[Vector, np.ndarray], Probe],
    guess: Vector,
    slope: Vector,
    bounds: tuple[Vector, Vector],
) -> Roots:
    """Find where a function falls through zero, by Newton's steps that are kept within a bracket.

    Args:
        probe: Takes positions, and the numbers of the problems that they belong to.
        guess: The first position of each problem, or NaN for one that is to be left alone.
        slope: A guess of the slope, which serves until a probe or a secant gives it. Where it is
            NaN, it is taken as -1, and no search ends on it.
        bounds: The lowest and the highest position. There is no root if it would lie beyond them.
    """
    floor, ceiling = bounds
    nothing = np.full(len(guess), np.nan)
    root, probed, last_value = nothing.copy(), nothing.copy(), nothing.copy()
    low, high, at_low, at_high = (nothing.copy() for _ in range(4))
    position = np.clip(guess, floor, ceiling)
    has_guess = ~np.isnan(slope)
    slope = np.where(has_guess, slope, -1.0)
    reach = np.full(len(guess), _FIRST_REACH)

    unsolved = np.flatnonzero(~np.isnan(position))
    steps = 0
    while len(unsolved):
        steps += 1
        x = position[unsolved]
        value, exact_slope, tolerance = probe(x, unsolved)
        is_below = value > 0
        low[unsolved[is_below]], at_low[unsolved[is_below]] = x[is_below], value[is_below]
        high[unsolved[~is_below]], at_high[unsolved[~is_below]] = x[~is_below], value[~is_below]
        left, right = low[unsolved], high[unsolved]

        with np.errstate(all="ignore"):
            secant = (value - last_value[unsolved]) / (x - probed[unsolved])
            own_slope = np.select(
                [exact_slope < 0, steps > 1], [exact_slope, secant], slope[unsolved]
            )
            step = np.where(own_slope < 0, -value / own_slope, np.where(is_below, np.inf, -np.inf))
            share = at_low[unsolved] / (at_low[unsolved] - at_high[unsolved])
        probed[unsolved], last_value[unsolved], slope[unsolved] = x, value, own_slope

        is_guessed = has_guess[unsolved] & (steps == 1)
        last_step = np.select(
            [exact_slope < 0, is_guessed], [_LAST_EXACT_STEP, _LAST_GUESSED_STEP], -1
        )
        is_near = np.abs(step) <= last_step * tolerance
        is_narrow = right - left <= _WIDEST_BRACKET * tolerance
        root[unsolved] = np.select(
            [is_near, is_narrow], [x + step, left + share * (right - left)], np.nan
        )
        is_beyond = np.where(is_below, x >= ceiling[unsolved], x <= floor[unsolved])

        # Without an exact slope, only a bracket shows the root. So a step goes a little past it.
        step += np.where(exact_slope < 0, 0, np.where(is_below, 1, -1) * tolerance / 2)
        following = x + np.clip(step, -reach[unsolved], reach[unsolved])
        reach[unsolved] *= 1 + (np.abs(step) > reach[unsolved])
        is_slow = steps > _STEPS_BEFORE_HALVING and steps % 2 == 0
        is_outside = (following <= left) | (following >= right)
        halves = ~np.isnan(right - left) & (is_outside | is_slow)
        following = np.where(halves, (left + right) / 2, following)
        if is_slow:  # and one that has no bracket yet strides out for one
            stride = np.where(is_below, 1, -1) * reach[unsolved]
            following = np.where(halves, following, x + stride)
            reach[unsolved] *= 2
        position[unsolved] = np.clip(following, floor[unsolved], ceiling[unsolved])
        unsolved = unsolved[~(is_near | is_narrow | is_beyond)]
    return Roots(root, probed, slope)
