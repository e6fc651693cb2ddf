"""Finds the free values of a batch of problems, and sees whether the data hold them."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxfish._assessment.batch import ProblemBatch
from jaxfish._assessment.problem import LOG_BOUNDS
from jaxfish._numerics.ascent import spread
from jaxfish._numerics.quasi_newton import Minima, minimise
from jaxfish._numerics.search import bracketed_root

_LOG_STARTS = (math.log(0.01), math.log(3))
_EVEN_STARTS = 8  # with one F at all ages
_UNEVEN_STARTS = 8
_ROOT_GRID = np.log(np.geomspace(1e-4, 20, 64))

SAME_OBJECTIVE = 1e-6
_SMALL_F, _TINY_F, _HUGE_F = 1e-3, 1e-6, 15.0


class RunOff(IntEnum):
    """Where a free value has gone, if the data do not hold it."""

    NOWHERE = 0
    TO_ZERO = 1
    TO_INFINITY = 2
    UNSEEN = 3  # the objective does not depend on it


class Ends(NamedTuple):
    """Where the starts of each problem ended, the best first. A start that failed comes last."""

    log_x: Float[np.ndarray, "problems starts free"]
    objective: Float[np.ndarray, "problems starts"]
    has_converged: Bool[np.ndarray, "problems starts"]


def usual_starts(size: int) -> Float[np.ndarray, "starts free"]:
    """The logarithms of Fs from 0.01 to 3."""
    shares = np.linspace(0, 1, _EVEN_STARTS)[:, None] * np.ones(size)
    if size > 1:
        shares = np.vstack([shares, spread(_UNEVEN_STARTS, size)])
    low, high = _LOG_STARTS
    return low + (high - low) * shares


def descend(batch: ProblemBatch, starts: Float[np.ndarray, "starts free"]) -> Ends:
    """Minimise each problem from each start."""
    problem_of = np.repeat(np.arange(len(batch)), len(starts))
    minima: Minima = minimise(
        lambda log_x, chosen: batch.objectives(log_x, problem_of[chosen]),
        np.tile(starts, (len(batch), 1)),
    )
    values = minima.value.reshape(len(batch), -1)
    order = np.argsort(values, kind="stable") + len(starts) * np.arange(len(batch))[:, None]
    log_x = minima.position.clip(*LOG_BOUNDS)
    return Ends(log_x[order], minima.value[order], minima.has_converged[order])


def roots(batch: ProblemBatch) -> Ends:
    """The Fs that solve each untuned problem. The highest comes first, as the most cautious."""
    problem_of = np.repeat(np.arange(len(batch)), len(_ROOT_GRID))
    grid = np.tile(_ROOT_GRID, len(batch))
    values, _ = batch.objectives(grid[:, None], problem_of)
    has_root = (values[:-1] * values[1:] <= 0) & (values[:-1] != 0) & (np.diff(problem_of) == 0)
    left = np.flatnonzero(has_root)

    def at(log_f: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        return batch.objectives(log_f[:, None], problem_of[left[chosen]])[0]

    found = np.full(len(grid), -np.inf)
    if len(left):
        ends, at_ends = (grid[left], grid[left + 1]), (values[left], values[left + 1])
        found[left] = np.nan_to_num(bracketed_root(at, ends, at_ends, 1e-12), nan=-np.inf)
    log_f = np.sort(found.reshape(len(batch), -1))[:, ::-1]
    is_root = np.isfinite(log_f)
    most = max(is_root.sum(axis=1).max(), 1)
    log_f, is_root = log_f[:, :most], is_root[:, :most]
    return Ends(np.where(is_root, log_f, 0)[..., None], np.where(is_root, 0, np.inf), is_root)


def run_offs(
    batch: ProblemBatch, log_x: Float[np.ndarray, "problems free"], objective: np.ndarray
) -> Int[np.ndarray, "problems free"]:
    """The `RunOff` of each value at a minimum. It has run off if its bound fits just as well."""
    count, size = log_x.shape
    is_moved = np.eye(size, dtype=bool)
    is_small = log_x < math.log(_SMALL_F)
    # Small Fs may only be able to vanish together, as the whole stock grows without end.
    probes = [np.where(is_moved, bound, log_x[:, None]) for bound in LOG_BOUNDS]
    probes.append((log_x - is_small)[:, None])
    positions = np.concatenate(probes, axis=1)
    problem_of = np.repeat(np.arange(count), positions.shape[1])
    values, _ = batch.objectives(positions.reshape(-1, size), problem_of)
    is_same = np.abs(values.reshape(count, -1) - objective[:, None]) <= SAME_OBJECTIVE
    at_zero, at_infinity, together = np.split(is_same, [size, 2 * size], axis=1)

    cases = {
        RunOff.NOWHERE: ~batch.stacked.is_free,
        RunOff.UNSEEN: at_zero & at_infinity,
        RunOff.TO_ZERO: at_zero | (together & is_small) | (log_x < math.log(_TINY_F)),
        RunOff.TO_INFINITY: at_infinity | (log_x > math.log(_HUGE_F)),
    }
    return np.select([*cases.values()], [int(case) for case in cases], RunOff.NOWHERE)
